"""Measure the monitor as its owner meets it. streams.py has the recorded order.

    python tests/benchmarks/in_service.py SHARED [PART ...] [--runs N]

SHARED holds tasks.py, service.py and data. The parts are history, drift, conditions,
band, logger, reasons and channels.
"""

import argparse
import importlib
import sys
import tracemalloc
import warnings
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_machine, seconds
from faults import LONGEST, cycles, shifted_cycles
from skfda import FDataGrid
from sklearn.metrics import roc_auc_score
from usual_band import share_in_band

from skfda_mixrhlp import RHLPMonitor

SETS = (
    "battery",
    "dryer",
    "ecg",
    "hydraulic",
    "nylon",
    "polishing",
    "screw",
    "solar_days",
    "switch",
)


def fitted(X, rate, contamination="auto", **keywords):
    monitor = RHLPMonitor(rate, contamination=contamination, random_state=0)
    return monitor.fit(X, **keywords)


def named(data, X):
    return FDataGrid(X, data["t"], coordinate_names=list(map(str, data["channels"])))


def show(rows):
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string(), flush=True)


def history(tasks, service, _):
    """Fit on 500 screws as recorded, and on the alarm tasks with 3% of faults."""
    data, rows = tasks.cycles("screw"), {}
    for first in 0, 1500, 3000:
        X, is_faulty = (data[key][first : first + 1000] for key in ("X", "fault"))
        monitor = fitted(X[:500], 0.01, service.SCREW_CONTAMINATION)
        is_alarm, is_faulty = monitor.predict(X[500:]) < 0, is_faulty[500:]
        rows[f"screws from {first}"] = {
            "caught": is_alarm[is_faulty].mean(),
            "false": is_alarm[~is_faulty].mean(),
        }
    show(rows)
    rows = {}
    for name, data in tasks.alarm_sets().items():
        A, B, is_faulty = tasks.alarm_task(data)
        moved = np.flatnonzero(is_faulty)[: max(round(0.03 * len(A)), 1)]
        B, is_faulty, faults = (
            np.delete(B, moved, 0),
            np.delete(is_faulty, moved),
            B[moved],
        )
        rows[name] = {}
        for key, X in {"clean": A, "3%": np.r_[A[len(moved) :], faults]}.items():
            is_alarm = fitted(X, 0.01).predict(B) < 0
            rows[name][f"{key}, caught"] = is_alarm[is_faulty].mean()
            rows[name][f"{key}, false"] = is_alarm[~is_faulty].mean()
    show(rows)


def drift(_, __, n_runs):
    """Run 500 steady cycles, and 40 after a change of 1.5 standard deviations."""

    def timed(values):
        return FDataGrid(values, np.arange(LONGEST))

    rows = []
    for run in range(n_runs):
        monitor = fitted(timed(cycles(100, run)[0]), 0.01)
        steady = timed(cycles(500, 1000 + run)[0])
        verdicts = [monitor.update(steady[:60])]
        row = {}
        for aspect in "duration", "level":
            phase, channel, changed = run % 5, run % 2, deepcopy(monitor)
            values = shifted_cycles(40, 2000 + run, aspect, phase, channel, 1.5)
            row[f"{aspect} reported"] = changed.update(timed(values))["drifted"].any()
            first = changed.drift().head(1).to_dict("records")
            starts = monitor.model_.durations_["median"].cumsum().to_numpy()
            middle = cycles(50, 0)[1][:, phase : phase + 2].mean()
            row[f"{aspect} first"] = bool(first) and (
                (first[0]["aspect"], first[0]["channel"])
                == (aspect, channel if aspect == "level" else None)
                and not pd.isna(first[0]["regime"])
                and first[0]["regime"] == np.searchsorted(starts, middle)
            )
        verdicts = pd.concat([*verdicts, monitor.update(steady[60:])])
        row["steady drifted"] = verdicts["drifted"].any()
        rows.append(row | {"steady alarms": verdicts["alarm"].mean()})
    print(pd.DataFrame(rows).mean().round(3).to_string())


def conditions(_, service, __):
    A, known, B, right, wrong = service.rig_task()
    monitor = fitted(A, service.RATE, conditions=known)
    good, odd = (monitor.p_values(B, conditions=c).values for c in (right, wrong))
    auc = roc_auc_score(np.arange(2 * len(B)) >= len(B), -np.r_[good, odd])
    false, caught = ((p_values <= service.RATE).mean() for p_values in (good, odd))
    print(f"AUC {auc:.3f}, false alarms {false:.3f}, caught {caught:.3f}")


def good_halves(tasks, name):
    """Return a set, a monitor of some of its good cycles, and up to 100 others."""
    data = tasks.cycles(name)
    is_good = ~data.get("fault", np.zeros(len(data["X"]), bool))
    train, test = tasks.halves(data, is_good, 100)
    return data, fitted(named(data, data["X"][train]), 0.05), data["X"][test]


def band(tasks, *_):
    """Count the readings of good cycles that the plotted band holds."""
    rows = {}
    for name in SETS:
        data, monitor, X = good_halves(tasks, name)
        X = named(data, X[:20])
        shares = [
            share_in_band(monitor, X, range(len(X)), channel)
            for channel in X.coordinate_names
        ]
        rows[name] = {"all channels": np.mean(shares), "the worst": min(shares)}
    show(rows)


def logger(tasks, *_):
    """Count the alarms of good cycles that were logged in other ways."""
    rows, rng = {}, np.random.default_rng(0)
    for name in SETS:
        data, monitor, X = good_halves(tasks, name)
        lengths, points = tasks.lengths(X)[:, None], np.arange(X.shape[1])
        gaps = points / lengths - rng.uniform(0.1, 0.8, lengths.shape)
        is_inside = (points > 0) & (points < lengths - 1)
        losses = {
            "as logged": False,
            "5% lost": rng.random(X.shape[:2]) < 0.05,
            "half the rate": points % 2 == 1,
            "a gap of a tenth": (gaps > 0) & (gaps < 0.1),
        }
        rows[name] = {}
        for way, is_lost in losses.items():
            kept = np.where((is_lost & is_inside)[..., None], np.nan, X)
            rows[name][way] = (monitor.predict(named(data, kept)) < 0).mean()
    show(rows)


def reasons(tasks, service, _):
    """Print the reasons of twenty alarms on each of three sets, to be read."""
    for name in "screw", "switch":
        data = tasks.cycles(name)
        train, _ = tasks.halves(data, ~data["fault"], 200)
        monitor = fitted(named(data, data["X"][train]), 0.02)
        rows = np.random.default_rng(0).permutation(np.flatnonzero(data["fault"]))[:20]
        texts = monitor.reasons(named(data, data["X"][rows]))
        for kind, text in sorted(zip(data["fault_kind"][rows], texts, strict=True)):
            print(f"{name}, {kind}: {text}")
    data = tasks.cycles("battery")
    X, n_first = named(data, data["X"]), 100
    monitor = fitted(X[:n_first], service.RATE)
    monitor.update(X[n_first:])
    texts = monitor.reasons(X[n_first:])
    for row, text in texts[texts != ""].head(20).items():
        print(f"battery, cycle {n_first + row}: {text}")


def channels(*_):
    def tagged(n_tags, spread):
        rng = np.random.default_rng(0)
        levels, frames = rng.uniform(0, 10, (n_tags, 4)), []
        for _ in range(40):
            steps = np.repeat(range(4), rng.integers(18, 23, 4))
            times = np.arange(len(steps)) + spread * rng.random((n_tags, len(steps)))
            series = map(pd.Series, rng.normal(levels[:, steps], 0.3), times)
            frames.append(pd.DataFrame(dict(enumerate(series))).sort_index())
        return [frame.rename_axis("time") for frame in frames]

    rows = {}
    for n_tags, spread in (20, 0), (200, 0), (20, 0.9):
        X = tagged(n_tags, spread)
        fitted(X[:5], 0.2)
        took = seconds(lambda X=X: fitted(X, 0.2).predict(X))
        tracemalloc.start()
        fitted(X, 0.2).predict(X)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[f"{n_tags} tags, {'own' if spread else 'shared'} stamps"] = took, peak
    table = pd.DataFrame(rows, ["time", "memory"]).T
    print((table / table.iloc[0]).round(1).to_string())


if __name__ == "__main__":
    functions = history, drift, conditions, band, logger, reasons, channels
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=40)
    options = parser.parse_args()
    sys.path.insert(0, str(options.shared))
    warnings.simplefilter("ignore", UserWarning)  # of few cycles, and of caps
    print_machine()
    modules = [importlib.import_module(name) for name in ("tasks", "service")]
    for part in options.parts:
        print(f"\n{part}", flush=True)
        parts[part](*modules, options.runs)
