"""One curve, cut into regimes."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._engine.regimes import regime_posterior
from .._estimators.classifiers import MixRHLPClassifier
from .._estimators.execution import per_point
from .._estimators.mixrhlp import MixRHLP
from ._canvas import Canvas, GivenAxes, GivenFigure, channel_heights
from ._choices import chosen_channels, chosen_groups
from ._curves import draw_curves, values_of
from ._docstrings import documented
from ._regimes import draw_probabilities, regime_legend
from ._sampling import components_of, label_scores, one_curve
from ._style import GREY, INK, regime_style
from ._time_axis import TimeAxis


@documented
def plot_segmentation(
    model: MixRHLP | MixRHLPClassifier,
    X: Any,
    curve: int | str = 0,
    *,
    channel: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
) -> Figure:
    """Draw one curve, with each point in the colour of its most probable regime.

    The regimes are those of the curve's predicted label and component. There is one
    stack of panels: one for each channel, with that component's mean curve, and
    then the model's ``regime_posterior`` for the curve.

    Parameters
    ----------
    model : MixRHLP or MixRHLPClassifier
        A fitted model.
    $curve
    $channel
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, datasets
    >>> from skfda_mixrhlp.plotting import plot_segmentation
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> model = MixRHLP(1, 3, 0).fit(fd[y == 1])
    >>> plot_segmentation(model, fd[y == 1], curve=4).axes[0].get_title()
    'curve 4: component 0'
    """
    groups = chosen_groups(model, None)
    if not isinstance(model, MixRHLP | MixRHLPClassifier):
        raise TypeError(
            f"{type(model).__name__} has no regimes. To segment curves, fit a MixRHLP "
            "or a MixRHLPClassifier."
        )
    channels = chosen_channels(model._domain, channel)
    piece, name = one_curve(model, X, curve)
    code = 0 if isinstance(model, MixRHLP) else label_scores(model, piece).argmax()
    group = groups[code]
    k, fit = components_of(group.mixture, piece)[0], group.mixture._fit
    function = partial(regime_posterior, fit.parameters)
    posterior = per_point(function, piece, fit.scaling, fit.parameters.gate.shape[1])
    posterior = posterior[0, : fit.parameters.n_regimes[k]]

    canvas = Canvas(1, [*channel_heights(len(channels), 2.6), 1.0], fig, axes)
    stack, time_axis = canvas.stacks[0], TimeAxis(model._domain)
    x, values, leaders = time_axis(piece.times), values_of(piece), posterior.argmax(0)
    means = group.mixture.mean_curves_.data_matrix[k]
    for ax, c in zip(stack, channels, strict=False):
        draw_curves(ax, piece, c, time_axis, colour=GREY, alpha=0.6)
        for r in range(len(posterior)):
            own = (leaders == r) & ~np.isnan(values[:, c])
            ax.plot(
                x[own],
                values[own, c],
                "o",
                color=regime_style(r)["color"],
                markersize=np.clip(50 / np.sqrt(len(x)), 1.5, 5),
                gid=f"regime {r}",
            )
        (mean,) = ax.plot(
            time_axis(model._domain.grid), means[:, c], c=INK, lw=1.1, gid="mean curve"
        )
    draw_probabilities(stack[-1], x, posterior)
    canvas.set_title(0, f"{name}: {group.title(f'component {k}')}")
    canvas.set_ylabels(0, [*channels.values(), "posterior"])
    time_axis.write_on(canvas)
    if legend:
        canvas.add_legend({"mean curve": mean} | regime_legend(len(posterior)))
    return canvas.figure
