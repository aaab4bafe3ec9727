"""Temperature scaling for curves that lack a stretch which the training curves have.

The stack was calibrated on whole curves. A part may hold none of what tells the labels
apart, and yet get a large score. So some training curves are kept, and when a partial
curve comes, they are cut as it is and show how far such scores can be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import log_softmax

from ..._typing import Bools, Floats, Ints
from ..data import Block, TimeGrid, spread_over

N_STRETCHES = 8
_MOST_CURVES = 64
_USUAL = 0.9  # the share of the training curves that must have a stretch
_OPTIMISM = 0.2  # of the median margin: what a curve gains by having been trained on
_FACTORS = np.r_[0, np.geomspace(0.03, 1, 24)]


@dataclass(frozen=True)
class PartialCalibration:
    """Some training curves, end to end, and the stretches that they nearly all have."""

    times: Floats  # (point,)
    values: Floats  # (point, channel)
    lengths: Ints  # (curve,)
    labels: Ints  # (curve,)
    is_usual: Bools  # (stretch,)
    _known: dict[bytes, float] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, blocks: list[Block]) -> Self:
        """Keep a few of each label's curves."""
        is_usual = _recorded(Block.join(blocks)).mean(axis=0) >= _USUAL
        kept = [spread_over(b, max(_MOST_CURVES // len(blocks), 1)) for b in blocks]
        labels = np.repeat(np.arange(len(kept)), [block.n_curves for block in kept])
        curves = Block.join(kept)
        lengths = np.diff(curves.starts)
        return cls(curves.point_times, curves.values, lengths, labels, is_usual)

    def factors(self, block: Block, score: Callable[[Block], Floats]) -> Floats:
        """Return what multiplies each curve's scores; 1 for a whole curve."""
        is_missing = self.is_usual & ~_recorded(block)
        factors = np.ones(block.n_curves)
        for row in np.flatnonzero(is_missing.any(axis=1)):
            key = is_missing[row].tobytes()
            if key not in self._known:
                self._known[key] = self._best_factor(is_missing[row], score)
            factors[row] = self._known[key]
        return factors

    def _best_factor(
        self, is_missing: Bools, score: Callable[[Block], Floats]
    ) -> float:
        starts = np.r_[0, self.lengths.cumsum()]
        whole = Block(TimeGrid(self.times), self.values, starts, shared=False)
        is_cut = is_missing[_stretches(self.times), None]
        cut = replace(whole, values=np.where(is_cut, np.nan, self.values))
        rows = np.flatnonzero(cut.sum_by_curve(1.0 * cut.observed) > 0)
        if len(rows) < 2:
            return 0.0
        whole_scores, scores = score(whole.take(rows)), score(cut.take(rows))
        is_right = self.labels[rows, None] == np.arange(scores.shape[1])
        rivals = np.where(is_right, -np.inf, whole_scores).max(axis=1)
        margin = max(np.median(whole_scores[is_right] - rivals), 0)
        scores = scores - is_right * _OPTIMISM * margin * (1 - is_missing.mean())
        logs = log_softmax(_FACTORS[:, None, None] * scores, axis=2)[:, is_right]
        return float(_FACTORS[logs.sum(axis=1).round(6).argmax()])


def _stretches(times: Floats) -> Ints:
    places = (times + 1) / 2 * N_STRETCHES + 1e-9
    return places.clip(0, N_STRETCHES - 1).astype(np.intp)


def _recorded(block: Block) -> Bools:
    """Tell which (curve, stretch) have a reading, and lie mostly within the curve."""
    is_read = np.zeros((block.n_curves, N_STRETCHES), bool)
    points = np.flatnonzero(block.observed)
    is_read[block.curve_of_point[points], _stretches(block.point_times[points])] = True
    middles = (np.arange(N_STRETCHES) + 0.5) * 2 / N_STRETCHES - 1
    return (
        is_read & (block.windows[:, :1] <= middles) & (middles <= block.windows[:, 1:])
    )
