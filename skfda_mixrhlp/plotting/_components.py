"""Curves coloured by component, with their mean curves."""

from functools import partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import channels_to_draw, rank_for_model
from ._choices import Model, chosen_components, chosen_groups
from ._curves import draw_curves, opacity
from ._docstrings import documented
from ._means import Mean
from ._sampling import sample_by_component
from ._style import background, component_style, pale
from ._time_axis import TimeAxis


@documented
def plot_components(
    model: Model,
    X: Any = None,
    y: Any = None,
    *,
    label: Any = None,
    component: Any = None,
    channel: Any = None,
    max_curves: int = 200,
    sharey: bool = False,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Draw the components' templates, over curves coloured by component.

    Each label has a stack of panels, one for each channel. The bold lines are
    ``templates_``. Where ``mean_curves_`` differ visibly, they are thin and dashed.

    Parameters
    ----------
    $model
    $curves
    $label
    $component
    $channel
    $max_curves
    $sharey
    $legend
    $target

    Returns
    -------
    $returns

    See Also
    --------
    plot_regimes : Each component on its own, in detail.

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLPClassifier, datasets
    >>> from skfda_mixrhlp.plotting import plot_components
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> clf = MixRHLPClassifier({0: 3, 1: 1}, 3, 0, noise="independent").fit(fd, y)
    >>> fig = plot_components(clf, fd, y)
    >>> [ax.get_title() for ax in fig.axes]
    ['label 0', 'label 1']
    """
    shown = chosen_components(chosen_groups(model, label), component)
    target = Target(fig, axes, ax)
    rank = partial(rank_for_model, model)
    channels, note = channels_to_draw(model._domain, channel, target, rank, len(shown))
    samples = sample_by_component(model, X, y, [g for g, _ in shown], max_curves)
    heights = channel_heights(len(channels), 2.8 if len(shown) < 3 else 2.0)
    canvas = Canvas(len(shown), heights, target, note=note)
    time_axis = TimeAxis(model._domain)

    handles: dict[int, Artist] = {}
    details: dict[str, Artist] = {}
    for index, (group, components) in enumerate(shown):
        means = {k: Mean.of(group.mixture, k) for k in components}
        members = {
            k: samples[group.code, k] for k in components if (group.code, k) in samples
        }
        alpha = opacity(sum(curves.n_curves for curves in members.values()))
        width = 2.0 if len(components) <= 5 else 1.5
        for panel, c in zip(canvas.stacks[index], channels, strict=True):
            for k, curves in members.items():
                colour = pale(panel, component_style(panel, k)["color"])
                draw_curves(panel, curves, c, time_axis, colour=colour, alpha=alpha)
            for k in components:
                (handles[k],) = panel.plot(
                    time_axis(means[k].times),
                    means[k].template[:, c],
                    linewidth=width,
                    # The halo lifts a template off the curves of its own colour.
                    path_effects=[
                        withStroke(linewidth=width + 1.4, foreground=background(panel))
                    ],
                    gid=f"component {k}",
                    **component_style(panel, k),
                )
                colour = component_style(panel, k)["color"]
                details |= means[k].draw_regressions(panel, c, time_axis, colour)
        canvas.set_title(index, group.name)
        canvas.set_ylabels(index, list(channels.values()))
    if sharey:
        canvas.share_limits(len(channels))
    time_axis.write_on(canvas)
    if legend:
        entries = {f"component {k}": handles[k] for k in sorted(handles)}
        canvas.add_legend(entries | details)
    return canvas.figure
