"""Where in a curve a classifier made its decision."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import softmax

from .._estimators.discriminant import BaseCurveDiscriminant
from .._estimators.execution import per_point
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import channels_to_draw, rank_by_labels
from ._choices import Group, check_model, chosen_groups
from ._curves import draw_curves
from ._docstrings import documented
from ._sampling import components_of, one_curve
from ._style import BLUE, GREY, ORANGE, ink
from ._time_axis import TimeAxis
from ._warping import mean_for


@documented
def plot_evidence(
    clf: BaseCurveDiscriminant,
    X: Any,
    curve: int | str = 0,
    *,
    label: Any = None,
    against: Any = None,
    channel: Any = None,
    legend: bool = True,
    fig: GivenFigure = None,
    axes: GivenAxes = None,
    ax: GivenAxes = None,
) -> Figure:
    """Draw where one curve speaks for one label rather than another.

    There is one stack of panels. Each channel's has the curve, and the mean curve of
    its most probable component in either label. The next has what each time adds,
    over all channels, to the log odds of `label` against the other. The last has the
    running total, which goes from the priors' log odds to those of ``predict_proba``.
    Under individual timing the mean curves follow the curve's warping.

    Parameters
    ----------
    clf : MixRHLPClassifier or RegressionMixtureClassifier
        A fitted classifier.
    $curve
    label : label, default=None
        The label that upward evidence favours. None is the most probable, leaving
        out `against`.
    against : label, default=None
        The label to compare it with. None is the most probable of the others.
    $channel
    $legend
    $target

    Returns
    -------
    $returns

    Examples
    --------
    >>> from skfda_mixrhlp import MixRHLPClassifier, datasets
    >>> from skfda_mixrhlp.plotting import plot_evidence
    >>> fd, y = datasets.make_regime_curves(60, random_state=0)
    >>> clf = MixRHLPClassifier({0: 3, 1: 1}, 3, 0, noise="independent").fit(fd, y)
    >>> fig = plot_evidence(clf, fd, curve=0)
    >>> [ax.get_ylabel() for ax in fig.axes]
    ['value', 'evidence', 'running sum']
    """
    check_model(clf)
    if not isinstance(clf, BaseCurveDiscriminant):
        raise TypeError(
            f"{type(clf).__name__} has no labels to decide between. Pass a "
            "MixRHLPClassifier or a RegressionMixtureClassifier."
        )
    piece, name = one_curve(clf, X, curve)
    scores = clf._label_scores(piece)[0]
    rule = clf._discriminant.rule
    first, second = _compared_labels(clf, scores, label, against)
    by_label = per_point(rule.evidence, piece, rule.scaling, len(scores))[0]
    evidence = by_label[first.code] - by_label[second.code]
    prior_odds = clf._log_priors[first.code] - clf._log_priors[second.code]

    target = Target(fig, axes, ax)
    rank = partial(rank_by_labels, [first.mixture, second.mixture])
    channels, note = channels_to_draw(clf._domain, channel, target, rank)
    heights = [*channel_heights(len(channels), 2.2), 1.1, 1.1]
    canvas = Canvas(1, heights, target, note=note)
    stack = canvas.stacks[0]
    time_axis = TimeAxis(clf._domain)
    entries: dict[str, Artist] = {}
    details: dict[str, Artist] = {}
    for panel, c in zip(stack, channels, strict=False):
        entries["observed"] = draw_curves(
            panel, piece, c, time_axis, colour=ink(panel), alpha=0.7, width=0.9
        )
    for group, colour, dashes in (first, BLUE, "-"), (second, ORANGE, "--"):
        k = components_of(group.mixture, piece)[0]
        mean = mean_for(group.mixture, k, piece)
        for panel, c in zip(stack, channels, strict=False):
            (entries[group.title(f"component {k}")],) = panel.plot(
                time_axis(mean.times), mean.template[:, c], dashes, color=colour, lw=1.6
            )
            details |= mean.draw_regressions(panel, c, time_axis, colour)
    x = time_axis(piece.times)
    _draw_signed(stack[-2], x, evidence, "evidence")
    _draw_signed(stack[-1], x, prior_odds + evidence.cumsum(), "log odds")
    texts = [_probability_text(p) for p in softmax(scores)]
    sides = [f"{g.name} ({texts[g.code]})" for g in (first, second)]
    canvas.set_title(0, f"{name}: {sides[0]} against {sides[1]}")
    canvas.set_ylabels(0, [*channels.values(), "evidence", "running sum"])
    time_axis.write_on(canvas)
    if legend:
        canvas.add_legend(entries | details)
    return canvas.figure


def _compared_labels(
    clf: BaseCurveDiscriminant, scores: Floats, label: Any, against: Any
) -> tuple[Group, Group]:
    """Return the two labels to compare; the likeliest stand in for those not named."""
    first, second = (
        None if given is None else chosen_groups(clf, [given], argument)[0]
        for argument, given in (("label", label), ("against", against))
    )
    if first is not None and first == second:
        raise ValueError(f"label and against are both {label!r}; they must differ.")
    ranked = sorted(chosen_groups(clf, None), key=lambda group: -scores[group.code])
    others = (group for group in ranked if group not in (first, second))
    return first or next(others), second or next(others)


def _probability_text(probability: float) -> str:
    if 0.001 <= probability <= 0.999:
        return f"p = {probability:.3f}"
    return "p > 0.999" if probability > 0.5 else "p < 0.001"


def _draw_signed(ax: Axes, x: Floats, values: Floats, gid: str) -> None:
    """Fill each side of zero in the colour of the label that it favours."""
    for side, colour in (np.maximum(values, 0), BLUE), (np.minimum(values, 0), ORANGE):
        ax.fill_between(x, side, step="mid", color=colour, alpha=0.75, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(x, values, drawstyle="steps-mid", color=ink(ax), linewidth=0.4, gid=gid)
