"""Write realistic monitors as fixtures of the latest format, and what each must say.

``python tests/model_files/machines.py`` adds the files that are missing. The cycles
that a monitor is asked about are stored with its answers, so they never change.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from skfda_mixrhlp import RHLPMonitor, from_dataframe, phase_starts, save_model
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
    for machine in washer, press:
        path = FOLDER / f"{machine.__name__}_v{FORMAT_VERSION}.nc"
        if path.exists():
            continue
        monitor, asked = machine()
        save_model(monitor, path)
        if isinstance(asked, pd.DataFrame):
            asked.to_csv(path.with_suffix(".csv"), index=False)
        else:
            np.save(path.with_suffix(".npy"), asked)
        said = answers(monitor, cycles_of(path))
        np.savez_compressed(path.with_suffix(".npz"), **said)
        print(f"{path.name}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    main()
