"""Measure how well the phases of real cycles are found, and their time left told.

    python tests/benchmarks/phases.py SHARED [--release FOLDER]

SHARED holds tasks.py, data and reference. FOLDER holds an earlier release's package,
whose fits are timed in the same run.
"""

import argparse
import importlib
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_machine, seconds
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLP

N_MARKED, QUARTER_STEP = 5, 0.25


def model(*sizes):
    whole = {"complete": True} if "complete" in MixRHLP().get_params() else {}
    return MixRHLP(*sizes, random_state=0, **whole)


def measured(tasks, name):
    data = tasks.cycles(name)
    t, (A, a, B, b) = data["t"], tasks.phase_task(data)
    train, test = FDataGrid(A, t), FDataGrid(B, t)
    starts = np.c_[np.full(len(a), t[0]), a]
    few = np.where(np.arange(len(a))[:, None] < N_MARKED, starts, np.nan)

    def judged(fitted, measure=tasks.covering):
        return measure(B, t, b, fitted.curve_change_points(test).values)

    marked = model(1).fit(train, phase_starts=starts)
    found = {
        "count given": judged(model(1, starts.shape[1]).fit(train)),
        "nothing given": judged(model().fit(train)),
        "all marked": judged(marked),
        "miss, few marked": judged(model(1).fit(train, phase_starts=few), tasks.miss),
    }
    if name in ("battery", "nylon"):
        running, _, left, plain = tasks.half_way_task(A, B, t)
        bounds = marked.time_left(FDataGrid(running, t), [0.05, 0.5, 0.95])
        low, median, high = bounds.values
        found["time left"] = np.abs(median - left).mean() / np.abs(plain - left).mean()
        found["90% holds"] = np.mean((low <= left) & (left <= high))
    return found


def fitting_time(tasks):
    """Return the seconds of default fits to all sets, once compiled."""
    sets = map(tasks.cycles, tasks.PHASE_SETS)
    curves = [FDataGrid(tasks.phase_task(data)[0], data["t"]) for data in sets]
    return seconds(lambda: [model().fit(each) for each in curves], repeats=3)


def report(tasks, shared):
    table = pd.DataFrame({name: measured(tasks, name) for name in tasks.PHASE_SETS}).T
    rival = pd.read_csv(shared / "reference" / "phases.csv", index_col="set").DTW_miss
    ratios = (table["miss, few marked"] + QUARTER_STEP) / (rival + QUARTER_STEP)
    table.loc["mean"] = table.mean()
    print(table.assign(DTW=rival).round(3).to_string())
    print(f"Miss over DTW's, geometric mean: {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("--release")
    parser.add_argument("--time-only", action="store_true")
    options = parser.parse_args()
    sys.path.insert(0, str(options.shared))
    tasks = importlib.import_module("tasks")
    warnings.filterwarnings("ignore", "The search for")
    if options.time_only:
        print(fitting_time(tasks))
        sys.exit()
    print_machine()
    report(tasks, options.shared)
    if options.release:
        command = [sys.executable, __file__, options.shared, "--time-only"]
        environment = os.environ | {"PYTHONPATH": options.release}
        theirs = float(subprocess.check_output(command, env=environment))
        print(
            f"Time of the fits over the release's: {fitting_time(tasks) / theirs:.2f}"
        )
