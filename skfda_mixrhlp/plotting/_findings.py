"""One cycle against the usual band in its own time, with what a monitor findings."""

from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._engine.cycles import by_component
from .._engine.data import Block
from .._engine.monitoring import AlignedCycles, explain, usual_band
from .._estimators.monitor import RHLPMonitor
from .._output.findings import in_words, tabulated
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._choices import chosen_channels
from ._control_chart import ALARM, check_monitor
from ._docstrings import documented
from ._regimes import regime_legend, regime_names
from ._sampling import one_curve
from ._style import BLUE, GREY, ink, regime_style
from ._time_axis import TimeAxis

_BAND = 2.0  # standard deviations


@documented
def plot_findings(
    monitor: RHLPMonitor,
    X: Any,
    curve: int | str = 0,
    *,
    channel: Any = None,
    max_findings: int = 3,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Plot one cycle against the usual band, with its phases and its findings.

    The band is two standard deviations of a reading, in the cycle's own time. The
    findings are the first rows of `RHLPMonitor.explain` whose p-value reaches the
    rate, and at least one of a cycle that raises an alarm. They are numbered on their
    channels, or on the strip of phases if they are durations.

    Parameters
    ----------
    monitor : RHLPMonitor
        A fitted monitor.
    $curve
    $channel
    max_findings : int, default=3
        The most findings to mark.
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
    domain, fit, state = monitor._domain, monitor.model_._fit, monitor._state
    measurer, sensors = state.measurer, state.measurer.sensors
    channels, scaling = chosen_channels(domain, channel), fit.scaling
    piece, name = one_curve(monitor, X, curve)
    block = Block.of(piece, scaling)
    p_value = float(state.calibration(state.scores(block))[0])
    is_alarm = p_value <= monitor._rate

    ((k, _, component, live),) = by_component(measurer.mixture, sensors.readings(block))
    usual, spread = np.zeros((2, *block.values.shape))
    usual += sensors.ranges[1]
    usual[:, sensors.is_live], spread[:, sensors.is_live] = usual_band(component, live)
    values = np.where(sensors.is_fill(block.values), np.nan, block.values)
    values, usual = scaling.user_values(values), scaling.user_values(usual)
    spread *= _BAND * scaling.value_scale

    canvas = Canvas(
        1, [*channel_heights(len(channels), 2.6), 0.3], Target(fig, axes, ax)
    )
    (*panels, strip), time_axis = canvas.stacks[0], TimeAxis(domain)
    x, entries = time_axis(piece.times)[block.observed], dict[str, Artist]()
    edges = time_axis(
        scaling.user_times(
            AlignedCycles.of(
                component, measurer.phase_models[k].boundaries, live
            ).edges[0]
        )
    )
    for panel, c in zip(panels, channels, strict=True):
        readings, middle, reach = (
            table[block.observed, c] for table in (values, usual, spread)
        )
        entries["usual"] = panel.fill_between(
            x, middle - reach, middle + reach, color=BLUE, alpha=0.25, lw=0, gid="usual"
        )
        is_read = ~np.isnan(readings)
        (entries["this cycle"],) = panel.plot(
            x[is_read], readings[is_read], color=ink(panel), linewidth=1, gid="cycle"
        )
        for edge in edges[1:-1]:
            panel.axvline(edge, color=GREY, linewidth=0.5, zorder=0)
    for r, start, end in zip(
        measurer.phase_models[k].segment_regimes, edges, edges[1:], strict=False
    ):
        strip.axvspan(
            start, end, color=regime_style(strip, r)["color"], lw=0, gid=f"regime {r}"
        )
    strip.set_yticks([])

    findings = explain(state, block)
    n_clear = int((state.finding_calibration(findings.strength) <= monitor._rate).sum())
    findings = findings.take(slice(min(max(n_clear, is_alarm), max_findings)))
    places = dict(zip(channels, panels, strict=True)) | {-1: strip}
    for row, c in enumerate(findings.channel):
        span = time_axis(
            scaling.user_times(np.array([findings.start[row], findings.end[row]]))
        )
        _mark(places.get(c, strip), span, row + 1)
    texts = in_words(tabulated(state, fit, domain, findings), domain.has_channels)
    verdict = f"{name}: {'alarm' if is_alarm else 'no alarm'}, p = {p_value:.2g}"
    lines = [f"{row}. {text}" for row, text in enumerate(texts, 1)]
    canvas.set_title(0, verdict, notes=lines)
    canvas.set_ylabels(0, [*channels.values(), ""])
    time_axis.write_on(canvas)
    if legend:
        names = regime_names(fit, int(component.n_regimes[0]))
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
