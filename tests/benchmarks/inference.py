"""Measure the classifier's intervals, reasons, sets and features.

python tests/benchmarks/inference.py bootstrap [--draws N] [--resamples N] [--only CASE]
python tests/benchmarks/inference.py explain [--draws N]
python tests/benchmarks/inference.py novelty FOLDER [--only NAME ...]
python tests/benchmarks/inference.py features FILE

FOLDER has an .npz file for each set, with t, X_train, y_train, X_test and y_test. FILE
has cycles X in recorded order, their times t, and a number for each in quality.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from common import print_machine

from skfda_mixrhlp import MixRHLPClassifier, bootstrap

import truths  # isort: skip

BOOTSTRAP_CASES = {
    "jitter and offsets": {},
    "soft changes": {"softness": 0.03},
    "offsets alone": {"jitter": 0.0},
    "neither": {"jitter": 0.0, "offset": 0.0},
}


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def holds(interval, truth):
    return (interval[0] <= truth) & (truth <= interval[1])


def coverages(seed, n_resamples, softness=0.0, **case):
    """Tell how many of one draw's 90% intervals hold the truth."""
    X, y = truths.two_components(seed=seed, softness=softness, **case)
    clf, fit_time = timed(MixRHLPClassifier(random_state=0).fit, X, y)
    result, took = timed(bootstrap, clf, X, y, n_resamples=n_resamples, random_state=0)
    means = truths.true_means(softness, seed)
    curves, changes = result.mean_curves().values, result.change_points().values
    weights = result.weights().values
    held = {"mean curve": [], "change points": [], "weights": []}
    for label, k in np.ndindex(2, 2):
        mixture = clf.estimators_[label]
        errors = mixture.templates_.data_matrix[..., 0] - means[label, k]
        fitted = (errors**2).mean(axis=1).argmin()
        true_changes = truths.true_changes(seed)[label, k]
        misses = np.abs(mixture.change_points_.values[fitted] - true_changes[:, None])
        nearest = np.nanargmin(misses, axis=1)
        held["mean curve"] += [holds(curves[:, label, fitted], means[label, k])]
        held["change points"] += [holds(changes[:, label, fitted, nearest], true_changes)]
        held["weights"] += [holds(weights[:, label, fitted], truths.WEIGHTS[label, k])]
    pooled = np.einsum("lk,lkt->lt", truths.WEIGHTS, means)
    held["difference"] = holds(result.difference(0, 1).values, pooled[0] - pooled[1])
    shares = {name: np.mean(values) for name, values in held.items()}
    return shares | {"fits' time for 200": took / fit_time * 200 / n_resamples}


def measure_bootstrap(options):
    rows = {}
    for name in options.only or list(BOOTSTRAP_CASES)[:1]:
        case = BOOTSTRAP_CASES[name]
        coverages(0, 2, **case)  # compiles
        draws = pd.DataFrame(
            coverages(seed, options.resamples, **case) for seed in range(options.draws)
        )
        rows[name] = draws.mean()
        rows[f"{name}, standard error"] = draws.sem()
    return pd.DataFrame(rows).T


def first_rows(kind, jitter, seed):
    """Tell how often a new curve's first row has the true channel and stretch."""
    X, y, channel, (start, end) = truths.one_difference(kind, 140, jitter, seed)
    clf = MixRHLPClassifier(random_state=0).fit(X[:80], y[:80])
    first = clf.explain(X[80:]).groupby("curve").head(1)
    # A row reaches half a step past its readings, and a curve's timing varies.
    margin = truths.TIMES[1] / 2 + 2 * jitter
    starts, ends = first["start"] - margin, first["end"] + margin
    is_channel = first["channel"] == channel
    middles = (first["start"] + first["end"]) / 2
    return {
        "accuracy": clf.score(X[80:], y[80:]),
        "channel": is_channel.mean(),
        "and overlaps": (is_channel & (starts <= end) & (ends >= start)).mean(),
        "and centred in it": (
            is_channel & middles.between(start - margin, end + margin)
        ).mean(),
        "median length": (first["end"] - first["start"]).median(),
        "by local shapes": (first["member"] == "local shapes").mean(),
    }


def measure_explain(options):
    rows = {
        (kind, f"jitter {jitter}"): pd.DataFrame(
            first_rows(kind, jitter, seed) for seed in range(options.draws)
        ).mean()
        for kind in ("level", "timing", "texture")
        for jitter in (0.0, 0.015)
    }
    return pd.DataFrame(rows).T
