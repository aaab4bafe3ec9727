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
from .._typing import Floats, Ints
from .regimes import regime_segments

PRIORS = "priors"
_WEIGHTY = 0.05  # of a curve's evidence: a lighter channel is not searched for a core
_CORE_DENSITY = 2.0  # a core has so many times its channel's mean evidence
_CORE_SHARE = 0.5  # of its channel's evidence, in at most half of the readings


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
    return (
        pd.Series([*names, None], dtype=object).iloc[positions].reset_index(drop=True)
    )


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
    totals = [block.sum_by_curve(parts.T) for parts in attribution.members.values()]
    sizes = sum((np.abs(t).sum(axis=0) for t in totals), np.zeros(block.n_curves))
    least_weighty = _WEIGHTY * sizes
    for (start, stop), least in zip(pairwise(block.starts), least_weighty, strict=True):
        reasons = []
        for member, parts in attribution.members.items():
            for channel, evidence in enumerate(parts[start:stop].T):
                is_used = is_read[start:stop, channel] | (np.abs(evidence) > 1e-50)
                points = start + np.flatnonzero(is_used)
                evidence = evidence[is_used]
                for stretch in _stretches(evidence, regimes[points], least):
                    terms, within = evidence[stretch], points[stretch]
                    regime = _main_regime(terms, regimes[within])
                    place = regime, within[0], within[-1]
                    reasons.append(Reason(member, channel, *place, terms.sum()))
        yield reasons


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


def _stretches(evidence: Floats, regimes: Ints, least: float) -> list[slice]:
    """Cut one channel's points around any core, and elsewhere at the changes."""
    if len(evidence) == 0:
        return []
    cuts = np.flatnonzero(np.diff(regimes)) + 1
    if abs(evidence.sum()) > least and (core := _core(evidence)):
        cuts = np.append(cuts[(cuts < core[0]) | (cuts > core[1])], core)
    edges = np.unique(np.r_[0, cuts, len(evidence)])
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _core(evidence: Floats) -> tuple[int, int] | None:
    """Find a short stretch that holds most of the evidence: its start and its stop.

    It is the maximum subarray of the evidence, less a multiple of its mean.
    """
    shares = evidence / evidence.sum()
    running = np.append(0, (shares - _CORE_DENSITY / len(shares)).cumsum())
    stop = int((running - np.minimum.accumulate(running)).argmax())
    start = int(running[: stop + 1].argmin())
    is_short = stop - start <= len(shares) / 2
    return (
        (start, stop) if is_short and shares[start:stop].sum() > _CORE_SHARE else None
    )


def _main_regime(evidence: Floats, regimes: Ints) -> int:
    if (regimes == regimes[0]).all():
        return int(regimes[0])
    return int(np.bincount(regimes, evidence / evidence.sum()).argmax())
