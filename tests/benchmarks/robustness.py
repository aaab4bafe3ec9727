"""What the default classifier loses to bad readings, other grids and random labels.

python tests/benchmarks/robustness.py FOLDER [--only NAME ...]

FOLDER is as for accuracy.py. Figures are errors in percent, on at most 500 test curves.
A spike is ten standard deviations from the mean, at a random time.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import data_sets

from skfda_mixrhlp import MixRHLPClassifier

FILL_VALUE = 9.969209968386869e36  # netCDF's


def spoilt(X, curves, value, rng):
    values = X.data_matrix.copy()
    values[curves, rng.integers(values.shape[1], size=len(curves))] = value
    return X.copy(data_matrix=values)


def measure(X, y, X_test, y_test):
    rng = np.random.default_rng(0)
    chosen = rng.permutation(len(y_test))[:500]
    X_test, y_test, everyone = X_test[chosen], y_test[chosen], np.arange(len(chosen))
    spike, t = (
        np.nanmean(X.data_matrix) + 10 * np.nanstd(X.data_matrix),
        X.grid_points[0],
    )

    def fit(X, y):
        return MixRHLPClassifier(random_state=0).fit(X, y)

    def error(clf, X):
        return 100 * (1 - clf.score(X, y_test))

    def regridded(factor):
        return X_test.to_grid(np.linspace(t[0], t[-1], int(factor * len(t))))

    clf, guess = fit(X, y), fit(X, rng.permutation(len(y)) % 2)
    return {
        "clean": error(clf, X_test),
        "new spike": error(clf, spoilt(X_test, everyone, spike, rng)),
        "new -9999": error(clf, spoilt(X_test, everyone, -9999, rng)),
        "training spike": error(fit(spoilt(X, [0], spike, rng), y), X_test),
        "training fill": error(fit(spoilt(X, [0], FILL_VALUE, rng), y), X_test),
        "coarser": error(clf, regridded(0.85)),
        "finer": error(clf, regridded(1.3)),
        "expected of a coin": 100
        * (1 - guess.predict_proba(X_test).max(axis=1).mean()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = {
        name: measure(*split)
        for name, *split in data_sets(options.folder, options.only)
    }
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.round(1).to_string())
