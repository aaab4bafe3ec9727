"""Test accuracy of RHLPFeatures ahead of extremely randomised trees.

Run as ``python tests/benchmarks/features.py FILE.npz ...``. Each file has ``t``,
``X_train``, ``y_train``, ``X_test`` and ``y_test``; NaN pads the shorter curves.
The sizes are chosen by cross-validation on the training split alone.
"""

import sys
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np
from skfda.representation import FDataGrid
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import StratifiedKFold, cross_val_score

from skfda_mixrhlp import RHLPFeatures

N_REGIMES = (2, 3, 5, 8)
DEGREES = (0, 1, 2)


def trees():
    return ExtraTreesClassifier(200, random_state=0)


def choose_sizes(train, y):
    folds = StratifiedKFold(5, shuffle=True, random_state=0)

    def accuracy(sizes):
        # A curve's features depend on no other curve, so all folds can share them.
        features = RHLPFeatures(*sizes).fit_transform(train)
        return cross_val_score(trees(), features, y, cv=folds).mean()

    scores = {sizes: accuracy(sizes) for sizes in product(N_REGIMES, DEGREES)}
    return max(scores.items(), key=lambda item: item[1])


def report(path):
    data = np.load(path)
    train, test = (FDataGrid(data[name], data["t"]) for name in ("X_train", "X_test"))
    y_train, y_test = data["y_train"], data["y_test"]
    sizes, validated = choose_sizes(train, y_train)

    start = perf_counter()
    transformer = RHLPFeatures(*sizes).fit(train)
    features = transformer.transform(train), transformer.transform(test)
    each = (perf_counter() - start) / (len(train) + len(test))
    accuracy = trees().fit(features[0], y_train).score(features[1], y_test)
    raw = [np.nan_to_num(fd.data_matrix).reshape(len(fd), -1) for fd in (train, test)]
    baseline = trees().fit(raw[0], y_train).score(raw[1], y_test)
    print(
        f"{path.stem}: n_regimes={sizes[0]}, degree={sizes[1]}, cross-validated "
        f"{validated:.1%}, test {accuracy:.1%} (the same trees on zero-padded values "
        f"{baseline:.1%}), {1000 * each:.1f} ms a curve",
        flush=True,
    )


if __name__ == "__main__":
    for name in sys.argv[1:]:
        report(Path(name))
