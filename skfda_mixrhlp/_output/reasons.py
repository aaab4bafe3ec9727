"""A classifier's reasons as a table: the log odds by member, channel and stretch."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.cycles import by_component
from .._engine.data import Block, Curves, Piece, points_of
from .._engine.decision import Attribution, Discriminant, attribute
from .._engine.paper import Fit
from .._input import Domain, Layout
from .._typing import Bools, Floats, Ints
from .regimes import regime_segments

PRIORS = "priors"
_WEIGHTY = 0.1  # of a curve's evidence: a lighter regime is not searched for a core
_CORE_DENSITY = 1.5  # a core has so many times its regime's mean evidence
_CORE_SHARE = 2 / 3  # of its regime's evidence, in at most half of its readings


class Reason(NamedTuple):
    """What one member finds in one channel, from a first point to a last."""

    member: str
    channel: int
    regime: int
    first: int
    last: int
    evidence: float


def reasons_table(
    discriminant: Discriminant,
    log_priors: Floats,
    classes: NDArray[Any],
    domain: Domain,
    curves: Curves,
    layout: Layout,
) -> pd.DataFrame:
    """Return the rows of `explain`."""
    parts, n_before = [], 0
    for part in curves.map(partial(_tabulate, discriminant, log_priors, domain)):
        parts.append(part.assign(curve=part["curve"] + n_before))
        n_before += part["curve"].iloc[-1] + 1
    table = pd.concat(parts, ignore_index=True)
    if layout.curve_names is not None:
        index = pd.Index(layout.curve_names, tupleize_cols=False).to_flat_index()
        table["curve"] = index.take(table["curve"])
    for column in "label", "versus":
        table[column] = classes[table[column]]
    names = domain.names.coordinates or (None,) * domain.n_channels
    channels = [c if name is None else name for c, name in enumerate(names)]
    table["channel"] = _looked_up(channels, table["channel"])
    for column in "start", "end":
        table[column] = domain.to_user_index(table[column].to_numpy())
    phases = discriminant.fits[0].phases
    if phases is not None:
        place = table.columns.get_loc("regime") + 1
        table.insert(place, "phase", _looked_up(list(phases), table["regime"]))
    table["regime"] = table["regime"].astype("Int64").mask(table["regime"] < 0)
    return table


def _looked_up(names: list[Any], positions: pd.Series) -> pd.Series:
    """Return the names at some positions, and None for -1."""
    return pd.Series([*names, None], dtype=object).iloc[positions].reset_index(drop=True)


def _tabulate(
    discriminant: Discriminant, log_priors: Floats, domain: Domain, piece: Piece
) -> pd.DataFrame:
    """Return the rows of some curves, with positions for names, and -1 for none."""
    rule = discriminant.rule
    block = Block.of(piece, rule.scaling)
    ranked = np.argsort(-(rule.scores(block) + log_priors), axis=1, kind="stable")
    labels, rivals = ranked[:, :2].T
    attribution = attribute(rule, block, labels, rivals)
    priors = log_priors[labels] - log_priors[rivals]
    priors += block.sum_by_curve(attribution.offsets)
    times = np.append(piece.times[block.slot_of_point], np.nan)
    rows = []
    by_curve = reasons_of(attribution, discriminant.fits, domain, block, labels)
    for curve, reasons in enumerate(by_curve):
        reasons.append(Reason(PRIORS, -1, -1, -1, -1, priors[curve]))
        reasons.sort(key=lambda reason: -round(abs(reason.evidence), 9))
        rows += [(curve, labels[curve], rivals[curve], *reason) for reason in reasons]
    columns = ["curve", "label", "versus", "member", "channel", "regime"]
    table = pd.DataFrame(rows, columns=[*columns, "start", "end", "evidence"])
    return table.assign(start=times[table["start"]], end=times[table["end"]])


def reasons_of(
    attribution: Attribution,
    fits: list[Fit],
    domain: Domain,
    block: Block,
    labels: Ints,
) -> Iterator[list[Reason]]:
    """Yield each curve's, with the regimes that it has under a given label."""
    regimes = _regime_of_point(fits, domain, block, labels)
    is_read = ~np.isnan(block.values)
    for start, stop in pairwise(block.starts):
        reasons = [
            reason
            for member, evidence in attribution.members.items()
            for channel in range(block.n_channels)
            for reason in _by_regime(
                member, channel, evidence, regimes, is_read, np.arange(start, stop)
            )
        ]
        least = _WEIGHTY * sum(abs(reason.evidence) for reason in reasons)
        yield [
            part
            for reason in reasons
            for part in (
                _around_core(reason, attribution.members[reason.member], is_read)
                if abs(reason.evidence) > least
                else [reason]
            )
        ]


def _regime_of_point(
    fits: list[Fit], domain: Domain, block: Block, labels: Ints
) -> Ints:
    """Cut each curve where it passes the changes of its likeliest component."""
    regimes = np.empty(len(block.values), np.intp)
    for label in np.unique(labels).tolist():
        fit, rows = fits[label], np.flatnonzero(labels == label)
        for k, among, component, curves in by_component(
            fit.parameters, block.take(rows)
        ):
            edges, segment_regimes = regime_segments(fit, domain, k)
            boundaries = fit.scaling.times(edges[1:-1])
            changes = component.timing.passing_times(
                component, curves, boundaries, np.array([0.5])
            )[curves.curve_of_point, 0]
            n_passed = (curves.point_times[:, None] >= changes).sum(axis=1)
            regimes[points_of(block.starts, rows[among])[0]] = segment_regimes[n_passed]
    return regimes


def _by_regime(
    member: str,
    channel: int,
    evidence: Floats,
    regimes: Ints,
    is_read: Bools,
    points: Ints,
) -> Iterator[Reason]:
    points = points[is_read[points, channel] | (np.abs(evidence[points, channel]) > 1e-50)]
    for run in np.split(points, np.flatnonzero(np.diff(regimes[points])) + 1):
        if len(run):
            total = evidence[run, channel].sum()
            yield Reason(member, channel, regimes[run[0]], run[0], run[-1], total)


def _around_core(reason: Reason, evidence: Floats, is_read: Bools) -> list[Reason]:
    """Split off a short stretch that holds most of a regime's evidence, if one does.

    It is the maximum subarray of the evidence, less a multiple of its mean.
    """
    points = np.arange(reason.first, reason.last + 1)
    values = evidence[points, reason.channel]
    is_used = is_read[points, reason.channel] | (values != 0)
    points, values = points[is_used], values[is_used]
    shares = values / reason.evidence
    running = np.append(0, (shares - _CORE_DENSITY / len(points)).cumsum())
    stop = (running - np.minimum.accumulate(running)).argmax()
    start = running[: stop + 1].argmin()
    if stop - start > len(points) / 2 or shares[start:stop].sum() < _CORE_SHARE:
        return [reason]
    return [
        reason._replace(first=points[a], last=points[b - 1], evidence=values[a:b].sum())
        for a, b in pairwise([0, start, stop, len(points)])
        if a < b
    ]
