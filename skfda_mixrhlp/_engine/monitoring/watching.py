"""A running cycle's score at each reading, from no later one.

Each sign of trouble is measured against its usual size in the regime at hand. The
score is the largest so far, so that one threshold serves a whole cycle.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeGrid
from .aligned import previous
from .calibration import Calibration, Ruler
from .findings import Kind
from .judge import Judge
from .phases import GRAIN, Frame
from .tracking import track
from .usual import Norm

_MEMORIES = (4, 16, 64)  # in readings, of the running means
_CLIP = 3.0  # spreads: one bad reading, or a change placed amiss, moves a mean little
# Where the signs of level, of texture and of far readings begin, and their number.
_FAMILIES = np.cumsum([0, 3 * len(_MEMORIES), len(_MEMORIES)])
N_SIGNS = int(_FAMILIES[-1]) + 1
N_FAMILIES = len(_FAMILIES) + 2  # and a phase that is too long, or was too short


class Followed(NamedTuple):
    """What each point shows, under the component that is likeliest by then."""

    places: Ints  # its span, among those of all components
    scores: Floats  # (point, channel): the errors, in their usual spreads
    apart: Floats  # the same, less what the other channels say
    jitters: Floats  # from one error to the next, in the channel's usual jitters
    lengths: Floats  # (point, 2): the logs of the span's age, and the last one's length
    has_skipped: Bools  # whether that one was left out


def observed(block: Block) -> Block:
    """Drop the empty points, so that it is all one how a gap was written."""
    kept = np.flatnonzero(block.observed)
    grid = TimeGrid(block.grid.times[block.slot_of_point[kept]])
    return Block(grid, block.values[kept], np.searchsorted(kept, block.starts), False)


def follow(frames: list[Frame], log_weights: Floats, block: Block) -> Followed:
    """Follow curves, all of whose points were observed."""
    best, first, found = np.full(len(block.values), -np.inf), 0, None
    for frame, log_weight in zip(frames, log_weights, strict=True):
        seen = track(frame, block)
        jitters = np.abs(seen.errors - previous(seen.errors, block)) / frame.grains
        jitters[1:][np.diff(seen.spans) != 0] = np.nan  # a step is no texture
        lengths = np.array([seen.ages, np.where(seen.spans, seen.earlier, np.nan)]).T
        own = Followed(
            first + seen.spans,
            seen.errors / seen.spreads,
            frame.apart(seen.errors) / seen.spreads,
            jitters,
            frame.log_durations(lengths.clip(0)),
            lengths[:, 1] < frame.tick / 2,
        )
        so_far = log_weight + _running_sum(block, seen.log_densities, 1.0)
        found, is_best = found or own, so_far > best
        for chosen, offered in zip(found, own, strict=True):
            chosen[is_best] = offered[is_best]
        best, first = np.maximum(best, so_far), first + len(frame.segment_regimes)
    assert found is not None
    return found


def _running_sum(block: Block, table: Floats, decay: float) -> Floats:
    """Sum along each curve, forgetting at a rate."""
    own = (table[first:stop] for first, stop in pairwise(block.starts))
    return np.concatenate([lfilter([1.0], [1.0, -decay], x, axis=0) for x in own])


def read_signs(seen: Followed, usual_jitters: Floats, block: Block) -> Floats:
    """Return (point, sign, channel). White noise would give each a size of about 1."""
    levels = seen.scores.clip(-_CLIP, _CLIP)
    is_known = 1.0 * ~np.isnan(levels)
    sums, counts = (
        _running_sum(block, x, 1.0) for x in (np.nan_to_num(levels), is_known)
    )
    # A cycle that has run high from its start may go on so.
    news = levels - sums / counts.clip(1)
    louder = (seen.jitters + GRAIN) / (usual_jitters[seen.places] + GRAIN) - 1
    series = np.stack([levels, news, seen.apart, louder], axis=1).clip(-_CLIP, _CLIP)
    means = [
        _running_sum(block, np.nan_to_num(series), 1 - 1 / n) * (2 / n) ** 0.5
        for n in _MEMORIES
    ]
    far = np.minimum(np.abs(seen.scores), np.abs(previous(seen.scores, block)))
    by_series = np.stack(means, axis=2).reshape(len(far), N_SIGNS - 1, -1)
    return np.hstack([by_series, np.nan_to_num(far)[:, None]])


def span_norms(frames: list[Frame], norms: list[Norm]) -> tuple[Norm, Norm]:
    """Gather the norms of the durations and of the skips of all components' spans."""

    def gathered(kind: Kind) -> Norm:
        fields = (
            [field[frame.layout[0] == kind] for field in vars(norm).values()]
            for frame, norm in zip(frames, norms, strict=True)
        )
        return Norm(*map(np.concatenate, zip(*fields, strict=True)))

    return gathered(Kind.DURATION), gathered(Kind.SKIPPED)


def families(
    seen: Followed, signs: Floats, sizes: Floats, durations: Norm, skips: Norm
) -> Floats:
    """Return the oddest sign of each (point, family)."""
    odd = (np.abs(signs) / sizes[seen.places]).max(axis=2)
    long = durations.scores(seen.lengths[:, 0], seen.places)
    short = -durations.scores(seen.lengths[:, 1], seen.places - 1)
    skipped = skips.scores(np.ones(len(odd)), seen.places - 1)
    short = np.where(seen.has_skipped, skipped, short)
    found = np.column_stack([np.maximum.reduceat(odd, _FAMILIES, axis=1), long, short])
    return np.nan_to_num(found).clip(0)


@dataclass(frozen=True)
class Watcher:
    """What was learned of running cycles, beside what their `Judge` knows."""

    jitters: Floats  # (place, channel): the usual one
    sizes: Floats  # (place, sign, channel): the usual one
    ruler: Ruler  # of each family's largest in a cycle
    calibration: Calibration  # of the largest of those

    def p_values(self, judge: Judge, block: Block) -> Floats:
        """Return (1, point); NaN before a curve's first reading and after its last."""
        readings, sensors = judge.sensors.readings(block), judge.sensors
        curves = observed(readings)
        seen = follow(judge.frames, judge.mixture.log_weights, curves)
        signs = read_signs(seen, self.jitters, curves)
        found = families(
            seen, signs, self.sizes, *span_norms(judge.frames, judge.norms)
        )
        scores = sensors.strengths(sensors.measures(block)).max(axis=(1, 2))
        scores[readings.observed] = np.maximum(
            scores[readings.observed], self.ruler(found).max(axis=1)
        )
        so_far = [np.maximum.accumulate(scores[a:b]) for a, b in pairwise(block.starts)]
        times, windows = block.grid.times[block.slot_of_point], block.windows
        first, last = windows[block.curve_of_point].T
        is_inside = (first <= times) & (times <= last)
        return np.where(is_inside, self.calibration(np.concatenate(so_far)), np.nan)[
            None
        ]
