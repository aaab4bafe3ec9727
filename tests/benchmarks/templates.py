"""Measure how like their labels' curves the templates are, and partial curves' odds.

    python tests/benchmarks/templates.py SHARED

SHARED holds tasks.py and data. It needs dtaidistance.
"""

import importlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_sets, print_machine

from skfda_mixrhlp import MixRHLPClassifier

PARTS = {"whole": (0, 1), "first half": (0, 0.5), "first quarter": (0, 0.25)}


def unlikeness_rows(tasks, name, clf, X, y):
    for label, mixture in zip(clf.classes_, clf.estimators_, strict=True):
        curves = X.data_matrix[y == label, :, 0]
        means = {
            "templates_": mixture.templates_.data_matrix[..., 0],
            "mean_curves_": mixture.mean_curves_.data_matrix[..., 0],
            "plain mean": curves.mean(axis=0, keepdims=True),
        }
        if len(curves) >= 5:
            yield {"set": name} | {
                k: tasks.unlikeness(curves, v) for k, v in means.items()
            }


def calibration_rows(clf, X, y):
    """Yield the error, and the error that the probabilities expect, on cut curves."""
    rows = np.random.default_rng(0).permutation(len(y))[:150]
    shares = np.linspace(0, 1, X.data_matrix.shape[1])[:, None]
    for part, (first, last) in PARTS.items():
        is_kept = (first <= shares) & (shares <= last)
        cut = X[rows].copy(data_matrix=np.where(is_kept, X[rows].data_matrix, np.nan))
        probabilities = clf.predict_proba(cut)
        error = np.mean(clf.classes_[probabilities.argmax(axis=1)] != y[rows])
        expected = 1 - probabilities.max(axis=1).mean()
        yield {
            "part": part,
            "error": error,
            "expected": expected,
            "gap": abs(error - expected),
        }


if __name__ == "__main__":
    shared = Path(sys.argv[1])
    sys.path.insert(0, str(shared))
    tasks = importlib.import_module("tasks")
    warnings.simplefilter("ignore")
    print_machine()
    labels, parts = [], []
    for folder in "classification", "archive":
        for name, X, y, X_test, y_test in data_sets(shared / "data" / folder):
            if tasks.is_drawn(X.data_matrix, y):
                clf = MixRHLPClassifier(random_state=0, n_jobs=-1).fit(X, y)
                labels += unlikeness_rows(tasks, name, clf, X, y)
                parts += calibration_rows(clf, X_test, y_test)
    table = pd.DataFrame(labels).set_index("set")
    by_set = np.exp(np.log(table).groupby("set").mean())
    summary = {
        "geometric mean of the sets": np.exp(np.log(by_set).mean()),
        "geometric mean of the labels": np.exp(np.log(table).mean()),
        f"share of {len(table)} labels over 1.3": (table > 1.3).mean(),
    }
    print(by_set.round(2).to_string())
    print(pd.DataFrame(summary).T.round(3).to_string())
    print("over 1.3:", table.index[table["templates_"] > 1.3].value_counts().to_dict())
    print((100 * pd.DataFrame(parts).groupby("part").mean()).round(1).to_string())
