"""A monitor's report: one HTML file with its pictures inside."""

import os
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._estimators.monitor import RHLPMonitor
from .._estimators.monitor_input import GivenCycles
from .._estimators.monitor_service import write_report
from .._files.atomic import write_atomically
from .._output.drift import measure_names
from .._output.sentences import amounts, sentences
from ._canvas import Target
from ._control_chart import draw_control_chart
from ._drift import plot_drift
from ._findings import draw_findings

_MOST_PICTURES = 50  # each takes a third of a second, and 50 kB
_MOST_MEASURES = 4
_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Monitor report</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 52em; margin: 2em auto;
  padding: 0 1em; color: #222; background: #fff; overflow-wrap: anywhere }}
img {{ max-width: 100% }}
table {{ border-collapse: collapse }}
th, td {{ padding: .2em .8em .2em 0; border-bottom: 1px solid #ddd; text-align: left;
  overflow-wrap: normal }}
section {{ break-inside: avoid }}
</style>
<h1>Monitor report</h1>
{body}
</html>
"""


@write_report.register(RHLPMonitor)
def _write_report(
    monitor: RHLPMonitor, cycles: GivenCycles, path: str | os.PathLike[str]
) -> None:
    """Judge the cycles, and write the page."""
    path = os.fspath(path)
    p_values, reasons = monitor._verdicts(cycles, is_running=False)
    names, rate = [str(name) for name in cycles.index], monitor._rate
    alarms = [row for row, found in enumerate(reasons) if found is not None][::-1]
    chart = partial(draw_control_chart, p_values, names, rate, True)
    parts = [
        f"<p>{len(alarms)} of {len(names)} cycles raised an alarm. By chance alone, "
        f"about {rate * len(names):.2g} would.</p>",
        _picture(chart, 3.4, "Each cycle's p-value"),
        *_drift_section(monitor),
        "<h2>Alarms, the latest first</h2>" if alarms else "",
    ]
    fit, domain = monitor.model_._fit, monitor._domain
    for count, row in enumerate(alarms):
        findings = reasons[row]
        assert findings is not None
        name = names[row] if not names[row].isdigit() else f"Cycle {names[row]}"
        texts = sentences(findings, fit, domain)
        parts += [
            f"<section><h3>{escape(name)}</h3><p>p = {p_values[row]:.2g}</p>",
            f"<ol>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ol>",
        ]
        if count < _MOST_PICTURES:
            block = cycles.block(np.array([row]))
            draw = partial(draw_findings, monitor, block, findings, None, None, True)
            height = 1.6 + 1.4 * min(domain.n_channels, 6)
            parts.append(_picture(draw, height, "This cycle against the usual band"))
        parts.append("</section>")
    page = _PAGE.format(body="\n".join(parts))
    write_atomically(path, page.encode(errors="backslashreplace"))


def _drift_section(monitor: RHLPMonitor) -> list[str]:
    history = monitor._state.history
    if history is None or history.n_updates == 0:
        return [
            "<h2>Drift</h2><p>It is not known, as the monitor was never updated.</p>"
        ]
    table = monitor.drift()
    if table.empty:
        return ["<h2>Drift</h2><p>No measure has moved from its reference.</p>"]
    names = measure_names(table, monitor.model_._fit, monitor._domain)
    rows = [_row("th", "Measure", "Now", "Reference", "Kind", "Since")]
    rows += [
        _row(
            "td",
            name,
            amounts(row["now"], row["reference"])[0],
            amounts(row["reference"], row["now"])[0],
            row["kind"],
            row["since"],
        )
        for name, row in zip(names, table.to_dict("records"), strict=True)
    ]

    def draw(target: Target) -> Figure:
        return plot_drift(monitor, max_measures=_MOST_MEASURES, fig=target.fig)

    height = 0.9 + 1.9 * min(len(table), _MOST_MEASURES)
    picture = _picture(draw, height, "The measures that moved, cycle after cycle")
    return ["<h2>Drift</h2><table>", *rows, "</table>", picture]


def _row(tag: str, *cells: Any) -> str:
    return (
        f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"
    )


def _picture(draw: Callable[[Target], Figure], height: float, text: str) -> str:
    # Not pyplot's, which would keep the figure and needs the main thread.
    figure, image = Figure((8, height), layout="constrained"), BytesIO()
    draw(Target(figure, None, None)).savefig(image, format="png", dpi=100)
    source = f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"
    return f'<p><img alt="{text}" src="{source}"></p>'
