"""Where in a curve a classifier made its decision."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import softmax

from .._engine.data import Block
from .._engine.decision import MIXTURES, attribute
from .._estimators.discriminant import BaseCurveDiscriminant
from .._output.reasons import PRIORS, Reason, reasons_of
from .._typing import Floats
from ._canvas import Canvas, GivenAxes, GivenFigure, Target, channel_heights
from ._channels import Ranking, channels_to_draw
from ._choices import Group, check_model, chosen_groups
from ._curves import draw_curves
from ._docstrings import documented
from ._sampling import components_of, one_curve
from ._style import BLUE, GREY, ORANGE, ink
from ._time_axis import TimeAxis
from ._warping import mean_for

_MOST_SHADED = 4
_LEAST_SHADED = 0.2  # of the weightiest reason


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
    its most probable component in either label; the less the mixtures had to say, the
    paler those are. The weightiest rows of ``explain`` are shaded in the colour of the
    label that they favour, and name their member. The next panel has what each time
    adds, over all channels, to the log odds of `label` against the other. The last has
    the running total, which goes from the priors' log odds to those of
    ``predict_proba``, and each member's if there are two. Under individual timing the
    mean curves follow the curve's warping.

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
    block = Block.of(piece, rule.scaling)
    codes = np.array([first.code]), np.array([second.code])
    attribution = attribute(rule, block, *codes)
    fits = clf._discriminant.fits
    (reasons,) = reasons_of(attribution, fits, clf._domain, block, codes[0])
    by_member = {name: parts.sum(axis=1) for name, parts in attribution.members.items()}
    evidence = sum(by_member.values(), attribution.offsets)
    prior_odds = clf._log_priors[first.code] - clf._log_priors[second.code]
    by_channel = np.zeros(piece.n_channels)
    for reason in reasons:
        by_channel[reason.channel] += reason.evidence

    target = Target(fig, axes, ax)
    ranking = Ranking(np.abs(by_channel), "weighed most in this decision")
    channels, note = channels_to_draw(clf._domain, channel, target, lambda: ranking)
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
    totals = {member: terms.sum() for member, terms in by_member.items()}
    share = abs(totals.get(MIXTURES, 0)) / (sum(map(abs, totals.values())) or 1)
    style: dict[str, Any] = {"lw": 1.6, "alpha": min(0.3 + 1.4 * share, 1)}
    for group, colour, dashes in (first, BLUE, "-"), (second, ORANGE, "--"):
        k = components_of(group.mixture, piece)[0]
        mean = mean_for(group.mixture, k, piece)
        for panel, c in zip(stack, channels, strict=False):
            (entries[group.title(f"component {k}")],) = panel.plot(
                time_axis(mean.times),
                mean.template[:, c],
                dashes,
                color=colour,
                **style,
            )
            details |= mean.draw_regressions(panel, c, time_axis, colour)
    x = time_axis(piece.times)
    _draw_signed(stack[-2], x, evidence, "evidence")
    _draw_signed(stack[-1], x, prior_odds + evidence.cumsum(), "log odds")
    _shade_reasons(dict(zip(channels, stack, strict=False)), x, reasons)
    if piece.n_channels > 1:
        for panel, c in zip(stack, channels, strict=False):
            _write_beside(panel, f"{by_channel[c]:+.1f}")
    if len(by_member) > 1:
        for (member, terms), dashes in zip(by_member.items(), "-:", strict=True):
            (details[member],) = stack[-1].plot(
                x, terms.cumsum(), dashes, color=ink(stack[-1]), lw=1.2, gid=member
            )
    totals[PRIORS] = prior_odds + attribution.offsets.sum()
    parts = ", ".join(f"{member} {total:+.1f}" for member, total in totals.items())
    texts = [_probability_text(p) for p in softmax(scores)]
    sides = [f"{g.name} ({texts[g.code]})" for g in (first, second)]
    canvas.set_title(
        0, f"{name}: {sides[0]} against {sides[1]}", [f"log odds: {parts}"]
    )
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


def _shade_reasons(panels: dict[int, Axes], x: Floats, reasons: list[Reason]) -> None:
    """Shade the weightiest stretches, and say above each panel what was found there."""
    ranked = sorted(reasons, key=lambda reason: -abs(reason.evidence))
    weighty = [
        reason
        for reason in ranked[:_MOST_SHADED]
        if abs(reason.evidence) > _LEAST_SHADED * abs(ranked[0].evidence)
    ]
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    for channel, panel in panels.items():
        shaded = [reason for reason in weighty if reason.channel == channel]
        for row, reason in enumerate(shaded):
            start, end = edges[reason.first], edges[reason.last + 1]
            colour = BLUE if reason.evidence > 0 else ORANGE
            alpha = 0.08 + 0.14 * abs(reason.evidence / ranked[0].evidence)
            panel.axvspan(start, end, color=colour, alpha=alpha, lw=0, gid="reason")
            is_early = start + end < edges[0] + edges[-1]
            panel.annotate(
                f"{reason.member} {reason.evidence:+.1f}",
                (start if is_early else end, 1),
                (2 if is_early else -2, -1 - 9 * row),
                panel.get_xaxis_transform(),
                "offset points",
                ha="left" if is_early else "right",
                va="top",
                fontsize="x-small",
                color=ink(panel),
            )
        low, high = panel.get_ylim()
        panel.set_ylim(low, high + 0.13 * len(shaded) * (high - low))


def _write_beside(ax: Axes, text: str) -> None:
    place = (1, 0.5), (3, 0), "axes fraction", "offset points"
    ax.annotate(text, *place, va="center", fontsize="small", gid="channel total")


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
