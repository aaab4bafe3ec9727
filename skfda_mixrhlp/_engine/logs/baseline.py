"""Follow the slow drift of a channel's level, by a running quantile."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats

_QUANTILES = 0.03, 0.5, 0.97  # a machine rests at the bottom, the middle or the top
_LEAST_SHARPENING = 0.15  # nats of entropy, for a baseline to be worth following
# In scales of the channel:
_BIN = 0.1
_FASTEST = 0.25  # the mean change within a window; a faster one is no drift
_REACH = 1.0  # past the range in training; a farther one is the machine's doing


@dataclass(frozen=True)
class Baseline:
    """A quantile of the last `window` rows, for each standardised channel."""

    window: int
    quantiles: Floats  # (channel,); 0 where no drift is followed
    limits: Floats  # (channel, 2)

    @classmethod
    def of(cls, stretches: list[Floats], window: int, may_drift: Bools) -> "Baseline":
        """Follow those (row, channel) levels that gather more tightly without drift."""
        levels = np.concatenate(stretches)
        quantiles, limits = np.zeros(levels.shape[1]), np.zeros((levels.shape[1], 2))
        for c in np.flatnonzero(may_drift & (len(levels) > 2 * window)):
            column = levels[:, c]
            least = _entropy(column) - _LEAST_SHARPENING
            for quantile in _QUANTILES:
                parts = [_running(part[:, c], window, quantile) for part in stretches]
                drift = np.concatenate(parts)
                is_slow = np.abs(drift[window:] - drift[:-window]).mean() < _FASTEST
                if is_slow and (entropy := _entropy(column - drift)) < least:
                    least, quantiles[c] = entropy, quantile
                    limits[c] = drift.min() - _REACH, drift.max() + _REACH
        return cls(window, quantiles, limits)

    @property
    def memory(self) -> int:
        """The number of earlier rows on which a row's baseline depends."""
        return self.window * bool(self.quantiles.any())

    def subtract(self, levels: Floats) -> Floats:
        """Take the drift out of (row, channel) levels, in place."""
        for c in np.flatnonzero(self.quantiles):
            drift = _running(levels[:, c], self.window, self.quantiles[c])
            levels[:, c] -= drift.clip(*self.limits[c])
        return levels


def _running(column: Floats, window: int, quantile: float) -> Floats:
    """Return a quantile of the last rows; at the start, that of the first window."""
    rolling = pd.Series(column).rolling(window, min_periods=1)
    drift = rolling.quantile(quantile).ffill().fillna(0).to_numpy(copy=True)
    drift[:window] = drift[:window][-1]
    return drift


def _entropy(column: Floats) -> float:
    """Estimate it with a Gaussian kernel, which no level's place in a bin can sway."""
    counts = np.histogram(column[~np.isnan(column)], np.arange(-10, 10, _BIN / 4))[0]
    density = np.convolve(counts, np.exp(-(np.linspace(-3, 3, 13) ** 2) / 2)) + 1e-9
    density /= density.sum()
    return float(-density @ np.log(density))
