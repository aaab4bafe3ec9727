"""What the ring observes at each row: each channel's level and slope."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..runtime import kernel
from .baseline import Baseline

_FARTHEST = 1e6  # in scales: a fill value must not overflow single precision


@dataclass(frozen=True)
class Features:
    """Turns (row, channel) readings into (row, feature): levels, then slopes."""

    centres: Floats  # (channel,)
    scales: Floats  # (channel,)
    baseline: Baseline
    lag: int  # the rows over which a slope is taken

    @property
    def memory(self) -> int:
        """The number of earlier rows on which a row's features depend."""
        return self.lag + self.baseline.memory

    def __call__(self, values: Floats) -> Floats:
        levels = ((values - self.centres) / self.scales).clip(-_FARTHEST, _FARTHEST)
        return with_slopes(self.baseline.subtract(levels), self.lag)


def with_slopes(levels: Floats, lag: int) -> Floats:
    """Return (row, channel) levels beside their slopes, in single precision."""
    features = np.empty((len(levels), 2 * levels.shape[1]), np.float32)
    _fill_features(np.ascontiguousarray(levels, float), lag, features)
    return features


@kernel
def _fill_features(levels: Floats, lag: int, features: Floats) -> None:
    """Write (row, channel) levels and slopes into (row, 2 * channel) `features`.

    The slope is the lesser of those before and after a row, as in the ENO scheme, so
    that a jump does not smear into the rows beside it.
    """
    n_rows, n_channels = levels.shape
    for row in range(n_rows):
        for c in range(n_channels):
            level = levels[row, c]
            before = level - levels[row - lag, c] if row >= lag else np.nan
            after = levels[row + lag, c] - level if row + lag < n_rows else np.nan
            # The margin keeps rounding from settling ties, which quantised logs have.
            takes_before = abs(before) < abs(after) + 1e-6 or after != after
            features[row, c] = level
            features[row, n_channels + c] = before if takes_before else after
