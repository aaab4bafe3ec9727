"""The search over sizes."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._canvas import Canvas, GivenAxes, GivenFigure, Target
from ._choices import Model, chosen_groups
from ._docstrings import documented
from ._style import BLUE, GREY, ORANGE, ink

_SIZES = {"n_components": "components", "n_regimes": "regimes", "degree": "degree"}
# Differences up to this are close calls; larger ones can run into the thousands.
_LINEAR_UP_TO = 10
_NAMED_GAPS = 6  # more names would overlap


@documented
def plot_selection(
    model: Model,
    *,
    label: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Draw what spoke for each size that was tried.

    Each label has a row of panels, one for each of the number of components, the
    number of regimes and the degree, if it was searched. They show how far each row
    of ``selection_`` is above the lowest criterion, on a scale that is linear up to
    10 and logarithmic beyond. A line joins the best at each size.

    Where gaps between the curves chose the components, their panel has the evidence
    for each further gap instead, and what the groups on its two sides differ in.

    Parameters
    ----------
    $model
    $label
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, datasets
    >>> from skfda_mixrhlp.plotting import plot_selection
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> model = MixRHLP(range(1, 5), 3, 0, random_state=0).fit(fd[y == 0])
    >>> [ax.get_xlabel() for ax in plot_selection(model).axes]
    ['components']
    """
    groups = chosen_groups(model, label)
    tables = {group.code: group.mixture.selection_ for group in groups}
    if any(table.empty for table in tables.values()):
        raise ValueError("This model was made from parameters, so it tried no sizes.")
    sizes = [
        size
        for size in _SIZES
        if any(size in table and table[size].nunique() > 1 for table in tables.values())
    ] or ["n_components"]
    shown = list(product(groups, sizes))
    height = 2.6 if len(groups) == 1 else 1.5
    n_columns = len(sizes) if len(sizes) > 1 else None
    canvas = Canvas(len(shown), [height], Target(fig, axes, ax), n_columns)

    entries: dict[str, Artist] = {}
    for index, (group, size) in enumerate(shown):
        (panel,) = canvas.stacks[index]
        table = tables[group.code]
        if size == "n_components" and "gap" in table:
            entries |= _draw_gaps(panel, table)
            measure = "gap (nats)"
        else:
            entries |= _draw_trials(panel, table.dropna(subset="criterion"), size)
            measure = f"{table.attrs['criterion'].upper()} above lowest"
        panel.set_xlabel(_SIZES[size])
        canvas.set_title(index, group.name)
        canvas.set_ylabels(index, [measure])
        if any("gap" in other for other in tables.values()):  # the panels differ
            panel.set_ylabel(measure)
    if legend:
        canvas.add_legend(entries)
    return canvas.figure


def _draw_gaps(ax: Axes, table: pd.DataFrame) -> dict[str, Artist]:
    gaps = table.dropna(subset="gap").drop_duplicates("n_components")
    x = gaps["n_components"]
    clear = table.attrs["clear_gap"]
    chosen = table["n_components"][table["selected"]]
    bars = ax.bar(x, gaps["gap"], 0.6, color=np.where(gaps["gap"] < clear, GREY, BLUE))
    if len(gaps) <= _NAMED_GAPS:
        ax.bar_label(bars, gaps["gap_in"].tolist(), fontsize="small")
    lines = {
        "a clear gap": ax.axhline(clear, color=ink(ax), ls="--", lw=1),
        "selected": ax.plot(
            chosen, 0, "*", c=ORANGE, mec=ink(ax), ms=13, clip_on=False
        )[0],
    }
    ax.set(xlim=(0.5, x.max() + 0.5), ylim=(0, 1.25 * max(clear, gaps["gap"].max())))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for name, line in lines.items():
        line.set_gid(name)
    return {**lines}


def _draw_trials(ax: Axes, table: pd.DataFrame, size: str) -> dict[str, Artist]:
    # A list of regimes, one for each component, counts as its largest.
    x = table[size].map(np.max)
    excess = table["criterion"] - table["criterion"].min()
    best = excess.groupby(x).min()
    chosen = table["selected"]
    lines = {
        "tried": ax.plot(x, excess, "o", color=GREY, alpha=0.6, ms=4, mew=0),
        "best of its size": ax.plot(best.index, best, "o-", color=BLUE, ms=4),
        "selected": ax.plot(
            x[chosen], excess[chosen], "*", c=ORANGE, mec=ink(ax), ms=13
        ),
    }
    ax.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.6)
    highest = max(_LINEAR_UP_TO, excess[np.isfinite(excess)].max())
    ax.set(xlim=(x.min() - 0.5, x.max() + 0.5), ylim=(-4, 2 * highest))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for name, (line,) in lines.items():
        line.set_gid(name)
    return {name: line for name, (line,) in lines.items()}
