"""Compare the default classifier with scikit-fda's, on a folder of data sets.

python tests/benchmarks/accuracy.py FOLDER [--seeds N] [--no-peers] [--novelty]

Each .npz file holds t, X_train, y_train, X_test and y_test. The peers need complete
curves of one channel. They are tuned by 3-fold cross-validation on the training
curves, divided by their standard deviation.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from common import data_sets
from skfda.exploratory.stats.covariance import EmpiricalCovariance
from skfda.ml.classification import (
    KNeighborsClassifier,
    NearestCentroid,
    QuadraticDiscriminantAnalysis,
)
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from skfda_mixrhlp import MixRHLPClassifier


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
    clf = MixRHLPClassifier(noise=noise, random_state=seed, n_jobs=-1).fit(X, y)
    logs = clf.predict_log_proba(X_test)
    error = 100 * np.mean(clf.classes_[logs.argmax(axis=1)] != y_test)
    expected = 100 * (1 - np.exp(logs.max(axis=1)).mean())
    return {
        "error": error,
        "expected": expected,
        "gap": abs(error - expected),
        "log_loss": -logs[clf.classes_ == y_test[:, None]].mean(),
    }


def novelty(X, y, X_test, y_test, noise):
    """Return the mean AUC of score_samples, with the first three labels held out."""
    found = []
    for label in np.unique(y)[:3]:
        clf = MixRHLPClassifier(noise=noise, random_state=0, n_jobs=-1)
        scores = clf.fit(X[y != label], y[y != label]).score_samples(X_test)
        found.append(roc_auc_score(y_test != label, scores))
    return np.mean(found)


def measure(split, options):
    if options.novelty:
        noises = ("auto", "independent") if len(np.unique(split[1])) > 2 else ()
        return {noise: novelty(*split, noise) for noise in noises}
    runs = [our_scores("auto", seed, *split) for seed in range(options.seeds)]
    paper = our_scores("independent", 0, *split)
    row = dict(pd.DataFrame(runs).mean())
    row |= {f"paper_{name}": paper[name] for name in ("error", "expected")}
    return row if options.no_peers else row | peer_errors(*split)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--novelty", action="store_true")
    options = parser.parse_args()
    rows = {name: measure(split, options) for name, *split in data_sets(options.folder)}
    table = pd.DataFrame(rows).T.dropna(how="all")
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string())
