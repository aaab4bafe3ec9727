"""The measures that have drifted, cycle after cycle, against their reference."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._engine.monitoring import Movement, movements
from .._estimators.monitor import RHLPMonitor
from .._output.drift import drift_table, measure_names
from .._output.findings import in_user_units
from ._canvas import Canvas, GivenAxes, GivenFigure, Target
from ._control_chart import ALARM, check_monitor
from ._docstrings import documented
from ._style import BLUE, ink

_UNITS = ("h", 3600), ("min", 60), ("s", 1)


@documented
def plot_drift(
    monitor: RHLPMonitor,
    *,
    max_measures: int = 4,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Plot the first measures of `RHLPMonitor.drift`, each in a panel of its own.

    The band is two standard deviations around the reference. The points are the cycles
    that `RHLPMonitor.update` took: the latest, and an even sample of the earlier.

    Parameters
    ----------
    monitor : RHLPMonitor
        A fitted monitor. If nothing has drifted, the plot says so.
    max_measures : int, default=4
        The most measures to draw.
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> import numpy as np
    >>> from skfda_mixrhlp import RHLPMonitor
    >>> from skfda_mixrhlp.plotting import plot_drift
    >>> rng = np.random.default_rng(0)
    >>> def cycle(heat):
    ...     return rng.normal(np.repeat([20, heat, 40], [10, rng.integers(22, 29), 10]))
    >>> monitor = RHLPMonitor(0.05, random_state=0).fit([cycle(80) for _ in range(40)])
    >>> verdicts = monitor.update([cycle(80 + i / 20) for i in range(40)])
    >>> plot_drift(monitor).axes[0].get_title()
    'regime 1: mean'
    """
    check_monitor(monitor)
    if not isinstance(max_measures, Integral) or max_measures < 1:
        raise ValueError(f"max_measures must be 1 or more; got {max_measures!r}.")
    chart = monitor._history("report drift").drift
    moved = movements(chart)[:max_measures]
    canvas = Canvas(len(moved) or 1, [1.5], Target(fig, axes, ax), n_columns=1)
    canvas.set_xlabel("cycle")
    if not moved:
        canvas.set_title(0, "no measure has drifted")
        canvas.stacks[0][0].set(xticks=[], yticks=[])
        return canvas.figure

    fit, domain = monitor.model_._fit, monitor._domain
    titles = measure_names(drift_table(chart, moved, fit, domain), fit, domain)
    names = {point.number: str(point.name) for point in chart.points}
    entries: dict[str, Artist] = {}
    for index, (movement, title) in enumerate(zip(moved, titles, strict=True)):
        (panel,) = canvas.stacks[index]
        (low, high, *values), unit = _as_numbers(monitor, movement)
        entries["reference"] = panel.axhspan(
            low, high, color=BLUE, alpha=0.25, lw=0, gid="reference"
        )
        (entries["cycle"],) = panel.plot(
            movement.numbers, values, ".", color=ink(panel), markersize=3, gid="cycles"
        )
        entries["since"] = panel.axvline(
            movement.since.number, color=ALARM, linestyle="--", linewidth=1, gid="since"
        )
        panel.set_xlim(min(names) - 1, max(names) + 1)
        _name_cycles(panel, names)
        canvas.set_title(index, title)
        canvas.set_ylabels(index, [unit])
    if legend:
        canvas.add_legend(entries)
    return canvas.figure


def _as_numbers(monitor: RHLPMonitor, movement: Movement) -> tuple[Any, str]:
    """Return the band and then the values, and their unit if they are durations."""
    values = np.r_[movement.band, movement.values]
    columns = monitor._history("report drift").drift.measures.columns
    columns = columns.take(np.full(len(values), movement.column))
    place = columns.kinds, columns.channels, monitor._scaling, monitor._domain
    shown = in_user_units(values, *place)
    if not isinstance(shown[0], pd.Timedelta):
        return shown.astype(float), ""
    seconds = pd.TimedeltaIndex(shown).total_seconds().to_numpy()
    unit, length = next((u for u in _UNITS if seconds.max() >= 3 * u[1]), _UNITS[-1])
    return seconds / length, unit


def _name_cycles(panel: Axes, names: dict[int, str]) -> None:
    """Put ticks at remembered cycles, since only those have names."""
    numbers = np.array(sorted(names))
    n_ticks = int(np.clip(60 // max(map(len, names.values())), 2, 8))
    ticks = MaxNLocator(n_ticks, integer=True).tick_values(numbers[0], numbers[-1])
    wanted = np.array([at for at in ticks if numbers[0] <= at <= numbers[-1]])
    panel.set_xticks(np.unique(numbers[np.searchsorted(numbers, wanted)]))
    texts = {number: name.replace("$", r"\$") for number, name in names.items()}
    panel.xaxis.set_major_formatter(FuncFormatter(lambda at, _: texts.get(at, "")))
