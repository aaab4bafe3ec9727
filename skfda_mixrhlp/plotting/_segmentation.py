"""One curve, cut into regimes."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._engine.cycles import STATUSES
from .._engine.data import GridCurves, Piece
from .._engine.paper import regime_posterior
from .._estimators.classifiers import MixRHLPClassifier
from .._estimators.execution import per_point
from .._estimators.mixrhlp import MixRHLP
from .._input import Domain
from .._output import regimes
from .._output.per_curve import Assigner, curve_change_points, outlier_posterior
from .._output.segments import measure
from .._typing import Floats, Ints
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import channels_to_draw, rank_by_regimes
from ._choices import chosen_groups
from ._curves import draw_curves, values_of
from ._docstrings import documented
from ._regimes import draw_probabilities, regime_legend, regime_names
from ._sampling import components_of, one_curve
from ._style import GREY, ink, regime_style
from ._time_axis import TimeAxis
from ._warping import has_individual_timing, mean_for, n_shown

_QUANTILES = np.array([0.05, 0.5, 0.95])
_RED = "#d7191c"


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
    ax: GivenAxes = None,
) -> Figure:
    """Draw one curve, with each point in the colour of its most probable regime.

    The regimes are those of the curve's predicted label and component. There is one
    stack of panels: one for each channel, with that component's mean curve, and
    then the model's ``regime_posterior`` for the curve.

    Under individual timing the mean curve follows the curve's warping, and lines
    mark the curve's changes, with their 90% intervals. Bad readings are crossed out;
    one that would flatten the rest is drawn at the panel's edge, with its value. The
    legend says which regimes the curve skipped.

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
    piece, name = one_curve(model, X, curve)
    code = 0 if isinstance(model, MixRHLP) else model._label_scores(piece).argmax()
    group = groups[code]
    k = components_of(group.mixture, piece)[0]
    fit = group.mixture._fit
    function = partial(regime_posterior, fit.parameters)
    posterior = per_point(function, piece, fit.scaling, fit.parameters.gate.shape[1])
    posterior = posterior[0, : fit.parameters.n_regimes[k]]

    target = Target(fig, axes, ax)
    rank = partial(rank_by_regimes, group.mixture, k)
    channels, note = channels_to_draw(model._domain, channel, target, rank)
    canvas = Canvas(1, [*channel_heights(len(channels), 2.6), 1.0], target, note=note)
    stack = canvas.stacks[0]
    time_axis = TimeAxis(model._domain)
    x = time_axis(piece.times)
    values = values_of(piece)
    likeliest = posterior.argmax(0)
    shown = slice(n_shown(group.mixture, piece))
    mean = mean_for(group.mixture, k, piece)
    assigner = Assigner([fit])
    p_outlier = per_point(partial(outlier_posterior, assigner), piece, fit.scaling, 1)
    is_bad = p_outlier[0, 0] > 0.5
    good = GridCurves(piece.times, np.where(is_bad[:, None], np.nan, values)[None])
    entries: dict[str, Artist] = {}
    for panel, c in zip(stack, channels, strict=False):
        draw_curves(panel, good, c, time_axis, colour=GREY, alpha=0.6)
        for r in range(len(posterior)):
            holds = (likeliest == r) & ~is_bad & ~np.isnan(values[:, c])
            panel.plot(
                x[holds],
                values[holds, c],
                "o",
                color=regime_style(panel, r)["color"],
                markersize=np.clip(50 / np.sqrt(len(x)), 1.5, 5),
                gid=f"regime {r}",
            )
        entries |= mean.draw(panel, c, time_axis)
        if is_bad.any():
            entries["bad reading"] = _draw_bad(panel, x[is_bad], values[is_bad, c])
    draw_probabilities(stack[-1], x[shown], posterior[:, shown])
    if has_individual_timing(group.mixture):
        width = regimes.change_points(fit, model._domain).shape[1]
        read = partial(curve_change_points, assigner, model._domain, _QUANTILES, width)
        changes = time_axis(model._per_curve(read, piece, fit.scaling)[0])
        entries |= _draw_changes(stack, changes)
    canvas.set_title(0, f"{name}: {group.title(f'component {k}')}")
    canvas.set_ylabels(0, [*channels.values(), "posterior"])
    time_axis.write_on(canvas)
    if legend:
        names = regime_names(fit, len(posterior))
        for r in _skipped(assigner, model._domain, k, piece):
            names[r] += " (skipped)"
        canvas.add_legend(entries | regime_legend(stack[0], names))
    return canvas.figure


def _skipped(assigner: Assigner, domain: Domain, k: int, curve: Piece) -> Ints:
    """Return the regimes that a curve's warping left out."""
    if not assigner.fits[0].parameters.timing.varies:
        return np.zeros(0, np.intp)
    ((_, _, segments),) = measure(assigner, domain, curve)
    statuses = STATUSES[segments.by_regime(assigner.changes(domain, (0, k))[1])[0]]
    return np.flatnonzero(statuses == "skipped")


def _draw_bad(ax: Axes, x: Floats, values: Floats) -> Artist:
    """Cross values out, and write out those that are too far to draw in place."""
    low, high = ax.dataLim.intervaly
    y = values.clip(low - (high - low) / 2, high + (high - low) / 2)
    for index in np.flatnonzero(np.abs(y - values) > 0):
        text = f"  {values[index]:g}"
        place = (x[index], y[index])
        ax.annotate(text, place, color=_RED, size="x-small", va="center")
    return ax.plot(x, y, "x", color=_RED, mew=1.4, zorder=4, gid="bad readings")[0]


def _draw_changes(stack: list[Axes], changes: Floats) -> dict[str, Artist]:
    """Mark the (quantile, change) that a curve reached."""
    entries: dict[str, Artist] = {}
    for index, (low, median, high) in enumerate(changes.T):
        for ax in stack if np.isfinite(median) else []:
            line = ax.axvline(median, c=ink(ax), ls=":", lw=0.9, gid=f"change {index}")
            span = ax.axvspan(low, high, color=GREY, alpha=0.25, linewidth=0)
            entries = {"change": line, "90% interval": span}
    return entries
