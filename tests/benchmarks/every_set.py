"""Fit each default estimator on every data set, then save, load, read and draw it.

    python tests/benchmarks/every_set.py FOLDER [--pictures FOLDER] [--only NAME ...]

FOLDER is searched for .npz files of curves. It prints what fails, the regimes that have
no width or that nearly all curves skip, and how the bands compare with the curves.
"""

import argparse
import traceback
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from common import print_machine
from joblib import Parallel, delayed
from skfda import FDataGrid

import skfda_mixrhlp as mix

from exercise import exercise, unreal_regimes  # isort: skip

MOST_CURVES = 300
UNLABELLED = [
    mix.MixRHLP,
    mix.RegressionMixture,
    mix.RHLPFeatures,
    mix.RHLPRegistration,
    mix.RHLPMonitor,
]


def curves_and_labels(path):
    data = np.load(path)
    if "X_train" in data:
        return FDataGrid(data["X_train"], data["t"]), data["y_train"]
    rows = np.sort(np.random.default_rng(0).permutation(len(data["X"]))[:MOST_CURVES])
    keys = [key for key in ("y", "fault_kind", "fault", "valve") if key in data]
    return FDataGrid(data["X"][rows], data["t"]), data[keys[0]][rows] if keys else None


def spread_ratio(model, X):
    """Return the fitted spread over that of the curves about their mean curves."""
    errors = X.data_matrix - model.mean_curves_.data_matrix[model.labels_]
    spreads = model.std_curves_.data_matrix[model.labels_] + 0 * errors
    ratios = np.nanmean(spreads**2, axis=(0, 1)) / np.nanmean(errors**2, axis=(0, 1))
    return float(np.nanmedian(ratios) ** 0.5)


def try_set(path, pictures):
    matplotlib.use("Agg")
    warnings.simplefilter("ignore")
    X, y = curves_and_labels(path)
    classifiers = [mix.MixRHLPClassifier, mix.RegressionMixtureClassifier]
    row = {"set": path.stem, "failures": 0, "unreal regimes": 0}
    for kind in UNLABELLED + classifiers * (y is not None):
        if kind is mix.RHLPMonitor and len(X) < 4:
            continue
        try:
            model = kind()
            if "random_state" in model.get_params():
                model.set_params(random_state=0)
            exercise(model.fit(X, y), X[:: -(-len(X) // 6)])
            row["unreal regimes"] += unreal_regimes(model)
            if kind is mix.MixRHLP:
                row["spread ratio"] = spread_ratio(model, X)
            if kind is mix.MixRHLPClassifier and pictures:
                figure = mix.plotting.plot_components(model, X, y)
                figure.savefig(pictures / f"{path.stem}.png", dpi=60)
        except Exception:
            row["failures"] += 1
            print(path.stem, kind.__name__, traceback.format_exc(-2), flush=True)
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--pictures", type=Path)
    parser.add_argument("--only", nargs="*")
    options = parser.parse_args()
    print_machine()
    paths = [
        path
        for path in sorted(options.folder.rglob("*.npz"))
        if "log" not in np.load(path) and path.stem in (options.only or [path.stem])
    ]
    rows = Parallel(-1)(delayed(try_set)(path, options.pictures) for path in paths)
    table = pd.DataFrame(rows).set_index("set")
    print(table.round(2).to_string())
    print(table.agg(["sum", "min", "max"]).round(2).to_string())
