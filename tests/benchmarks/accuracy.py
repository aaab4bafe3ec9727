"""Compare the default classifier with others, on a folder of data sets.

python tests/benchmarks/accuracy.py FOLDER [--seeds N] [--no-peers] [--no-paper]
    [--resplit] [--aeon PYTHON]

Each .npz file holds t, X_train, y_train, X_test and y_test, or cycles with their
faults. The peers need complete curves of one channel. They are tuned by 3-fold
cross-validation on the training curves, divided by their standard deviation. PYTHON is
the interpreter of an environment with aeon, whose MiniROCKET is then run too. Fits have
one thread.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import data_sets, print_machine, seconds
from rivals import gapless, run_aeon
from skfda.exploratory.stats.covariance import EmpiricalCovariance
from skfda.ml.classification import (
    KNeighborsClassifier,
    NearestCentroid,
    QuadraticDiscriminantAnalysis,
)
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skfda_mixrhlp import MixRHLPClassifier

from nuisances import NUISANCES, spoilt  # isort: skip


def peers(X):
    most = min(20, len(X) * 2 // 3 - 2, len(X.grid_points[0]))
    ranks = sorted({min(rank, most) for rank in (3, 5, 10, 20)})
    return {
        "centroid": (NearestCentroid(), {}),
        "knn": (KNeighborsClassifier(), {"n_neighbors": [1, 3, 5, 9]}),
        "qda": (
            QuadraticDiscriminantAnalysis(EmpiricalCovariance()),
            {"regularizer": [0.001, 0.01, 0.1, 1]},
        ),
        "fpca_lda": (
            make_pipeline(FPCA(), LinearDiscriminantAnalysis()),
            {"fpca__n_components": ranks},
        ),
        "fpca_svc": (
            make_pipeline(FPCA(most), SVC()),
            {"svc__C": [1, 10, 100, 1000, 10_000]},
        ),
    }


def peer_errors(X, y, X_test, y_test):
    spread, errors = X.data_matrix.std(), {}
    for name, (peer, grid) in peers(X).items():
        with warnings.catch_warnings(action="ignore"):
            tuned = GridSearchCV(peer, grid, cv=3).fit(X / spread, y)
            errors[name] = 100 * (1 - tuned.score(X_test / spread, y_test))
    return errors


def our_scores(noise, seed, X, y, X_test, y_test):
    clf = MixRHLPClassifier(noise=noise, random_state=seed)
    took = seconds(lambda: clf.fit(X, y))
    densities = np.transpose([model.score_samples(X_test) for model in clf.estimators_])
    by_bayes = clf.classes_[(densities + np.log(clf.priors_)).argmax(axis=1)]
    logs = clf.predict_log_proba(X_test)
    error = 100 * np.mean(clf.classes_[logs.argmax(axis=1)] != y_test)
    expected = 100 * (1 - np.exp(logs.max(axis=1)).mean())
    return {
        "error": error,
        "expected": expected,
        "gap": abs(error - expected),
        "log_loss": -logs[clf.classes_ == y_test[:, None]].mean(),
        "mixtures_alone": 100 * np.mean(by_bayes != y_test),
        "components": np.mean([model.n_components_ for model in clf.estimators_]),
        "seconds": took,
    }


def minirocket_scores(python, X, y, X_test, y_test):
    train, test = (gapless(each.data_matrix) for each in (X, X_test))
    took, labels = run_aeon(python, "MiniROCKET", train, y, test)
    return {"minirocket": 100 * np.mean(labels != y_test), "minirocket_seconds": took}


def resplit(X, y, X_test, y_test):
    """Deal all the curves again, into parts of the same sizes."""
    curves, labels = X.concatenate(X_test), np.r_[y, y_test]
    train, test = train_test_split(
        range(len(labels)), train_size=len(y), stratify=labels, random_state=0
    )
    return curves[train], labels[train], curves[test], labels[test]


def measure(split, options):
    if options.resplit:
        split = resplit(*split)
    runs = [our_scores("auto", seed, *split) for seed in range(options.seeds)]
    row = dict(pd.DataFrame(runs).mean())
    if not options.no_paper:
        paper = our_scores("independent", 0, *split)
        row |= {f"paper_{name}": paper[name] for name in ("error", "expected")}
    if options.aeon:
        row |= minirocket_scores(options.aeon, *split)
        row["channels"] = split[0].dim_codomain
        row["time_ratio"] = row["seconds"] / row["minirocket_seconds"]
    return row if options.no_peers else row | peer_errors(*split)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--aeon")
    for flag in "--no-peers", "--no-paper", "--resplit":
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    X, y = spoilt(NUISANCES, 3)
    for curves in X, np.dstack([X, X[:, ::-1]]):  # compiles
        MixRHLPClassifier(random_state=0).fit(curves, y > 0).predict(curves)
    rows = {name: measure(split, options) for name, *split in data_sets(options.folder)}
    table = pd.DataFrame(rows).T.dropna(how="all")
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string())
    if options.aeon:
        logs = np.log(table["time_ratio"].drop("mean"))
        print(f"geometric mean of the time ratios: {np.exp(logs.mean()):.2f}")
        several = logs[table["channels"].drop("mean") > 1]
        if len(several):
            print(f"on the sets with several channels: {np.exp(several.mean()):.2f}")
