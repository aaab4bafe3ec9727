"""The map from the user's units to the axes where all computing is done."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from .curves import Piece


@dataclass(frozen=True)
class Scaling:
    """Maps the training times to (-1, 1), and each channel to unit variance."""

    time_origin: float
    time_scale: float
    value_origin: Floats  # (channel,)
    value_scale: Floats  # (channel,)

    @classmethod
    def of(cls, *samples: Piece, robust: bool = False) -> Scaling:
        """Measure the scaling on some curves of one input."""
        values = [sample.values.reshape(-1, sample.n_channels) for sample in samples]
        table = np.concatenate(values, dtype=float)
        times = np.concatenate([_observed_times(sample) for sample in samples])
        half_span = times.max() / 2 - times.min() / 2
        channels = map(_ordinary, table.T) if robust else table.T
        origin, scale = np.transpose([_locate(channel) for channel in channels])
        # Beside channels that vary, a constant has no unit, and so no log density.
        varies = np.fmax.reduce(table) > np.fmin.reduce(table)
        scale = np.where(varies | ~varies.any(), scale, 1.0)
        return cls(float(times.min() + half_span), float(half_span or 1), origin, scale)

    def times(self, times: Floats) -> Floats:
        return (times - self.time_origin) / self.time_scale

    def user_times(self, times: Floats) -> Floats:
        return times * self.time_scale + self.time_origin

    def user_values(self, values: Floats) -> Floats:
        """Undo the scaling of values whose last axis is the channel."""
        return values * self.value_scale + self.value_origin

    def log_jacobian(self, values: Floats) -> Floats:
        """Return what each point adds to a log density in the user's units."""
        return np.dot(~np.isnan(values), -np.log(self.value_scale))

    def log_jacobian_of(self, channel_counts: Floats) -> float:
        """Return what so many values of each channel add to it."""
        return float(channel_counts @ -np.log(self.value_scale))


def _observed_times(piece: Piece) -> Floats:
    seen = ~np.isnan(piece.values).all(axis=-1)
    return piece.times[seen.reshape(-1, len(piece.times)).any(axis=0)]


def _ordinary(values: Floats) -> Floats:
    """Drop the values that lie far outside the bulk of the others."""
    values = np.sort(values[~np.isnan(values)])
    for share, reach in (0.1, 1000.0), (0.01, 5.0):
        if len(values) > 4:
            margin = max(1, int(share * len(values)))
            low, high = values[margin], values[-1 - margin]
            reach = reach * (high - low) or np.inf
            values = values[(values >= low - reach) & (values <= high + reach)]
    return values


def _locate(values: Floats) -> tuple[float, float]:
    values = values[~np.isnan(values)]
    size = float(np.abs(values).max(initial=0)) or 1.0
    if len(values) == 0 or values.min() == values.max():
        return float(values[:1].sum()), size
    relative = values / size  # or squares overflow
    return relative.mean() * size, relative.std() * size
