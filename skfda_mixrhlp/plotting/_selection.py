"""The search over sizes."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._canvas import Canvas, GivenAxes, GivenFigure
from ._choices import Model, chosen_groups
from ._docstrings import documented
from ._style import BLUE, GREY, INK, ORANGE

_SIZES = {"n_components": "components", "n_regimes": "regimes", "degree": "degree"}
# Differences up to this are close calls; larger ones can run into the thousands.
_LINEAR_UP_TO = 10


@documented
def plot_selection(
    model: Model,
    *,
    label: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
) -> Figure:
    """Draw the criterion of every size that was tried.

    Each label has a row of panels, one for each of the number of components, the
    number of regimes and the degree, if it was searched. They show how far each row
    of ``selection_`` is above the lowest criterion, on a scale that is linear up to
    10 and logarithmic beyond. A line joins the best at each size.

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
    canvas = Canvas(len(shown), [height], fig, axes, n_columns)

    for index, (group, size) in enumerate(shown):
        (ax,), table = canvas.stacks[index], tables[group.code]
        entries = _draw_trials(ax, table, size)
        ax.set_xlabel(_SIZES[size])
        canvas.set_title(index, group.name)
        canvas.set_ylabels(index, [f"{table.attrs['criterion'].upper()} above lowest"])
    if legend:
        canvas.add_legend(entries)
    return canvas.figure


def _draw_trials(ax: Axes, table: pd.DataFrame, size: str) -> dict[str, Artist]:
    # A list of regimes, one for each component, counts as its largest.
    x = table[size].map(np.max)
    excess = table["criterion"] - table["criterion"].min()
    best, chosen = excess.groupby(x).min(), table["selected"]
    lines = {
        "tried": ax.plot(x, excess, "o", color=GREY, alpha=0.6, ms=4, mew=0),
        "best of its size": ax.plot(best.index, best, "o-", color=BLUE, ms=4),
        "selected": ax.plot(x[chosen], excess[chosen], "*", c=ORANGE, mec=INK, ms=13),
    }
    ax.set_yscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.6)
    highest = max(_LINEAR_UP_TO, excess[np.isfinite(excess)].max())
    ax.set(xlim=(x.min() - 0.5, x.max() + 0.5), ylim=(-4, 2 * highest))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for name, (line,) in lines.items():
        line.set_gid(name)
    return {name: line for name, (line,) in lines.items()}
