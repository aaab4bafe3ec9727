"""EWMA control charts of a running cycle's errors, and checks of its phases' lengths.

Each statistic is measured against its usual size in the segment at hand. The score is
the largest so far, so that one threshold serves a whole cycle.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ...._typing import Bools, Floats, Ints
from ...data import Block, TimeGrid
from ..calibration import Calibration
from ..expected import ReferenceStatistics
from ..measures.aligned import previous
from ..measures.measurer import Measurer
from ..measures.phases import PhaseModel
from ..measures.sensors import Sensors
from ..measures.table import Columns
from ..settings import MonitorSettings
from ..statistics import Scaler
from .forward_filter import forward_filter, with_logged_phases

LEAST_SIZE = 0.3  # of a statistic, and the least spread of a chart's largest value


class Progress(NamedTuple):
    """What each point shows, under the component that is likeliest by then."""

    segments: Ints  # numbered through all components
    spreads: Floats  # (point, channel)
    errors: Floats  # (point, channel), in their usual spreads
    unexplained: Floats  # the same, less what the other channels say
    differences: Floats  # from one error to the next, in the channel's roughness
    lengths: Floats  # (point, 2): the logs of the segment's age and the last's length
    plain_lengths: Floats  # the same, as they were
    has_skipped: Bools  # whether that one was left out


def observed(block: Block) -> Block:
    """Drop the empty points, so that it is all one how a gap was written."""
    kept = np.flatnonzero(block.observed)
    grid, starts = (
        TimeGrid(block.point_times[kept]),
        np.searchsorted(kept, block.starts),
    )
    return replace(
        block, grid=grid, values=block.values[kept], starts=starts, shared=False
    )


def follow(measurer: Measurer, block: Block, shifts: Floats) -> Progress:
    """Filter curves, all of whose points were observed, under each component.

    `shifts` (curve, column of phases) say how far durations and levels should lie from
    those of the fit.
    """
    best, n_segments, chosen = np.full(len(block.values), -np.inf), 0, None
    names, curves = measurer.columns.of_phases.names, block.curve_of_point
    durations = shifts[:, names == "duration"]
    levels = shifts[:, names == "level"].reshape(*durations.shape, -1)
    log_weights = np.tile(measurer.mixture.log_weights, (block.n_curves, 1))
    if (is_allowed := measurer.allowed(block)) is not None:
        log_weights[~is_allowed] = -np.inf
    for model, log_weight in zip(measurer.phase_models, log_weights.T, strict=True):
        filtered = with_logged_phases(forward_filter(model, block), model, block)
        segments, places = filtered.segments, n_segments + filtered.segments
        errors = filtered.errors - levels[curves, places]
        errors += model.adapted_levels[segments]  # the filter has allowed for those
        differences = np.abs(errors - previous(errors, block)) / model.roughness
        differences[1:][np.diff(segments) != 0] = np.nan  # a step is no noise
        lengths = np.c_[filtered.ages, np.where(segments, filtered.earlier, np.nan)]
        lengths = _since_gap(lengths, block, model)
        progress = Progress(
            places,
            filtered.spreads,
            errors / filtered.spreads,
            model.unexplained(errors) / filtered.spreads,
            differences,
            model.log_durations(lengths.clip(0))
            - durations[curves[:, None], places[:, None] - np.arange(2)],
            lengths,
            lengths[:, 1] < model.tick / 2,
        )
        so_far = log_weight[curves] + _running_sum(block, filtered.log_densities, 1.0)
        chosen = chosen or progress
        for field, offered in zip(chosen, progress, strict=True):
            field[so_far > best] = offered[so_far > best]
        best = np.maximum(best, so_far)
        n_segments += len(model.segment_regimes)
    assert chosen is not None
    return chosen


def _since_gap(lengths: Floats, block: Block, model: PhaseModel) -> Floats:
    """Keep of a segment's age, and the last one's length, what no long gap hides."""
    times, points = block.point_times, np.arange(len(lengths))
    is_gap = np.diff(times, prepend=0) > model.settings.longest_gap * model.tick
    is_gap[block.starts[:-1]] = False
    resumed = np.maximum.accumulate(np.where(is_gap, points, -1))
    had_gap = resumed > block.starts[block.curve_of_point]
    # The filter takes a few readings to find its place again.
    seen = np.where(had_gap, times - times[resumed] - 3 * model.tick, np.inf)
    ages, earlier = lengths.T
    return np.c_[
        np.minimum(ages, seen), np.where(ages + earlier < seen, earlier, np.nan)
    ]


def _running_sum(block: Block, table: Floats, decay: float) -> Floats:
    """Sum along each curve, forgetting at a rate."""
    curves = (table[first:stop] for first, stop in pairwise(block.starts))
    return np.concatenate([lfilter([1.0], [1.0, -decay], x, axis=0) for x in curves])


def ewma_statistics(
    progress: Progress, roughness: Floats, block: Block, settings: MonitorSettings
) -> Floats:
    """Return (point, statistic, channel); white noise gives each a size of about 1.

    There is one for each EWMA span of three levels and of the roughness, whose usual
    value is given by (segment, channel). The last is for two far readings in a row.
    """
    limits = -settings.ewma_clip, settings.ewma_clip
    levels = progress.errors.clip(*limits)
    sums = _running_sum(block, np.nan_to_num(levels), 1.0)
    counts = _running_sum(block, 1.0 * ~np.isnan(levels), 1.0)
    shifts = levels - sums / counts.clip(1)  # a cycle that has run high may go on so
    floor = settings.resolution
    louder = (progress.differences + floor) / (roughness[progress.segments] + floor) - 1
    series = np.stack([levels, shifts, progress.unexplained, louder], axis=1)
    series = np.nan_to_num(series.clip(*limits))
    means = [
        _running_sum(block, series, 1 - 1 / span) * (2 / span) ** 0.5
        for span in settings.ewma_spans
    ]
    far = np.minimum(np.abs(progress.errors), np.abs(previous(progress.errors, block)))
    by_series = np.stack(means, axis=2).reshape(len(far), -1, block.n_channels)
    return np.hstack([by_series, np.nan_to_num(far)[:, None]])


def chart_values(
    progress: Progress,
    statistics: Floats,
    reference: ReferenceStatistics,
    columns: Columns,
) -> Floats:
    """Return each point's five charts.

    They are for a level, a roughness, far readings, a phase that is too long by now,
    and one that was too short.
    """
    segments = progress.segments
    oddest = np.abs(statistics).max(axis=2)
    n_spans = oddest.shape[1] // 4
    charts = np.maximum.reduceat(oddest, [0, 3 * n_spans, 4 * n_spans], axis=1)
    durations = np.flatnonzero(columns.names == "duration")
    skips = np.flatnonzero(columns.names == "skipped")
    long = reference.normal_scores(progress.lengths[:, 0], durations[segments])
    short = -reference.normal_scores(progress.lengths[:, 1], durations[segments - 1])
    skipped = reference.normal_scores(np.ones(len(segments)), skips[segments - 1])
    short = np.where(progress.has_skipped, skipped, short)
    return np.nan_to_num(np.c_[charts, long, short]).clip(0)


class Charts(NamedTuple):
    """The charts of some curves, and what they are made of."""

    values: Floats  # (point, chart)
    statistics: Floats  # (point, statistic, channel), in their usual sizes
    progress: Progress


@dataclass(frozen=True)
class OnlineScorer:
    """What was learnt of running cycles."""

    roughness: Floats  # (segment, channel), relative to the whole component's
    sizes: Floats  # (segment, statistic, channel): the usual root mean square
    scaler: Scaler  # of each chart's largest value in a cycle
    calibration: Calibration  # of the largest of those
    reference: ReferenceStatistics  # of the phases, at the fit

    @staticmethod
    def chart_scaler(largest: Floats) -> Scaler:
        """Scale the largest value of each (cycle, chart)."""
        scaler = Scaler.of(largest, LEAST_SIZE)
        # A chart that never moves, as a short phase's may, must not lead.
        return replace(scaler, centres=scaler.centres.clip(1))

    def charts(self, measurer: Measurer, cycles: Block, shifts: Floats) -> Charts:
        """Chart curves, all of whose points were observed."""
        progress = follow(measurer, cycles, shifts)
        statistics = ewma_statistics(
            progress, self.roughness, cycles, measurer.settings
        )
        statistics /= self.sizes[progress.segments]
        columns = measurer.columns.of_phases
        values = chart_values(progress, statistics, self.reference, columns)
        return Charts(values, statistics, progress)

    def p_values(
        self, measurer: Measurer, sensors: Sensors, block: Block, shifts: Floats
    ) -> Floats:
        """Return (point,); NaN before a curve's first reading and after its last."""
        readings, known_from = measurer.readings(block)
        charts = self.charts(measurer, observed(readings), shifts).values
        scores = sensors.strengths(sensors.statistics(block)).max(axis=(1, 2))
        known_from = known_from[readings.observed]
        points, oddest = known_from[known_from >= 0], self.scaler(charts).max(axis=1)
        scores[points] = np.maximum(scores[points], oddest[known_from >= 0])
        so_far = [np.maximum.accumulate(scores[a:b]) for a, b in pairwise(block.starts)]
        times = block.point_times
        first, last = block.windows[block.curve_of_point].T
        is_inside = (first <= times) & (times <= last)
        return np.where(is_inside, self.calibration(np.concatenate(so_far)), np.nan)
