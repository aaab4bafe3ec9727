"""The paper's figure: each component above its regime probabilities."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._engine.cycles import skipped_shares
from .._engine.paper import Fit
from .._estimators.mixrhlp import MixRHLP
from .._estimators.mixture import BaseCurveMixture
from .._output import regimes
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import channels_to_draw, rank_for_model
from ._choices import Model, chosen_components, chosen_groups
from ._curves import draw_curves, opacity
from ._docstrings import documented
from ._means import Mean
from ._sampling import sample_by_component
from ._style import GREY, pale, regime_style
from ._time_axis import TimeAxis
from ._warping import aligned, has_individual_timing

# A polynomial means nothing, and soon leaves the panel, where it is less probable.
_LEAST_PROBABILITY = 0.05
_MIN_SKIPPED_SHARE = 0.05  # of the curves, from which a title mentions the skip


@documented
def plot_regimes(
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
    """Draw each component's regimes above their probabilities, as the paper does.

    Each component has a stack of panels, titled with its weight. There is one for
    each channel, with the mean curve, a band of two standard deviations, and each
    regime's polynomial where its probability is 5% or more. The last panel has the
    regime probabilities. A regression mixture has no regimes, so it gets the mean
    curves and bands alone.

    All this is in the component's time, so under individual timing the curves are
    drawn aligned, and the band is theirs: it lacks what timing adds to ``std_curves_``.
    All ends where the component's curves do. Where the regimes leave out much of the
    shape that curves share, a thin line has the mean curve with that detail. The title
    names any regime that 5% or more of the curves skip.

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
    plot_components : A label's components together.
    plot_segmentation : The regimes of one curve.

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLP, datasets
    >>> from skfda_mixrhlp.plotting import plot_regimes
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> model = MixRHLP(1, 3, 0).fit(fd[y == 1])
    >>> fig = plot_regimes(model, fd[y == 1])
    >>> [ax.get_ylabel() for ax in fig.axes]
    ['value', 'probability']
    """
    chosen = chosen_components(chosen_groups(model, label), component)
    target = Target(fig, axes, ax)
    rank = partial(rank_for_model, model)
    shown = [(group, k) for group, components in chosen for k in components]
    channels, note = channels_to_draw(model._domain, channel, target, rank, len(shown))
    samples = sample_by_component(model, X, y, [g for g, _ in chosen], max_curves)
    names = list(channels.values())
    heights = channel_heights(len(channels), 2.4 if len(shown) < 4 else 1.6)
    if isinstance(shown[0][0].mixture, MixRHLP):
        names = [*names, "probability"]
        heights = [*heights, max(0.7, heights[0] / 2.6)]
    counts = {len(components) for _, components in chosen}
    has_row_by_label = len(chosen) > 1 and len(counts) == 1 and min(counts) > 2
    n_columns = min(counts) if has_row_by_label else None
    canvas = Canvas(len(shown), heights, target, n_columns, note)
    time_axis = TimeAxis(model._domain)

    entries: dict[str, Artist] = {}
    most_regimes = 0
    for index, (group, k) in enumerate(shown):
        stack = canvas.stacks[index]
        mixture = group.mixture
        curves = samples.get((group.code, k))
        if curves is not None and has_individual_timing(mixture):
            curves = aligned(mixture._fit, k, model._domain.grid, curves)
            entries["curves, aligned"] = Line2D(
                [], [], c=pale(stack[0], GREY), linewidth=1
            )
        for panel, c in zip(stack, channels, strict=False):
            if curves is not None:
                alpha = opacity(curves.n_curves)
                draw_curves(
                    panel, curves, c, time_axis, colour=pale(panel, GREY), alpha=alpha
                )
            entries |= _draw_mean_and_band(panel, time_axis, mixture, k, c)
        if isinstance(mixture, MixRHLP):
            _draw_regimes(stack, time_axis, mixture, k, list(channels))
            most_regimes = max(most_regimes, mixture.n_regimes_[k])
        weight = mixture.weights_[k]
        share = f"{weight:.0%}" if weight >= 0.01 else "<1%"
        title = group.title(f"component {k} ({share})")
        canvas.set_title(index, title + _skips(mixture._fit, k))
        canvas.set_ylabels(index, names)
    if sharey:
        canvas.share_limits(len(channels))
    time_axis.write_on(canvas)
    if legend:
        names = regime_names(shown[0][0].mixture._fit, most_regimes)
        canvas.add_legend(entries | regime_legend(canvas.stacks[0][0], names))
    return canvas.figure


def draw_probabilities(ax: Axes, x: Floats, probabilities: Floats) -> None:
    """Draw a line for each row of (regime, time)."""
    for r, row in enumerate(probabilities):
        style = regime_style(ax, r)
        ax.fill_between(x, row, color=style["color"], alpha=0.25, linewidth=0)
        ax.plot(x, row, linewidth=1.3, gid=f"regime {r}", **style)
    ax.set(ylim=(-0.04, 1.06), yticks=[0, 1])


def regime_names(fit: Fit, n_regimes: int) -> list[str]:
    """Name regimes as the user did; a bare number would not say what it is."""
    if fit.phases is None:
        return [f"regime {r}" for r in range(n_regimes)]
    return [name if isinstance(name, str) else f"phase {name}" for name in fit.phases]


def regime_legend(ax: Axes, names: list[str]) -> dict[str, Artist]:
    """Return a legend entry for each regime."""
    # The space keeps a phase that is called "change" from taking that entry's place.
    return {
        name + " ": Line2D([], [], linewidth=3.5, **regime_style(ax, r))
        for r, name in enumerate(names)
    }


def _skips(fit: Fit, component: int) -> str:
    """Return a line that tells which regimes many of a component's curves lack."""
    shares = skipped_shares(fit.parameters.component(component))
    pairs = zip(regime_names(fit, len(shares)), shares, strict=True)
    skips = [
        f"{name} ({share:.0%})" for name, share in pairs if share >= _MIN_SKIPPED_SHARE
    ]
    return "\nskipped: " + ", ".join(skips) if skips else ""


def _draw_mean_and_band(
    ax: Axes, time_axis: TimeAxis, mixture: BaseCurveMixture, k: int, channel: int
) -> dict[str, Artist]:
    mean = Mean.of(mixture, k)
    x, y = time_axis(mean.times), mean.template[:, channel]
    model = mixture._fit, mixture._domain
    reach = (
        2 * regimes.template_spreads(*model)[k, regimes.is_reached(*model)[k], channel]
    )
    band = ax.fill_between(
        x, y - reach, y + reach, color="#5b84b1", alpha=0.2, lw=0, gid="band"
    )
    return mean.draw(ax, channel, time_axis) | {"± 2 std. dev.": band}


def _draw_regimes(
    stack: list[Axes],
    time_axis: TimeAxis,
    mixture: MixRHLP,
    component: int,
    channels: list[int],
) -> None:
    model = mixture._fit, mixture._domain
    first, last = np.flatnonzero(regimes.is_reached(*model)[component])[[0, -1]]
    x = time_axis(mixture._domain.grid[first : last + 1])
    shown = component, slice(mixture.n_regimes_[component]), slice(first, last + 1)
    probabilities = regimes.regime_probabilities(*model)[shown]
    polynomials = regimes.regime_curves(*model)[shown]
    # A named phase that every curve skips has a place, but nothing to show in it.
    is_absent = skipped_shares(mixture._fit.parameters.component(component)) == 1
    probabilities[is_absent] = 0
    for ax, c in zip(stack, channels, strict=False):
        for r, holds in enumerate(probabilities >= _LEAST_PROBABILITY):
            line = Line2D(
                x,
                np.where(holds, polynomials[r, :, c], np.nan),
                linewidth=3.5,
                solid_capstyle="round",
                # A regime that holds at a single time has no line to show.
                marker="o" if holds.sum() == 1 else "none",
                markersize=4,
                gid=f"regime {r}",
                **regime_style(ax, r),
            )
            # Unlike plot, this keeps a polynomial's loose ends from setting the scale.
            ax.add_artist(line)
    draw_probabilities(stack[-1], x, probabilities)
