"""One cycle against the usual band in its own time, with a monitor's reasons."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._engine.data import Block
from .._engine.monitoring import Findings, usual_readings
from .._estimators.monitor import RHLPMonitor
from .._estimators.monitor_input import fingerprints_of
from .._input import arguments
from .._output.sentences import sentences
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import Ranking, channels_to_draw
from ._control_chart import ALARM, check_monitor
from ._docstrings import documented
from ._regimes import regime_legend, regime_names
from ._sampling import chosen_curve
from ._style import BLUE, GREY, ink, regime_style
from ._time_axis import TimeAxis


@documented
def plot_findings(
    monitor: RHLPMonitor,
    X: Any,
    curve: int | str = 0,
    *,
    conditions: Any = None,
    phase_starts: Any = None,
    running: bool = False,
    channel: Any = None,
    max_findings: int = 3,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Plot one cycle against the usual band, with its phases and its findings.

    The band holds about 95% of good cycles' readings, and is drawn in this cycle's own
    time. The last 50 alarms of `RHLPMonitor.update` keep the band of their day. The
    findings are those of `RHLPMonitor.reasons`. They are numbered on their channels,
    or on the strip of phases if they are durations.

    Parameters
    ----------
    monitor : RHLPMonitor
        A fitted monitor.
    $curve
    $known
    running : bool, default=False
        Whether the cycle has not ended, and is judged as by `RHLPMonitor.watch`.
    $channel
    max_findings : int, default=3
        The most findings to mark. There are at most three.
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import RHLPMonitor, datasets
    >>> from skfda_mixrhlp.plotting import plot_findings
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> monitor = RHLPMonitor(0.1, random_state=0).fit(fd[y == 1])
    >>> "alarm" in plot_findings(monitor, fd[y == 0]).axes[0].get_title()
    True
    """
    check_monitor(monitor)
    if not isinstance(max_findings, Integral) or max_findings < 0:
        raise ValueError(f"max_findings must be 0 or more; got {max_findings!r}.")
    is_running = arguments.flag("running", running)
    cycles = monitor._cycles(X, conditions, phase_starts)
    row, name = chosen_curve(cycles.layout, curve)
    cycle = cycles.take(np.array([row]))
    (p_value,), (findings,) = monitor._verdicts(cycle, is_running)
    title = f"{name}: {'no alarm' if findings is None else 'alarm'}, p = {p_value:.2g}"
    findings = findings and findings.take(slice(max_findings))
    block = replace(cycle.block(np.array([0])), is_running=is_running)
    return draw_findings(
        monitor, block, findings, title, channel, legend, Target(fig, axes, ax)
    )


def draw_findings(
    monitor: RHLPMonitor,
    block: Block,
    findings: Findings | None,
    title: str | None,
    channel: Any,
    legend: bool,
    target: Target,
) -> Figure:
    """Draw one cycle. Without a title, the findings are numbered but not written."""
    domain, fit, scaling = monitor._domain, monitor.model_._fit, monitor._scaling
    usual = usual_readings(monitor._state, block, fingerprints_of(block)[0])
    places: list[int] = [] if findings is None else findings.channel.tolist()

    def rank() -> Ranking:
        errors = np.abs(usual.values - usual.usual) / (usual.highs - usual.lows).clip(
            1e-9
        )
        scores = np.nan_to_num(errors).mean(axis=0)
        is_named = np.isin(range(len(scores)), places)
        return Ranking(
            scores + is_named * (scores.max() + 1), "lie farthest from the usual"
        )

    channels, note = channels_to_draw(domain, channel, target, rank)
    canvas = Canvas(1, [*channel_heights(len(channels), 2.6), 0.3], target, note=note)
    (*panels, strip), time_axis = canvas.stacks[0], TimeAxis(domain)
    x = time_axis(scaling.user_times(usual.times))
    edges = time_axis(scaling.user_times(usual.edges))
    values, lows, highs = map(
        scaling.user_values, (usual.values, usual.lows, usual.highs)
    )
    entries: dict[str, Artist] = {}
    for panel, c in zip(panels, channels, strict=True):
        entries["usual"] = panel.fill_between(
            x, lows[:, c], highs[:, c], color=BLUE, alpha=0.25, lw=0, gid="usual"
        )
        is_read = ~np.isnan(values[:, c])
        (entries["this cycle"],) = panel.plot(
            x[is_read], values[is_read, c], color=ink(panel), linewidth=1, gid="cycle"
        )
        for edge in edges[1:-1]:
            panel.axvline(edge, color=GREY, linewidth=0.5, zorder=0)
    for r, start, end in zip(usual.regimes, edges, edges[1:], strict=False):
        strip.axvspan(
            start, end, color=regime_style(strip, r)["color"], lw=0, gid=f"regime {r}"
        )
    strip.set_yticks([])

    lines, panel_of = [], dict(zip(channels, panels, strict=True))
    if findings is not None:
        spans = scaling.user_times(np.c_[findings.start, findings.end])
        for row, text in enumerate(sentences(findings, fit, domain)):
            _mark(panel_of.get(places[row], strip), time_axis(spans[row]), row + 1)
            lines.append(f"{row + 1}. {text}")
    if title is not None:
        canvas.set_title(0, title, notes=lines)
    canvas.set_ylabels(0, [*channels.values(), ""])
    time_axis.write_on(canvas)
    if legend:
        names = regime_names(fit, int(usual.regimes.max()) + 1)
        canvas.add_legend(entries | regime_legend(strip, names))
    return canvas.figure


def _mark(ax: Axes, span: Floats, number: int) -> None:
    """Frame a finding's stretch. Numbers step aside, since stretches often coincide."""
    style: dict[str, Any] = {"facecolor": (ALARM, 0.12), "edgecolor": ALARM, "lw": 1.2}
    ax.axvspan(span[0], span[1], gid=f"finding {number}", **style)
    ax.annotate(
        str(number),
        (span.mean(), 1),
        (9 * len(ax.texts), -2),
        xycoords=ax.get_xaxis_transform(),
        textcoords="offset points",
        color=ink(ax),
        weight="bold",
        va="top",
        ha="center",
    )
