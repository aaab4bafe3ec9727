"""Plain summaries of each phase, as a user would work them out."""

import numpy as np

from ...._typing import Floats
from ...data import Block
from .measurer import Measurer
from .phases import PhasedCycles

SUMMARIES = "mean", "min", "max", "noise"


def summarise(measurer: Measurer, block: Block) -> tuple[Floats, Floats, Floats]:
    """Return components, durations (curve, regime), and (curve, regime, channel, 4).

    The last are the `SUMMARIES`. The noise is the mean absolute difference between
    successive errors, as a standard deviation of white noise.
    """
    sensors, n_regimes = measurer.sensors, int(measurer.mixture.n_regimes.max())
    components = np.empty(block.n_curves)
    durations = np.full((block.n_curves, n_regimes), np.nan)
    live = np.full((*durations.shape, sensors.is_live.sum(), len(SUMMARIES)), np.nan)
    for k, rows, aligned in measurer.aligned(measurer.readings(block)[0]):
        model = measurer.phase_models[k]
        cycles = PhasedCycles(model, model.reconsidered(aligned))
        values = aligned.block.values
        means, counts = cycles.mean(values, "segment")
        noises, n_steps = cycles.mean(
            cycles.noise_differences * np.pi**0.5 / 2, "segment"
        )
        channels = np.arange(values.shape[1])
        lows, highs = (
            np.where(counts > 0, values[cycles.argmax(sign * values), channels], np.nan)
            for sign in (-1, 1)
        )
        components[rows] = k
        for regime in np.unique(model.segment_regimes):
            is_in = model.segment_regimes == regime
            durations[rows, regime] = np.diff(cycles.edges)[:, is_in].sum(axis=1)
            parts = [
                _mean(means[:, is_in], counts[:, is_in]),
                np.fmin.reduce(lows[:, is_in], axis=1),
                np.fmax.reduce(highs[:, is_in], axis=1),
                _mean(noises[:, is_in], n_steps[:, is_in]),
            ]
            live[rows, regime] = np.stack(parts, axis=-1)
    summaries = np.full((*durations.shape, block.n_channels, len(SUMMARIES)), np.nan)
    summaries[:, :, sensors.is_live] = live
    return components, durations, summaries


def _mean(means: Floats, counts: Floats) -> Floats:
    totals = counts.sum(axis=1)
    return np.nansum(means * counts, axis=1) / np.where(totals > 0, totals, np.nan)
