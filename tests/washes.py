"""Cycles of a washing machine, whose phases are known."""

import numpy as np
import pandas as pd

PHASES = ["fill", "heat", "wash", "rinse", "spin"]
WATTS = np.array([200.0, 2000, 500, 1100, 1600])
MINUTES = np.array([8, 16, 24, 12, 10])
NOISE = 40.0


def minutes(n_curves, seed=0, spread=0.15):
    """Return the number of readings, one a minute, in each (curve, phase)."""
    factors = np.random.default_rng(seed).normal(1, spread, (n_curves, len(PHASES)))
    return (MINUTES * factors).round().astype(int)


def washes(lengths, seed=0, watts=WATTS):
    """Return a Series for each row of `lengths`."""
    rng = np.random.default_rng(seed)
    values = [rng.normal(np.repeat(watts, own), NOISE) for own in lengths]
    return [pd.Series(own, np.arange(len(own), dtype=float)) for own in values]


def starts(lengths):
    """Return the time of each phase's first reading."""
    return pd.DataFrame(1.0 * (np.cumsum(lengths, axis=1) - lengths), columns=PHASES)


def padded(curves):
    """Return (curve, time), with NaN after each one's end."""
    return pd.DataFrame(curves).reset_index(drop=True)


def log_of(lengths, seed=0):
    """Return a plant's log, with a batch on each day and two channels."""
    rng, tables = np.random.default_rng(seed), []
    for day, (power, own) in enumerate(
        zip(washes(lengths, seed), lengths, strict=True)
    ):
        first = pd.Timestamp("2024-05-01 07:00", tz="UTC") + pd.Timedelta(days=day)
        columns = {
            "batch": f"B{day}",
            "stamp": first + pd.to_timedelta(power.index, unit="min"),
            "power": power.to_numpy(),
            "drum": rng.normal(np.repeat([0, 50, 50, 80, 900], own), 10),
            "step": np.repeat(PHASES, own),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
