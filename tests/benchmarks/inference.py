"""Measure the classifier's intervals, reasons, sets and features.

python tests/benchmarks/inference.py bootstrap [--draws N] [--resamples N] [--only CASE]
python tests/benchmarks/inference.py real-bootstrap FOLDER [--draws N] [--only NAME ...]
python tests/benchmarks/inference.py explain [--draws N]
python tests/benchmarks/inference.py novelty FOLDER [--only NAME ...]
python tests/benchmarks/inference.py features FILE

FOLDER has an .npz file for each set, with t, X_train, y_train, X_test and y_test. FILE
has cycles X in recorded order, and a number for each in quality. With 39 resamples, the
5% and 95% points are the second lowest and the second highest.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from common import data_sets, print_machine
from rivals import gapless
from skfda import FDataGrid
from skfda.ml.regression import FPLSRegression
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import RidgeCV
from sklearn.metrics import r2_score, roc_auc_score, root_mean_squared_error
from sklearn.pipeline import make_pipeline

from skfda_mixrhlp import LocalShapes, MixRHLPClassifier, bootstrap

import truths  # isort: skip

NOVELTY_SETS = ["Lightning7", "phoneme", "Plane", "SyntheticControl", "Trace"]
LARGE_SETS = ["FreezerRegularTrain", "ItalyPowerDemand", "TwoLeadECG"]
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
        held["change points"] += [
            holds(changes[:, label, fitted, nearest], true_changes)
        ]
        held["weights"] += [holds(weights[:, label, fitted], truths.WEIGHTS[label, k])]
    pooled = np.einsum("lk,lkt->lt", truths.WEIGHTS, means)
    held["difference"] = holds(result.difference(0, 1).values, pooled[0] - pooled[1])
    shares = {name: np.mean(values) for name, values in held.items()}
    if softness:  # each ramp is then a regime, with a change at either end
        shares["change points"] = np.nan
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


def held_on_real_curves(X, y, n_draws, n_resamples):
    """Fit disjoint samples; the others' mean stands in for the true difference."""
    a, b = np.unique(y)[:2]
    rng = np.random.default_rng(0)
    by_label = [rng.permutation(np.flatnonzero(y == label)) for label in (a, b)]
    estimates, intervals = [], []
    for draw in range(n_draws):
        rows = np.concatenate([of_label[30 * draw :][:30] for of_label in by_label])
        clf = MixRHLPClassifier(random_state=0).fit(X[rows], y[rows])
        result = bootstrap(
            clf, X[rows], y[rows], n_resamples=n_resamples, random_state=0
        )
        intervals.append(result.difference(a, b).values)
        first, second = (
            mixture.weights_ @ mixture.templates_.data_matrix[..., 0]
            for mixture in clf.estimators_
        )
        estimates.append(first - second)
    others = (np.sum(estimates, axis=0) - estimates) / (n_draws - 1)
    held = pd.Series(map(np.mean, map(holds, intervals, others)))
    return {"difference": held.mean(), "standard error": held.sem()}


def measure_real_bootstrap(options):
    rows = {
        name: held_on_real_curves(X, y, options.draws, options.resamples)
        for name, _, _, X, y in data_sets(options.path, options.only or LARGE_SETS)
    }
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


def left_out_in_turn(X, y, X_test, y_test):
    """Return a row for each label: how curves are judged if it is left out.

    A label's p-values rest on its own curves alone, so one fit serves all the rows.
    """
    clf = MixRHLPClassifier(novelty=True, random_state=0).fit(X, y)
    all_p_values, all_sets = clf.p_values(X_test), clf.predict_set(X_test, 0.9)
    rows = {}
    for label in clf.classes_:
        p_values, sets = (a.drop_sel(label=label) for a in (all_p_values, all_sets))
        without = MixRHLPClassifier(random_state=0).fit(X[y != label], y[y != label])
        is_known = y_test != label
        rows[str(label)] = {
            "AUC": roc_auc_score(is_known, p_values.max("label")),
            "score_samples": roc_auc_score(is_known, without.score_samples(X_test)),
            "coverage": sets.values[y_test[:, None] == without.classes_].mean(),
            "set size": sets.values[is_known].sum(axis=1).mean(),
            "new with no label": 1 - sets.values[~is_known].any(axis=1).mean(),
        }
    return pd.DataFrame(rows).T


def measure_novelty(options):
    rows = {}
    names = options.only or NOVELTY_SETS
    for name, X, y, X_test, y_test in data_sets(options.path, names):
        kept = np.random.default_rng(0).permutation(len(y_test))[:300]
        by_label = left_out_in_turn(X, y, X_test[kept], y_test[kept])
        aucs = by_label["AUC"]
        worst = {"worst AUC": aucs.min(), "its label": aucs.idxmin()}
        rows[name] = dict(by_label.mean()) | worst
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["mean"] = table.mean(numeric_only=True)
    return table


def measure_features(options):
    """Train on the first half of some cycles, and predict the second half's number."""
    data = np.load(options.path)
    X, y = data["X"].astype(float), data["quality"][:, 0]
    half = len(y) // 2
    # The peers take no NaN: each curve is held at its last value, and standardised.
    held = gapless(X)
    held -= held[:half].mean(axis=(0, 2))[:, None]
    held /= held[:half].std(axis=(0, 2))[:, None]
    flat = held.reshape(len(y), -1)
    end_to_end = FDataGrid(flat)  # FPLS takes one channel
    trees = ExtraTreesRegressor(random_state=0)
    models = {
        "LocalShapes, RidgeCV": (make_pipeline(LocalShapes(), RidgeCV()), X),
        "ExtraTrees": (trees, flat),
    } | {
        f"FPLS, {n} components": (FPLSRegression(n), end_to_end) for n in (2, 5, 10, 20)
    }
    rows = {}
    for name, (model, curves) in models.items():
        _, took = timed(model.fit, curves[:half], y[:half])
        predicted = np.ravel(model.predict(curves[half:]))
        rows[name] = {
            "RMSE": root_mean_squared_error(y[half:], predicted),
            "R2": r2_score(y[half:], predicted),
            "seconds": took,
        }
    return pd.DataFrame(rows).T


PARTS = {
    "bootstrap": (measure_bootstrap, 30),
    "real-bootstrap": (measure_real_bootstrap, 6),
    "explain": (measure_explain, 5),
    "novelty": (measure_novelty, None),
    "features": (measure_features, None),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("path", nargs="?")
    parser.add_argument("--draws", type=int)
    parser.add_argument("--resamples", type=int, default=39)
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    measure, draws = PARTS[options.part]
    if options.path is None and options.part not in ("bootstrap", "explain"):
        parser.error(f"{options.part} needs the path of its data")
    options.draws = options.draws or draws
    warnings.simplefilter("ignore")
    print_machine()
    print(measure(options).round(3).to_string())
