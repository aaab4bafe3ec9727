"""Learn what is usual in running cycles, and calibrate their largest score."""

from dataclasses import replace

import numpy as np

from ..._typing import Bools, Floats
from ..data import Block
from ..runtime import parallel_map
from .calibration import Calibration, Ruler
from .comparing import norm_of
from .held_out import HeldOut
from .watching import (
    Followed,
    Watcher,
    families,
    follow,
    observed,
    read_signs,
    span_norms,
)

_LEAST_SIGN = 0.3  # the least usual size of a sign, and spread of a family's largest
_PRIOR_POINTS = 10  # as many as a few cycles leave in a short regime


def rehearse(
    held: HeldOut,
    block: Block,
    faults: Floats,
    is_trusted: Bools,
    is_kept: Bools,
) -> Watcher:
    """Watch each cycle to its end, by what the other folds show."""
    members = [np.flatnonzero(held.folds == f) for f in range(len(held.fold_frames))]
    curves = [observed(block.take(rows)) for rows in members]
    seen = parallel_map(
        lambda f: follow(held.fold_frames[f], held.mixture.log_weights, curves[f]),
        range(len(members)),
    )
    n_places = sum(len(frame.segment_regimes) for frame in held.frames)

    def totals(f: int, table: Floats) -> Floats:
        is_used = is_trusted[members[f]][curves[f].curve_of_point]
        return _place_totals(seen[f], table, is_used, n_places)

    jitters = _place_means(
        np.array([totals(f, own.jitters) for f, own in enumerate(seen)])
    )
    signs = [read_signs(s, jitters, c) for s, c in zip(seen, curves, strict=True)]
    squares = np.array(
        [totals(f, own.clip(-1e3, 1e3) ** 2) for f, own in enumerate(signs)]
    )

    def sizes(squares: Floats) -> Floats:
        return np.sqrt(_place_means(squares) + _LEAST_SIGN**2)

    found = []
    for f, own in enumerate(curves):
        is_shown = is_trusted & (held.folds != f)
        norms = [
            norm_of(frame, held.of_component(k, is_shown))[0]
            for k, frame in enumerate(held.frames)
        ]
        usual = sizes(np.delete(squares, f, axis=0)), *span_norms(held.frames, norms)
        found.append(
            np.maximum.reduceat(families(seen[f], signs[f], *usual), own.starts[:-1])
        )
    largest = np.vstack(found)[np.concatenate(members).argsort()]
    ruler = Ruler.of(largest[is_trusted], _LEAST_SIGN)
    # A family that never shows, as a short phase under common timing, must not lead.
    ruler = replace(ruler, centres=ruler.centres.clip(1))
    scores = np.maximum(ruler(largest).max(axis=1), faults.max(axis=(1, 2)))
    calibration = Calibration.of(scores[is_kept], block.weights[is_kept])
    return Watcher(jitters, sizes(squares), ruler, calibration)


def _place_totals(
    seen: Followed, table: Floats, is_used: Bools, n_places: int
) -> Floats:
    """Return the sums and the counts of (point, ...) by place, (2, place, ...)."""
    is_at = (seen.places == np.arange(n_places)[:, None]) & is_used
    both = np.nan_to_num(table), 1.0 * ~np.isnan(table)
    return np.array([np.tensordot(1.0 * is_at, own, 1) for own in both])


def _place_means(totals: Floats) -> Floats:
    """Average folds' totals. A place that few points show is like all the others."""
    sums, counts = totals.sum(axis=0)
    overall = sums.sum(axis=0) / counts.sum(axis=0).clip(1)
    return (sums + _PRIOR_POINTS * overall) / (counts + _PRIOR_POINTS)
