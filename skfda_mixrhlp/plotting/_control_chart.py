"""A monitor's p-values, cycle after cycle."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from sklearn.utils.validation import check_is_fitted

from .._estimators.monitor import RHLPMonitor
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target
from ._docstrings import documented
from ._style import BLUE, GREY, LITERAL, ink

ALARM = "#d55e00"  # it stands apart from blue for colour-blind readers too
_DEPTH = 1e-3  # times the rate: lower p-values would flatten all the others
_MOST_NAMED = 8  # alarms; more names would cover each other


def check_monitor(monitor: Any) -> None:
    """Refuse all but a fitted monitor."""
    if not isinstance(monitor, RHLPMonitor):
        raise TypeError(
            f"monitor must be an RHLPMonitor; got {type(monitor).__name__}. Fit one on "
            "good cycles, or take it out of its pipeline."
        )
    check_is_fitted(monitor)


@documented
def plot_control_chart(
    monitor: RHLPMonitor,
    X: Any,
    *,
    conditions: Any = None,
    phase_starts: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Plot each cycle's p-value in the order given, against the false alarm rate.

    Odder cycles lie higher. One that is off the chart is a triangle at its top. A
    cycle that `RHLPMonitor.update` took lately has the p-value that it got then.

    Parameters
    ----------
    monitor : RHLPMonitor
        A fitted monitor.
    X : curves
        In any form that the monitor takes.
    $known
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import RHLPMonitor, datasets
    >>> from skfda_mixrhlp.plotting import plot_control_chart
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> monitor = RHLPMonitor(0.1, random_state=0).fit(fd[y == 1])
    >>> plot_control_chart(monitor, fd).axes[0].get_ylabel()
    'p-value'
    """
    check_monitor(monitor)
    cycles = monitor._cycles(X, conditions, phase_starts, warns=True)
    p_values, _ = monitor._verdicts(cycles, is_running=False)
    names = [str(name) for name in cycles.index]
    return draw_control_chart(
        p_values, names, monitor._rate, legend, Target(fig, axes, ax)
    )


def draw_control_chart(
    p_values: Floats, names: list[str], rate: float, legend: bool, target: Target
) -> Figure:
    """Draw the chart of some p-values."""
    x, shown = np.arange(len(names)), p_values.clip(_DEPTH * rate)
    is_alarm, is_off = p_values <= rate, p_values < shown

    canvas = Canvas(1, [2.6], target)
    ((panel,),) = canvas.stacks
    size = float(np.clip(50 / np.sqrt(len(x)), 1.5, 5))
    panel.plot(x, shown, color=GREY, linewidth=0.5)
    entries: dict[str, Artist] = {}
    for name, rows, marker, colour in (
        ("cycle", ~is_alarm, "o", BLUE),
        ("alarm", is_alarm & ~is_off, "D", ALARM),
        ("alarm, off the chart", is_off, "^", ALARM),
    ):
        if rows.any():
            (entries[name],) = panel.plot(
                x[rows], shown[rows], marker, color=colour, markersize=size, gid=name
            )
    entries[f"false alarm rate, {rate:g}"] = panel.axhline(
        rate, color=ink(panel), linestyle="--", linewidth=1, gid="rate"
    )
    for row in np.flatnonzero(is_alarm) if is_alarm.sum() <= _MOST_NAMED else ():
        place = {
            "xytext": (0, 5 + 9 * (row % 2)),
            "textcoords": "offset points",
            "ha": "center",
        }
        style: dict[str, Any] = {"fontsize": "small", "color": ink(panel), **place}
        panel.annotate(names[row], (x[row], shown[row]), **style | LITERAL)
    panel.set_yscale("log")
    panel.set_ylim(1.3, min(shown.min(), rate) / 10)
    panel.yaxis.set_minor_locator(NullLocator())
    n_ticks = int(np.clip(60 // max(map(len, names)), 2, 8))
    panel.xaxis.set_major_locator(MaxNLocator(n_ticks, integer=True, min_n_ticks=1))
    ticks = {row: name.replace("$", r"\$") for row, name in enumerate(names)}
    panel.xaxis.set_major_formatter(FuncFormatter(lambda at, _: ticks.get(at, "")))
    canvas.set_title(0, f"alarms in {is_alarm.sum()} of {len(x)} cycles")
    canvas.set_ylabels(0, ["p-value"])
    canvas.set_xlabel("cycle")
    if legend:
        canvas.add_legend(entries)
    return canvas.figure
