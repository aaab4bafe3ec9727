"""Whether the components that `MixRHLP` reports are there.

python tests/benchmarks/components.py PART [--data FOLDER] [--draws N] [--aeon PYTHON]

counts   generated curves, spoilt in each way: how often the true groups are found
given    the labelled sets of cluster_ari.csv, with K given
others   the other labelled sets, with K given
unaided  Trace and Plane, with nothing given
seconds  a default fit of 100 curves of 200 points

FOLDER holds data/classification, data/archive and reference/cluster_ari.csv. PYTHON is
the interpreter of an environment with aeon, whose clusterers are then timed too.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_sets, print_machine, seconds
from joblib import Parallel, delayed
from rivals import run_aeon
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from skfda_mixrhlp import MixRHLP

from nuisances import NUISANCES, spoilt  # isort: skip

SPOILERS = {"clean": (), **{name: (name,) for name in NUISANCES}, "all": NUISANCES}
GROUPS = {
    "1 group": (1, "shape"),
    "3 shapes": (3, "shape"),
    "2 timings": (2, "timing"),
    "2 levels": (2, "level"),
}


def draw_and_fit(nuisances, n_groups, apart, seed):
    X, groups = spoilt(nuisances, n_groups, apart=apart, seed=seed)
    with warnings.catch_warnings(action="ignore"):
        model = MixRHLP(random_state=0).fit(X)
    agrees = adjusted_rand_score(groups, model.labels_) >= 0.9
    return model.n_components_ == n_groups and agrees, (model.n_regimes_ == 4).all()


def counts(options):
    seeds = range(options.first_seed, options.first_seed + options.draws)
    rows = {}
    for name, nuisances in SPOILERS.items():
        found = {
            kind: Parallel(-1)(
                delayed(draw_and_fit)(nuisances, *groups, seed) for seed in seeds
            )
            for kind, groups in GROUPS.items()
        }
        rows[name] = {kind: np.mean(each, axis=0)[0] for kind, each in found.items()}
        rows[name]["4 regimes"] = np.mean(list(found.values()), axis=(0, 1))[1]
    return 100 * pd.DataFrame(rows).T


def whole_sets(data):
    """Yield each set's name, all its curves standardised one by one, and labels."""
    for folder in "classification", "archive":
        for name, train, y, test, y_test in data_sets(data / "data" / folder):
            X = train.concatenate(test).data_matrix[..., 0]
            X = (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
            yield name, X, np.r_[y, y_test]


def with_k_given(options, is_listed):
    listed = pd.read_csv(options.data / "reference/cluster_ari.csv", index_col=0).index
    rows = {}
    for name, X, y in whole_sets(options.data):
        if (name in listed) != is_listed:
            continue
        model = MixRHLP(len(np.unique(y)), random_state=0)
        if not rows:
            model.fit(X)  # compiles
        took = seconds(partial(model.fit, X))
        rows[name] = {"ARI": adjusted_rand_score(y, model.labels_), "seconds": took}
        plain = KMeans(model.n_components, n_init=10, random_state=0).fit(X)
        rows[name]["k-means ARI"] = adjusted_rand_score(y, plain.labels_)
        for rival in options.rivals if options.aeon else ():
            took, labels = run_aeon(options.aeon, rival, X, y)
            rows[name][f"{rival} ARI"] = adjusted_rand_score(y, labels)
            rows[name][f"{rival} seconds"] = took
        print(name, *(f"{each:.2f}" for each in rows[name].values()), flush=True)
    return pd.DataFrame(rows).T


def unaided(options):
    rows = {}
    for name, X, y in whole_sets(options.data):
        if name in ("Trace", "Plane"):
            fit = MixRHLP(random_state=0).fit
            within = [fit(X[y == label]).n_components_ for label in np.unique(y)]
            rows[name] = {
                "components in a label": np.mean(within),
                "in the set": (model := fit(X)).n_components_,
                "ARI": adjusted_rand_score(y, model.labels_),
            }
    return pd.DataFrame(rows).T


def default_seconds(_):
    rows = {}
    for name, nuisances in SPOILERS.items():
        rows[name] = {}
        for n_groups in 1, 3:
            fit = MixRHLP(random_state=0).fit
            X = spoilt(nuisances, n_groups, 100, 200)[0]
            rows[name][f"{n_groups} groups"] = seconds(partial(fit, X), 3)
    return pd.DataFrame(rows).T


PARTS = {
    "counts": counts,
    "given": partial(with_k_given, is_listed=True),
    "others": partial(with_k_given, is_listed=False),
    "unaided": unaided,
    "seconds": default_seconds,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--aeon")
    parser.add_argument("--rivals", nargs="*", default=["KASBA", "DBA"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    table = PARTS[options.part](options)
    table.loc["mean"] = table.mean()
    print(table.round(2).to_string())
