"""Curves before and after alignment, around their mean curve."""

from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from .._estimators.registration import RHLPRegistration
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import channels_to_draw, rank_for_model
from ._choices import Model, chosen_components, chosen_groups
from ._curves import draw_curves, opacity
from ._docstrings import documented
from ._means import Mean
from ._sampling import sample_by_component
from ._style import component_style, pale
from ._time_axis import TimeAxis
from ._warping import aligned, has_individual_timing

_MOST_ROWS = 4  # of one pair each; more components go two to a row


@documented
def plot_alignment(
    model: Model | RHLPRegistration,
    X: Any,
    y: Any = None,
    *,
    label: Any = None,
    component: Any = None,
    channel: Any = None,
    max_curves: int = 200,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Draw curves as recorded and as aligned, around their mean curve.

    Each component that has curves in `X` gets two stacks, with a panel for each
    channel. In the second, each point is moved to its time in the template, by its
    curve's warping. Under common timing nothing moves.

    Parameters
    ----------
    model : mixture, classifier or RHLPRegistration
        A fitted model.
    X : curves
        In any form that the model takes. Each goes with its most probable component.
    y : array-like of shape (n_curves,), default=None
        Their labels; if None, the predicted ones. Only a classifier uses it.
    $label
    $component
    $channel
    $max_curves
    $legend
    $target

    Returns
    -------
    $returns

    See Also
    --------
    plot_segmentation : The regimes of one curve, in its own time.

    Examples
    --------
    >>> from skfda_mixrhlp import RHLPRegistration, datasets
    >>> from skfda_mixrhlp.plotting import plot_alignment
    >>> fd, _ = datasets.make_jittered_curves(20, noise=0.1, random_state=0)
    >>> fig = plot_alignment(RHLPRegistration().fit(fd), fd)
    >>> [ax.get_title() for ax in fig.axes]
    ['as recorded', 'aligned']
    """
    if is_registration := isinstance(model, RHLPRegistration):
        model = model._anchored_model
    chosen = chosen_components(chosen_groups(model, label), component)
    target = Target(fig, axes, ax)
    rank = partial(rank_for_model, model)
    channels, note = channels_to_draw(model._domain, channel, target, rank)
    samples = sample_by_component(model, X, y, [g for g, _ in chosen], max_curves)
    shown = [(g, k) for g, ks in chosen for k in ks if (g.code, k) in samples]
    if not shown:
        raise ValueError(
            "X has no curves of the chosen labels and components, so there is nothing "
            "to align. Pass some, or choose others."
        )
    heights = channel_heights(len(channels), 2.4 if len(shown) < 3 else 1.6)
    n_columns = 2 if len(shown) <= _MOST_ROWS else 4
    canvas = Canvas(2 * len(shown), heights, target, n_columns, note)
    time_axis = TimeAxis(model._domain)
    grid = model._domain.grid

    entries: dict[str, Artist] = {}
    for row, (group, k) in enumerate(shown):
        before = samples[group.code, k]
        mean = Mean.of(group.mixture, k)
        after = aligned(group.mixture._fit, k, grid, before)
        name = "" if is_registration else group.title(f"component {k}") + "\n"
        alpha = opacity(before.n_curves)
        moves = has_individual_timing(group.mixture)
        outcome = "aligned" if moves else "unmoved: common timing"
        sides = {"as recorded": before, outcome: after}
        for index, (side, curves) in enumerate(sides.items(), 2 * row):
            for panel, c in zip(canvas.stacks[index], channels, strict=True):
                colour = pale(panel, component_style(panel, k)["color"])
                draw_curves(panel, curves, c, time_axis, colour=colour, alpha=alpha)
                entries |= mean.draw(panel, c, time_axis)
            canvas.set_title(index, name + side)
            canvas.set_ylabels(index, list(channels.values()))
        for left, right in zip(*canvas.stacks[2 * row : 2 * row + 2], strict=True):
            right.set_ylim(left.get_ylim())
    time_axis.write_on(canvas)
    if legend:
        canvas.add_legend(entries)
    return canvas.figure
