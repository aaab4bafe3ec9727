"""Measure the monitor on real machines, with their cycles in recorded order.

    python tests/benchmarks/streams.py SHARED [PART ...]

SHARED holds tasks.py, service.py and data. The parts are alarms, unspoilt, cost and
ablations. The last tries the monitor without each of its settings, for about an hour.
"""

import argparse
import importlib
import sys
import warnings
from copy import deepcopy
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from common import print_machine, seconds
from faults import LONGEST, cycles, everywhere, is_named
from joblib import Parallel, delayed
from skfda import FDataGrid
from sklearn.metrics import roc_auc_score

from skfda_mixrhlp import RHLPMonitor
from skfda_mixrhlp._engine.monitoring import MonitorSettings
from skfda_mixrhlp._estimators import monitor_training

MAIN = "battery", "screw", "polishing", "solar_days"
# A set of cycles, and which of them.
OTHERS = {
    "hydraulic, first": ("hydraulic", slice(1300)),
    "hydraulic, last": ("hydraulic", slice(1465, None)),
    "polishing, last": ("polishing", slice(1300, None)),
    "screw, later": ("screw", slice(2500, 3500)),
    "battery, backwards": ("battery", slice(700, 100, -1)),
}
NEVER = 1e4
ABLATIONS = {
    "nothing": {},
    "phases": {"handicap": NEVER, "most_handicap": NEVER},
    "parts of phases": {"part_readings": NEVER},
    "resolution": {"resolution": 1e-3},
    "cap on roughness": {"caps_roughness": False},
    "dropping spikes": {"spike_height": NEVER},
    "links": {"linked_share": 1.0},
    "zones": {"n_zones": 1},
    "fading zones": {"zone_parts": 1},
    "several thresholds": {"n_thresholds": 1},
    "zone coverage": {"zone_coverage": 0.01},
    "least size": {"least_size": 1e-7},
    "floor on shares": {"least_share_spread": 0.0},
    "reconstruction": {"ridge": NEVER},
    "imputation": {"n_imputations": 0},
    "total weight": {"total_weight": 1.0},
    "loudness": {"most_loudness": 1.0},
    "high norm": {"norm_order": 2},
    "handicap": {"handicap": 0.0},
    "cap on handicap": {"most_handicap": NEVER},
    "causes first": {"puts_causes_first": False},
    "shape weight": {"shape_weight": 1.0},
    "share weight": {"share_weight": 1.0},
    "suspects": {"suspect_score": NEVER},
    "odd kinds": {"kind_distance": NEVER},
    "valley": {"kind_separation": 0.0},
    "outlying scores": {"false_discoveries": 0.0},
    "running median": {"n_recent": 1},
    "frequent refits": {"refit_interval": 200},
    "realigning": {"realign_interval": int(NEVER)},
    "noise score": {"noise_score": 0.0},
    "set-aside exemplars": {"set_aside_tolerance": 1e-9},
}


def imported(shared):
    """Also in a worker process."""
    sys.path.insert(0, str(shared))
    warnings.simplefilter("ignore", UserWarning)  # of few cycles, and of caps
    return map(importlib.import_module, ("tasks", "service"))


def fitted(X, rate, settings, contamination="auto"):
    tuned = partial(MonitorSettings, **settings)
    with mock.patch.object(monitor_training, "MonitorSettings", tuned):
        return RHLPMonitor(rate, contamination=contamination, random_state=0).fit(X)


def started(shared, name, settings):
    """Return a fitted monitor, the later cycles, their faults, and them without any."""
    tasks, service = imported(shared)
    source, rows = OTHERS.get(name, (name, slice(None)))
    data = tasks.cycles(source)
    data |= {key: data[key][rows] for key in ("X", "fault") if key in data}
    X, is_faulty, n_first = service.stream_task(data)
    curves = FDataGrid(X, data["t"])
    share = service.SCREW_CONTAMINATION if "fault" in data else "auto"
    monitor = fitted(curves[:n_first], service.RATE, settings, share)
    return monitor, curves[n_first:], is_faulty[n_first:], data["X"][n_first:]


def names_the_fault(finding, cycle, unspoilt):
    """Tell a bump, noise and a pause by what they changed; check aspect and place."""
    change = np.nan_to_num(cycle.data_matrix[0]) - np.nan_to_num(unspoilt)
    points, channels = np.nonzero(change)
    width = (np.flatnonzero(np.isfinite(unspoilt).any(axis=1))[-1] + 1) // 5
    start, end = cycle.grid_points[0].take(points[0] + np.r_[0, width], mode="clip")
    is_placed = finding.start <= end and finding.end >= start
    if np.ptp(points) > width:
        return is_placed and finding.aspect == "duration"
    is_bump = len(set(np.sign(change[points, channels]))) == 1
    aspects = ("level", "shape") if is_bump else ("texture",)
    is_plain = finding.detail.startswith(("mean", "peak", "dip", "highest", "lowest"))
    is_channel = finding.channel == channels[0]
    return is_placed and is_channel and is_plain and finding.aspect in aspects


def stream(shared, name, settings):
    """Return the figures of one stream, and its drift at the end."""
    _, service = imported(shared)
    monitor, X, is_faulty, unspoilt = started(shared, name, settings)
    p_values, named, faults = [], [], np.flatnonzero(is_faulty)
    for rows in np.split(np.arange(len(X)), np.union1d(faults, faults + 1)):
        if len(rows) == 0:
            continue
        cycle, is_artificial = X[rows], is_faulty[rows[0]] and "screw" not in name
        if is_artificial and monitor.predict(cycle) < 0:
            finding = monitor.explain(cycle).iloc[0]
            named.append(names_the_fault(finding, cycle, unspoilt[rows[0]]))
        p_values.extend(monitor.update(cycle)["p_value"])
    scores = service.stream_scores(p_values, is_faulty)
    return scores | {"named": np.mean(named or np.nan)}, monitor.drift()


def all_streams(shared, settings):
    names = [*MAIN, *OTHERS]
    results = Parallel(-1)(delayed(stream)(shared, name, settings) for name in names)
    scores, drifts = zip(*results, strict=True)
    return pd.DataFrame(scores, names), drifts[0]


def alarms(shared):
    table, battery_drift = all_streams(shared, {})
    for part in table.loc[list(MAIN)], table.loc[list(OTHERS)]:
        print(pd.concat([part, part.agg(["mean"])]).round(3).to_string())
    print(battery_drift.head(4).to_string())


def unspoilt(shared):
    """Count the alarms without the artificial faults, some of which lift the limit."""
    for name in "battery", "polishing", "solar_days":
        monitor, X, _, values = started(shared, name, {})
        verdicts = monitor.update(X.copy(data_matrix=values[: len(X)]))
        print(f"{name}: {verdicts['alarm'].mean():.3f}")


def cost(shared):
    for name in MAIN:
        monitor, X, *_ = started(shared, name, {})
        monitor.watch(X[0])  # compiles
        rounds = [
            seconds(partial(deepcopy(monitor).update, X))
            / seconds(partial(monitor.predict, X))
            for _ in range(3)
        ]
        print(f"{name}: update takes {np.median(rounds):.1f} times as long as predict")


def shuffled(shared, settings):
    """Return the AUC on the alarm tasks, and the catch after 3% of faults in them."""
    tasks, _ = imported(shared)
    rows = []
    for data in tasks.alarm_sets().values():
        A, B, is_faulty = tasks.alarm_task(data)
        scores = -fitted(A, 0.01, settings).score_samples(B)
        faults, count = B[is_faulty], max(round(0.03 * len(A)), 1)
        spoilt = fitted(np.r_[A[count:], faults[:count]], 0.01, settings)
        caught = (spoilt.predict(faults[count:]) < 0).mean()
        rows.append({"shuffled AUC": roc_auc_score(is_faulty, scores), "3%": caught})
    return dict(pd.DataFrame(rows).mean())


def generated(shared, settings):
    """Return how often faint faults are caught, and faint or gross ones named."""
    imported(shared)
    monitor = fitted(FDataGrid(cycles(200, 0)[0], range(LONGEST)), 0.01, settings)
    sizes = {"duration": (1.5, 3), "level": (2, 10), "texture": (2.2, 10)}
    faults = [
        fault
        for gross in (0, 1)
        for aspect, pair in sizes.items()
        for fault in everywhere(aspect, pair[gross], 5)
    ]
    values, edges = cycles(faults, 1)
    X = FDataGrid(values, range(LONGEST))
    first = monitor.explain(X).groupby("curve").head(1).itertuples()
    return {
        "faint, caught": (monitor.predict(X[: len(X) // 2]) < 0).mean(),
        "generated, named": np.mean(list(map(is_named, first, faults, edges))),
    }


def ablations(shared):
    for place, (name, settings) in enumerate(ABLATIONS.items()):
        row = dict(all_streams(shared, settings)[0].mean())
        jobs = (delayed(job)(shared, settings) for job in (shuffled, generated))
        for figures in Parallel(-1)(jobs):
            row |= figures
        if place == 0:
            print("without", *row, sep=" | ")
        print(f"{name:20}", *(f"{figure:.3f}" for figure in row.values()), flush=True)


if __name__ == "__main__":
    functions = alarms, unspoilt, cost, ablations
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("parts", nargs="*", default=["alarms", "unspoilt", "cost"])
    options = parser.parse_args()
    print_machine()
    for part in options.parts:
        print(f"\n{part}", flush=True)
        parts[part](options.shared.resolve())
