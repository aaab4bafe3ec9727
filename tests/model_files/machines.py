"""Write realistic monitors and a finder as fixtures, and what each must say.

``python tests/model_files/machines.py`` adds the files that are missing. The cycles
that a monitor is asked about are stored with its answers, so they never change.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from skfda_mixrhlp import (
    CycleFinder,
    RHLPMonitor,
    from_dataframe,
    phase_starts,
    save_model,
)
from skfda_mixrhlp._files.schema import FORMAT_VERSION

FOLDER = Path(__file__).parent / "machines"
COLUMNS = {"curve": "batch", "time": "stamp", "origin": "curve"}
TAGS = ["power", "drum"]


def washer():
    """A plant's log, with dates, two named channels and the controller's steps."""
    from washes import log_of, minutes

    lengths = minutes(38) // 2 + 2
    lengths[33, 2] *= 2
    lengths[34, 3] = 0
    log = log_of(lengths).round(dict.fromkeys(TAGS, 2))
    log.loc[(log.batch == "B35") & (log.step == "heat"), "power"] += 300
    log = log[(log.batch != "B36") | ~log.step.isin(["rinse", "spin"])]
    is_past = log.batch.str[1:].astype(int) < 32
    starts = phase_starts(log[is_past], phase="step", **COLUMNS)
    log = log.drop(columns="step")
    monitor = RHLPMonitor(0.05, random_state=0)
    monitor.fit(
        from_dataframe(log[is_past], values=TAGS, **COLUMNS), phase_starts=starts
    )
    return monitor, log[~is_past]


def press():
    """Two recipes, two channels that move together and a set point; then faults."""
    from faults import Fault, cycles

    faults = [Fault("level", 2, 0, 8), Fault("texture", 3, 0, 5)]
    faults += [Fault("duration", 1, 0, 2), *[None] * 5]
    values = cycles([None] * 40 + faults, 0)[0][:, ::2]
    values[::2] = 8 - values[::2]
    noise = np.random.default_rng(0).normal(0, 0.1, values.shape[:2])
    values[..., 1] = 0.2 * values[..., 1] + values[..., 0] + noise
    values = np.dstack([values, 0 * noise + 0 * values[..., 0] + 180])
    values[43, 20:23, 0] = -9999
    values[44, 15:45, 1] = values[44, 15, 1]
    values[45, 25:35] = np.nan
    values[46, 30:40, 2] = 185
    monitor = RHLPMonitor(0.05, random_state=0).fit(values[:40])
    assert monitor.model_.n_components_ == 2
    return monitor, values[40:]


def oven():
    """A set point, a heater that has worn far, and two confirmed cycles."""
    rng = np.random.default_rng(0)
    heats, heatings = (
        rng.uniform(78, 82, 100),
        np.r_[[12] * 30, np.linspace(12, 30, 70)],
    )
    values = np.full((100, 75), np.nan)
    for row, heat, heating in zip(values, heats, heatings, strict=True):
        lengths = np.rint([10, heating, 14] * rng.normal(1, 0.04, 3)).astype(int)
        row[: lengths.sum()] = rng.normal(np.repeat([20, heat, 50], lengths), 0.5)
    values[[60, 70, 95], 14:20] -= [[9], [-9], [6]]
    values, settings = values.round(2), pd.DataFrame({"heat": heats.round(1)})
    monitor = RHLPMonitor(0.05, random_state=0)
    monitor.fit(values[:30], conditions=settings[:30])
    monitor.update(values[30:85], conditions=settings[30:85])
    monitor.confirm(values[[60, 70]], [True, False], conditions=settings.iloc[[60, 70]])
    assert monitor._state.measurer.phase_models[0].adaptation is not None
    return monitor, {"X": values[85:], "heat": settings["heat"][85:].to_numpy()}


def finder():
    """The washer's log without its batch numbers, cut by three marked cycles."""
    from washes import log_of, minutes

    log = log_of(minutes(9) // 2 + 2).round(dict.fromkeys(TAGS, 2))
    log["stamp"] = pd.date_range("2024-01-01", periods=len(log), freq="min")
    marks = log.groupby("batch")["stamp"].agg(["first", "last"])[:3]
    log = log[["stamp", *TAGS]]
    return CycleFinder("stamp").fit(log, marks), log[:-10]


def cycles_of(path):
    """Return the cycles that the monitor at a path is asked about."""
    if path.with_suffix(".npy").exists():
        return np.load(path.with_suffix(".npy"))
    log = pd.read_csv(path.with_suffix(".csv"), parse_dates=["stamp"])
    return from_dataframe(log, values=TAGS, **COLUMNS)


def answers(monitor, X):
    """Return all that a monitor says of some cycles, as arrays of numbers or text."""
    said = {
        name: np.asarray(getattr(monitor, name)(X))
        for name in ("decision_function", "p_values", "watch", "first_alarm")
    }
    said |= {f"explain {name}": column for name, column in monitor.explain(X).items()}
    return {name: _plain(values) for name, values in said.items()}


def further_verdicts(monitor, asked):
    """Return what an updated monitor says as it goes on."""
    X, conditions = asked["X"], pd.DataFrame({"heat": asked["heat"]})
    said = dict(monitor.update(X, conditions=conditions).items())
    said["reasons"] = monitor.reasons(X, conditions=conditions)
    said["watch"] = monitor.watch(X, conditions=conditions)
    said |= {f"drift {name}": column for name, column in monitor.drift().items()}
    return {name: _plain(values) for name, values in said.items()}


def cuts(finder, path):
    """Return what a finder says of the log that is stored beside it."""
    log = pd.read_csv(path.with_suffix(".csv"), parse_dates=["stamp"])
    said = dict(finder.spans(log).items()) | {"template": finder.template_.data_matrix}
    return {name: _plain(values) for name, values in said.items()}


def says(model, path):
    """Return the answers of the fixture at a path. An updated monitor moves on."""
    if isinstance(model, CycleFinder):
        return cuts(model, path)
    if path.with_suffix(".asked.npz").exists():
        return further_verdicts(model, np.load(path.with_suffix(".asked.npz")))
    return answers(model, cycles_of(path))


def _plain(values):
    values = np.asarray(values)
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.dtype.kind != "O":
        return values
    cells = [x.total_seconds() if isinstance(x, pd.Timedelta) else x for x in values]
    is_numeric = all(isinstance(cell, float) for cell in cells)
    return np.array(cells, float if is_numeric else str)


def main():
    FOLDER.mkdir(exist_ok=True)
    for machine in washer, press, oven, finder:
        path = FOLDER / f"{machine.__name__}_v{FORMAT_VERSION}.nc"
        if path.exists():
            continue
        model, asked = machine()
        save_model(model, path)
        if isinstance(asked, pd.DataFrame):
            asked.to_csv(path.with_suffix(".csv"), index=False)
        elif isinstance(asked, dict):
            np.savez_compressed(path.with_suffix(".asked.npz"), **asked)
        else:
            np.save(path.with_suffix(".npy"), asked)
        np.savez_compressed(path.with_suffix(".npz"), **says(model, path))
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    main()
