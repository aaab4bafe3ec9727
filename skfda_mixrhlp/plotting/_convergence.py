"""The log-likelihood along EM."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._canvas import Canvas, GivenAxes, GivenFigure, Target
from ._choices import Model, chosen_groups
from ._docstrings import documented
from ._style import BLUE


@documented
def plot_convergence(
    model: Model,
    *,
    label: Any = None,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Draw the log-likelihood after each EM iteration of the best start.

    Each label has a panel, whose title tells whether EM converged.

    Parameters
    ----------
    $model
    $label
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, datasets
    >>> from skfda_mixrhlp.plotting import plot_convergence
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> model = MixRHLP(3, 3, 0, random_state=0).fit(fd[y == 0])
    >>> plot_convergence(model).axes[0].get_title()
    'converged'
    """
    groups = chosen_groups(model, label)
    if any(group.mixture.n_iter_ == 0 for group in groups):
        raise ValueError("This model was made from parameters, so EM never ran.")
    canvas = Canvas(
        len(groups), [2.6 if len(groups) < 3 else 1.6], Target(fig, axes, ax)
    )
    for index, group in enumerate(groups):
        (panel,) = canvas.stacks[index]
        path = group.mixture.log_likelihood_path_
        marker = "o" if len(path) <= 40 else "none"
        panel.plot(
            np.arange(len(path)) + 1, path, color=BLUE, marker=marker, markersize=3
        )
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        panel.ticklabel_format(axis="y", useOffset=False)
        outcome = "converged" if group.mixture.converged_ else "not converged"
        canvas.set_title(index, group.title(outcome))
        canvas.set_ylabels(index, ["log-likelihood"])
    canvas.set_xlabel("iteration")
    return canvas.figure
