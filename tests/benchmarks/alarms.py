"""Measure the monitor: its AUC, its false alarms, its findings and its speed.

    python tests/benchmarks/alarms.py SHARED [PART ...] [--aeon PYTHON]

SHARED holds tasks.py, data and reference. The parts are real, one_class, rate, faults
and speed. The last compares with aeon's ROCKAD, which PYTHON must have.
"""

import argparse
import importlib
import pickle
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_machine, seconds
from faults import LONGEST, cycles, everywhere, is_named
from rivals import gapless
from skfda import FDataGrid
from sklearn.metrics import roc_auc_score

from skfda_mixrhlp import RHLPMonitor

PLAIN = {"long": 1.8, "short": 0.5, "level": 4.0, "texture": 3.0}
SIZES = {
    "long": [1.3, 1.4, 1.5, 1.6, 1.8],
    "short": [0.7, 0.6, 0.5, 0.4],
    "level": [1, 1.5, 2, 3, 4, 10],
    "texture": [1.5, 2, 2.5, 3, 5],
}
ROCKAD = """
import pickle, sys, time
from aeon.anomaly_detection.collection import ROCKAD
sets, times = pickle.load(sys.stdin.buffer), []
for A, B in [(sets[0][0][:12], sets[0][1][:2]), *sets]:  # the first compiles
    start = time.perf_counter()
    ROCKAD(random_state=0).fit(A).predict(B)
    times.append(time.perf_counter() - start)
print(*times[1:])
"""


def fitted(X, rate=0.05):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of few cycles, and of caps
        return RHLPMonitor(rate, random_state=0).fit(X)


def judged(A, B, is_faulty):
    monitor = fitted(A)
    margins = monitor.decision_function(B)
    watched = monitor.first_alarm(B[~is_faulty]).notnull()
    return {
        "AUC": roc_auc_score(is_faulty, -margins),
        "false alarms": (margins[~is_faulty] < 0).mean(),
        "while watching": float(watched.mean()),
    }


def show(rows, reference=None):
    table = pd.DataFrame(rows).T
    if reference is not None:
        table["ROCKAD"] = pd.read_csv(reference, index_col="set")["ROCKAD"]
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string(), flush=True)


def real(tasks, shared, _):
    sets = tasks.alarm_sets().items()
    rows = {name: judged(*tasks.alarm_task(data)) for name, data in sets}
    show(rows, shared / "reference" / "alarms.csv")


def one_class(tasks, shared, _):
    reference, rows = shared / "reference" / "one_class.csv", {}
    for name in pd.read_csv(reference)["set"]:
        data = np.load(next(tasks.DATA.glob(f"*/{name}.npz")))
        keys = "X_train", "y_train", "X_test", "y_test"
        rows[name] = judged(*tasks.one_class_task(*(data[key] for key in keys)))
    show(rows, reference)


def generated(faults, seed):
    values, edges = cycles(faults, seed)
    return FDataGrid(values, np.arange(LONGEST)), edges


def rate(*_):
    """Count the false alarms of five monitors, each on a thousand new cycles."""
    rows = {}
    for seed in range(5):
        monitor, (X, _) = fitted(generated(200, seed)[0]), generated(1000, 100 + seed)
        found = {"whole": monitor.p_values(X), "watching": monitor.watch(X).min("time")}
        rows[seed] = {
            f"{name} at {level}": float((p <= level).mean())
            for name, p in found.items()
            for level in (0.01, 0.05)
        }
    show(rows)


def faults(*_):
    """A phase shows that it was short only when the next begins: it gets 3 readings."""
    monitor, rows = fitted(generated(200, 0)[0], 0.01), {}
    for kind, sizes in SIZES.items():
        for size in sizes:
            aspect = "duration" if kind in ("long", "short") else kind
            known = everywhere(aspect, size, 10)
            X, edges = generated(known, 1)
            first = monitor.explain(X).groupby("curve").head(1).itertuples()
            ends = edges[np.arange(len(known)), [fault.phase + 1 for fault in known]]
            is_early = monitor.first_alarm(X).values < ends + 3 * (kind == "short")
            rows[kind, size] = {
                "caught": (monitor.predict(X) < 0).mean(),
                "named": np.mean(list(map(is_named, first, known, edges))),
                "by the phase's end": is_early.mean(),
            }
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string())
    print(
        "plain faults", PLAIN, table.loc[list(PLAIN.items())].mean().round(3), sep="\n"
    )
    caught = table[table["caught"] >= 0.95].groupby(level=0).head(1)
    print("smallest of which 95% are caught:", caught.index.tolist())


def for_aeon(A, B):
    """Hold each curve at its last value, and standardise each channel."""
    mean, spread = np.nanmean(A, axis=(0, 1)), np.nanstd(A, axis=(0, 1))
    return [gapless((X - mean) / np.where(spread > 0, spread, 1)) for X in (A, B)]


def speed(tasks, _, python):
    sets = {name: tasks.alarm_task(data) for name, data in tasks.alarm_sets().items()}
    given = pickle.dumps([for_aeon(A, B) for A, B, _ in sets.values()])

    def ours(A, B, _):
        start = time.perf_counter()
        monitor = fitted(A)
        monitor.score_samples(B)
        took, running = time.perf_counter() - start, B[:1].copy()
        running[:, tasks.lengths(running)[0] // 2 :] = np.nan
        return took, 1000 * seconds(lambda: monitor.watch(running), 9)

    def one_round():
        found = [ours(*task) for task in sets.values()]
        reply = subprocess.check_output([python, "-c", ROCKAD], input=given)
        return np.c_[found, np.array(reply.splitlines()[-1].split(), float)]

    # Both take turns, as a machine's speed drifts. The median leaves compiling out.
    medians = np.median([one_round() for _ in range(5)], axis=0)
    table = pd.DataFrame(medians, list(sets), ["seconds", "one look, ms", "ROCKAD"])
    print(table.round(2).to_string())
    ratio = np.exp(np.log(table["seconds"] / table["ROCKAD"]).mean())
    print(f"time over ROCKAD's, geometric mean: {ratio:.2f}")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (real, one_class, rate, faults, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--aeon", default=sys.executable)
    options = parser.parse_args()
    sys.path.insert(0, str(options.shared))
    print_machine()
    for part in options.parts:
        print(f"\n{part}")
        parts[part](importlib.import_module("tasks"), options.shared, options.aeon)
