"""Fit a monitor's model and its limits, on a bounded sample of the cycles."""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from .._engine.data import (
    Block,
    ChunkedCurves,
    Curves,
    GridCurves,
    Piece,
    RaggedCurves,
    channel_step,
    load_all,
    merge_repeats,
    resample,
    sample_rows,
    sampling_step,
)
from .._engine.monitoring import (
    MonitorFit,
    MonitorSettings,
    MonitorState,
    TrainingCycles,
    fit_monitor,
)
from .._engine.paper import Fit, likeliest_components
from .._input import Layout, warn_user
from .._input.absence import WeightedSubset
from .._output.per_curve import Assigner
from .._typing import Bools, Floats, Ints
from .execution import per_curve
from .mixrhlp import MixRHLP
from .monitor_input import GivenCycles, fingerprints_of, warn_of_fill_values
from .training import Training

_FEWEST = 4  # cycles: three to measure a spread, and one to hold out
_SAMPLE = 128  # the fewest curves in one of the engine's samples
_CALIBRATED = 256, 2**14  # cycles: enough to show what is usual, and what memory holds
_ALARMS_SEEN = 10  # among the cycles that calibrate, if there are enough
_UNSYNCHRONISED = 0.5  # the step between rows, over that between a channel's readings


class TrainedMonitor(NamedTuple):
    """What a fit gives."""

    state: MonitorState
    is_set_aside: Bools  # of each curve that has a weight


@dataclass(frozen=True)
class _Sample:
    piece: Piece  # of distinct curves
    rows: Ints  # the place of each among the curves that have a weight
    drawn: Ints  # the places of all that were drawn, copies too
    places: Ints  # of each of those in the piece


def train_monitor(
    model: MixRHLP,
    given: WeightedSubset,
    training: Training,
    layout: Layout,
    covariates: Floats | None,
    rate: float,
    contamination: float | None,
) -> TrainedMonitor:
    """Fit `model` too. The `covariates` are those of the curves that have a weight."""
    sample = _draw(training.curves, model.random_state, rate)
    synchronised = replace(
        training, curves=_synchronised(training.curves, sample.piece)
    )
    fit = model._fit_training(synchronised, given.domain)

    def monitor_of(fit: Fit, known_faults: Bools | None) -> MonitorFit:
        block = Block.of(_synchronised(sample.piece, sample.piece).load(), fit.scaling)
        fingerprints = fingerprints_of(Block.of(sample.piece, fit.scaling))
        if covariates is not None:
            block = replace(block, covariates=covariates[sample.rows])
        if training.starts is not None:
            block = replace(
                block, phase_starts=fit.scaling.times(training.starts[sample.rows])
            )
        assigner, components = Assigner([fit]), range(fit.parameters.n_components)
        segments = [assigner.changes(given.domain, (0, k)) for k in components]
        known = TrainingCycles(
            block, sample.rows, fingerprints, contamination, known_faults
        )
        return fit_monitor(
            fit.parameters, segments, fit.scaling, known, MonitorSettings()
        )

    monitor = monitor_of(fit, None)
    doubtful_share = monitor.doubtful_share
    if _has_misled(monitor.is_set_aside, monitor.components, sample, training):
        # Else a new fault would be aligned as one of a recipe that has no good cycles.
        kept = sample.drawn[~monitor.is_set_aside[sample.places]]
        fit = model._fit_training(synchronised.take(kept), given.domain)
        assign = partial(likeliest_components, fit.parameters)
        fit = replace(fit, labels=per_curve(assign, training.curves, fit.scaling))
        monitor = monitor_of(fit, monitor.is_set_aside)
    model._adopt(model._with_absent(fit, given), given.domain)

    state = monitor.state
    warn_of_fill_values(
        state.measurer.sensors, sample.piece, "They do not show what is usual."
    )
    _warn_of_limits(sample.piece, rate)
    _warn_of_second_kind(doubtful_share)
    is_set_aside = np.zeros(training.curves.n_curves, bool)
    if len(sample.drawn) < len(is_set_aside) and monitor.is_set_aside.any():
        cycles = GivenCycles(training.curves, layout, fit.scaling, covariates)
        scores = np.concatenate(cycles.map(state.scores))
        is_set_aside = scores > state.limits.calibration.scores[-1]
    is_set_aside[sample.drawn] = monitor.is_set_aside[sample.places]
    return TrainedMonitor(state, is_set_aside)


def _draw(curves: Curves, seed: int, rate: float) -> _Sample:
    enlarge = ceil(np.clip(_ALARMS_SEEN / rate, *_CALIBRATED) / _SAMPLE)
    drawn, chosen = sample_rows(curves, seed, enlarge)
    (loaded,) = load_all([chosen])
    piece, places = merge_repeats(loaded)
    if piece.n_curves < _FEWEST:
        raise ValueError(
            f"X has {piece.n_curves} sample(s) that differ, and a monitor needs "
            f"{_FEWEST} to learn how good cycles vary, and {_needed(rate)} to "
            f"vouch for false_alarm_rate={rate:g}. Pass more cycles."
        )
    return _Sample(piece, drawn[np.unique(places, return_index=True)[1]], drawn, places)


def _synchronised(curves: Curves, sample: Piece) -> Curves:
    """Put channels that have stamps of their own on one step; rows cost time."""
    if isinstance(curves, ChunkedCurves) or not np.isnan(sample.values).any():
        return curves
    times, values, _ = _end_to_end(sample)
    step = channel_step(times, values)
    if sampling_step(times[~np.isnan(values).all(axis=1)]) > _UNSYNCHRONISED * step:
        return curves
    resampled = resample(*_end_to_end(curves.load()), step)
    return curves if resampled is None else RaggedCurves(*resampled[:3], curves.weights)


def _end_to_end(piece: Piece) -> tuple[Floats, Floats, Ints]:
    if isinstance(piece, GridCurves):
        starts = np.arange(piece.n_curves + 1) * len(piece.times)
        values = piece.values.reshape(-1, piece.n_channels)
        return np.tile(piece.times, piece.n_curves), values, starts
    return piece.times, piece.values, piece.starts


def _has_misled(
    is_set_aside: Bools, components: Ints, sample: _Sample, training: Training
) -> bool:
    """Tell whether faults are most of a component, or many in any."""
    if training.starts is not None:
        kept = training.starts[sample.rows[~is_set_aside]]
        if np.isnan(kept).all(axis=0).any():  # the phases are known from faults alone
            return False
    shares = np.bincount(components, is_set_aside) / np.bincount(components).clip(1)
    return bool(shares.max() > 0.15 and is_set_aside.sum() > 2)


def _needed(rate: float) -> int:
    return max(ceil(1 / rate - 1 - 1e-9), _FEWEST)


def _warn_of_limits(sample: Piece, rate: float) -> None:
    weights = np.ones(sample.n_curves) if sample.weights is None else sample.weights
    count = round(weights.sum() ** 2 / (weights @ weights))  # after Kish
    if count < _needed(rate):
        cycles = f"{sample.n_curves} distinct cycles"
        if count < sample.n_curves:
            cycles += f", whose weights or copies make them worth {count},"
        warn_user(
            f"{cycles} are too few to vouch for false_alarm_rate={rate:g}, which needs "
            f"{_needed(rate)}. A gross fault still raises an alarm, but the true rate "
            "may differ. Pass more cycles, or a rate of "
            f"{ceil(1000 / (count + 1)) / 1000:g} or more."
        )


def _warn_of_second_kind(share: float) -> None:
    if share > 0:
        enough = min(ceil(14 * share) / 10, 0.45)
        warn_user(
            f"{share:.0%} of the cycles start as the others do, and then go another "
            "way. They were taken for a recipe, so their like will raise no alarm. If "
            f"they are faults, pass contamination={enough:g}; if they are good, "
            "contamination=0.05 says so."
        )
