"""Run the paper's three experiments, with its six methods.

python tests/benchmarks/paper.py [--seeds N]

Each seed draws new curves. The error is by 5-fold cross-validation, and the inertia
is that of a fit to all the curves.
"""

import argparse
from functools import partial

import common  # noqa: F401
import numpy as np
import pandas as pd
from scipy.special import logsumexp
from skfda.representation.basis import BSplineBasis, MonomialBasis
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from skfda_mixrhlp import MixRHLPClassifier, RegressionMixtureClassifier, datasets
from skfda_mixrhlp.datasets._true_models import regime_design, switch_design
from skfda_mixrhlp.metrics import intra_class_inertia

import plain  # isort: skip


def true_model_error(design, X, y):
    densities = [plain.log_density(p, X) for p in design.classes]
    return np.mean((np.transpose(densities) + np.log(design.priors)).argmax(1) != y)


def true_waveform_error(X, y):
    """Integrate over the uniform weight of each pair of waves."""
    t, u = np.arange(21), np.linspace(0.005, 0.995, 100)[:, None]
    f1, f2, f3 = (np.maximum(6 - abs(t - peak), 0) for peak in (11, 15, 7))
    one, two, three = (
        logsumexp(-0.5 * ((X[:, None] - u * a - (1 - u) * b) ** 2).sum(axis=2), axis=1)
        for a, b in [(f1, f2), (f2, f3), (f1, f3)]
    )
    odds = np.log(np.mean(y) / np.mean(1 - y) * 2) + three - np.logaddexp(one, two)
    return np.mean((odds > 0) != y)


# The generator; K for each label, R and p; the sizes of the bases; the true rule.
EXPERIMENTS = {
    "simulated": (
        partial(datasets.make_regime_curves, 200),
        ({0: 3, 1: 1}, 3, 0),
        (7, 12),
        partial(true_model_error, regime_design()),
    ),
    "waveform": (
        partial(datasets.make_waveform, 1500, merge=True),
        ({0: 2, 1: 1}, 2, 3),
        (7, 8),
        true_waveform_error,
    ),
    "switch": (
        partial(datasets.make_switch_curves, 120),
        ({0: 2, 1: 1}, 5, 3),
        (7, 20),
        partial(true_model_error, switch_design()),
    ),
}


def methods(sizes, n_functions):
    components, *regimes = sizes
    powers, splines = (
        MonomialBasis(n_basis=n_functions[0]),
        BSplineBasis(n_basis=n_functions[1]),
    )
    return {
        "FLDA-PR": RegressionMixtureClassifier(powers, 1),
        "FLDA-SR": RegressionMixtureClassifier(splines, 1),
        "FLDA-RHLP": MixRHLPClassifier(1, *regimes, noise="independent"),
        "FMDA-PRM": RegressionMixtureClassifier(powers, components),
        "FMDA-SRM": RegressionMixtureClassifier(splines, components),
        "FMDA-MixRHLP": MixRHLPClassifier(*sizes, noise="independent"),
        "default": MixRHLPClassifier(),
    }


def run(generate, sizes, n_functions, true_error, n_seeds):
    rows = []
    for seed in range(n_seeds):
        fd, y = generate(random_state=seed)
        rows.append(("true model", 100 * true_error(fd.data_matrix[..., 0], y), np.nan))
        for name, clf in methods(sizes, n_functions).items():
            clf = clone(clf).set_params(random_state=seed, n_jobs=-1)
            error = 100 * (1 - cross_val_score(clf, fd, y, cv=5).mean())
            rows.append((name, error, intra_class_inertia(clf.fit(fd, y), fd, y)))
    table = pd.DataFrame(rows, columns=["method", "error", "inertia"])
    print(table.groupby("method", sort=False).agg(["mean", "sem"]).round(2))
    fd, y = generate.func(20_000, **generate.keywords, random_state=n_seeds)
    parts = zip(
        *(np.split(each, 20) for each in (fd.data_matrix[..., 0], y)), strict=True
    )
    print(f"Bayes error: {100 * np.mean([true_error(*part) for part in parts]):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    n_seeds = parser.parse_args().seeds
    for name, experiment in EXPERIMENTS.items():
        print(f"\n{name}")
        run(*experiment, n_seeds)
