"""A bounded part of a log, to learn from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats, Ints
from .baseline import Baseline
from .features import Features
from .recording import Recording, Rows

MOST_ROWS = 24_000
_N_BLOCKS = 4
_PROBES = 512  # rows of a block that tell how active it is


@dataclass(frozen=True)
class Sample:
    """Every `stride`-th row of a few stretches of a log, standardised."""

    rows: Ints  # (row,), in the log
    times: Floats  # (row,)
    levels: Floats  # (row, channel), with NaN for gaps
    is_break: Bools  # (row,): whether a stretch starts here
    stride: int
    centres: Floats  # (channel,)
    scales: Floats  # (channel,)
    is_recurrent: Bools  # (channel,): whether it may show cycles
    baseline: Baseline  # which is already out of the levels; its window is in log rows

    @classmethod
    def of(
        cls, recording: Recording, stride: int, window: int | None = None
    ) -> "Sample":
        """Take the most active stretch of each part of a log, or all of a short one.

        Drift is followed over `window` rows of the sample; by default, over many.
        """
        blocks = _blocks(recording.values, stride)
        rows = np.concatenate(blocks)
        stretch = np.arange(len(blocks)).repeat([len(block) for block in blocks])
        values = recording.values[rows].astype(float)
        is_seen = ~np.isnan(values).all(axis=1)
        is_seen[0] |= not is_seen.any()
        rows, values = rows[is_seen], values[is_seen]
        is_break = np.diff(stretch[is_seen], prepend=-1) > 0
        centres, scales = centres_and_scales(values)
        levels = ((values - centres) / scales).clip(-1e6, 1e6)
        is_recurrent = _are_recurrent(_filled(levels))
        stretches = np.split(levels, np.flatnonzero(is_break)[1:])
        baseline = Baseline.of(stretches, window or len(levels) // 10 + 1, is_recurrent)
        levels = np.concatenate([baseline.subtract(part) for part in stretches])
        baseline = replace(baseline, window=baseline.window * stride)
        times = recording.times[rows]
        return cls(
            rows,
            times,
            levels,
            is_break,
            stride,
            centres,
            scales,
            is_recurrent,
            baseline,
        )

    def features(self, lag: int) -> Features:
        """Return what turns the log's rows into features; `lag` is in the sample's."""
        return Features(self.centres, self.scales, self.baseline, lag * self.stride)

    @cached_property
    def follows_gap(self) -> Bools:
        """Whether the logger was silent for long before each row."""
        steps = np.diff(self.times, prepend=self.times[0])
        return steps > 10 * np.quantile(steps, 0.9)

    @cached_property
    def filled(self) -> Floats:
        """The levels of the recurrent channels, without gaps or wild values."""
        return _filled(self.levels[:, self.is_recurrent])


def _filled(levels: Floats) -> Floats:
    return pd.DataFrame(levels).ffill().bfill().fillna(0).to_numpy().clip(-8, 8)


def are_autocorrelated(levels: Floats) -> Bools:
    """Tell which of (row, channel) levels are clearly no white noise."""
    changes = (np.diff(levels, axis=0) ** 2).sum(axis=0) / (2 * len(levels))
    return changes < (1 - 4 / np.sqrt(len(levels))) * levels.var(axis=0)


def _are_recurrent(levels: Floats) -> Bools:
    """Tell which channels keep coming and going: no constant, trend or white noise."""
    n_rows, variances = len(levels), levels.var(axis=0)

    def variogram(lag: int) -> Floats:
        changes = levels[lag:] - levels[:-lag]
        return (changes**2).sum(axis=0) / (2 * n_rows * variances + 1e-12)

    is_kept = variances > 1e-12
    if (is_smooth := is_kept & are_autocorrelated(levels)).any():
        is_kept = is_smooth
    lags = np.geomspace(n_rows / 200, n_rows / 30, 5).astype(int) + 1
    pace = np.mean([variogram(lag) for lag in lags], axis=0) * is_kept
    return is_kept & (pace >= 0.3 * pace.max())


def strides_to_try(recording: Recording) -> list[int]:
    """Return strides to sample at, starting with the least that shows slow changes."""
    n_rows = len(recording.times)
    coarsest = -(-n_rows // MOST_ROWS)
    strides = [1]
    while strides[-1] < coarsest:
        strides.append(min(4 * strides[-1], coarsest))
    if len(strides) == 1:
        return strides
    sample = Sample.of(recording, coarsest)

    def variogram(lag: int) -> float:
        later = recording.values[np.minimum(sample.rows + lag, n_rows - 1)]
        changes = (later - recording.values[sample.rows]) / sample.scales
        return np.nansum(changes[:, sample.is_recurrent].clip(-8, 8) ** 2)

    halfway = (variogram(1) + variogram(n_rows // 20)) / 2
    best = next((s for s in strides if variogram(100 * s) >= halfway), coarsest)
    return sorted(strides, key=lambda stride: abs(np.log(stride / best)))


def _blocks(values: Rows, stride: int) -> list[Ints]:
    n_rows = len(values)
    if n_rows <= MOST_ROWS * stride:
        return [np.arange(0, n_rows, stride)]
    size = MOST_ROWS // _N_BLOCKS * stride
    starts = np.linspace(0, n_rows - size, min(n_rows // size, 256)).astype(np.intp)
    rows = starts[:, None] + np.arange(_PROBES) * size // _PROBES
    probes = values[rows.ravel()]
    _, scales = centres_and_scales(probes)
    probes = probes.reshape(*rows.shape, -1)
    changes = np.abs(probes - np.roll(probes, _PROBES // 7, axis=1)) / scales
    activity = np.nan_to_num(changes.clip(max=4)).sum(axis=(1, 2)).round(6)
    parts = np.array_split(np.arange(len(starts)), _N_BLOCKS)
    chosen = [starts[part[activity[part].argmax()]] for part in parts]
    return [np.arange(start, start + size, stride) for start in chosen]


def centres_and_scales(values: Floats) -> tuple[Floats, Floats]:
    """Return each channel's median, and a quarter of its range without the extremes."""
    centres, scales = np.zeros(values.shape[1]), np.ones(values.shape[1])
    for c, column in enumerate(values.T):
        if len(seen := column[~np.isnan(column)].astype(float)):
            low, centres[c], high = np.quantile(seen, [0.005, 0.5, 0.995])
            scales[c] = ((high - low) or np.ptp(seen)) / 4 or 1
    return centres, scales
