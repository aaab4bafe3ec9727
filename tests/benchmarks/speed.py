"""Time the fit against flamingos, plain NumPy and np.exp, and see how it scales.

python tests/benchmarks/speed.py [--data FOLDER] [--release PACKAGE] [PART ...]

FOLDER holds unlabelled/toy.npz. Without it, generated curves stand in for toy.
PACKAGE is the folder of an earlier release, which `compiling` then times too.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import print_machine, seconds
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, RHLPMonitor
from skfda_mixrhlp._engine.data.blocks import Block
from skfda_mixrhlp._engine.data.curves import GridCurves
from skfda_mixrhlp._engine.paper.fused import fused_pass

import plain  # isort: skip
from curves import CUTS, LEVELS, irregular, steps, with_gaps  # isort: skip
from nuisances import spoilt  # isort: skip

FLAMINGOS = """
if (!requireNamespace("flamingos", quietly = TRUE)) quit()
table <- as.matrix(read.table(commandArgs(TRUE)[1]))
for (seed in 1:3) {
  set.seed(seed)
  took <- system.time(fit <- flamingos::emMixRHLP(table[1, ], table[-1, ], 3, 3, 1))
  cat(took[["elapsed"]], format(fit$stat$loglik, digits = 12), "\\n")
}
"""
FIRST_USE = """
from numba.core.event import install_timer
from skfda_mixrhlp import MixRHLPClassifier, datasets
with install_timer("numba:compiler_lock", print):  # held to compile and to load
"""
FIRST_USES = {
    "the README's example": """
    fd, y = datasets.make_regime_curves(random_state=0)
    clf = MixRHLPClassifier().fit(fd[:150], y[:150])
    clf.predict_proba(fd[150:]), clf.mean_curves_, clf.segments(fd[150:])
""",
    "curves with clocks": """
    fd = datasets.make_jittered_curves(30, random_state=0)[0]
    MixRHLPClassifier(random_state=0).fit(fd, [0, 1] * 15).predict(fd)
""",
}


def many_curves(n_curves, n_times, wander=0.0, seed=0):
    """Draw three groups of three regimes in place, to spare memory."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n_times)
    X = rng.standard_normal((n_curves, n_times))
    for k in range(3):
        X[k::3] += LEVELS[k][np.searchsorted(CUTS[k], t)]
    X += wander * rng.standard_normal((n_curves, 1))
    return X


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run_flamingos(t, X):
    """Return the seconds and log-likelihoods of three runs; none without R."""
    if shutil.which("Rscript") is None:
        return np.zeros((0, 2))
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "fit.R"), Path(folder, "curves.txt")
        script.write_text(FLAMINGOS)
        np.savetxt(table, np.vstack([t, X]))
        printed = subprocess.check_output(["Rscript", script, table], text=True)
    return np.array(printed.split(), float).reshape(-1, 2)


def run_plain(start, X, goal):
    """Run the transcription from a model's parameters until it reaches a likelihood."""
    p = plain.parameters_of(start)
    for _ in range(1000):
        gamma, weights, likelihood = plain.e_step(p, X)
        if likelihood >= goal:
            break
        p = plain.m_step(p, X, gamma, weights)
    print(f"plain NumPy, given our first iteration: {likelihood:.2f}", end=", ")


def toy(options):
    (t, X, _), data = steps(30, 350), options.data
    if data:
        t, X = (np.load(data / "unlabelled/toy.npz")[name] for name in "tX")
    fit = partial(MixRHLP(3, 3, 1, n_init=1).fit, FDataGrid(X, t))
    likelihood, ours = fit().log_likelihood_, seconds(fit, 200)
    print(f"ours: {1000 * ours:.2f} ms, log-likelihood {likelihood:.2f}")
    with warnings.catch_warnings(action="ignore"):
        start = MixRHLP(3, 3, 1, n_init=1, max_iter=1).fit(FDataGrid(X, t))
    took = seconds(partial(run_plain, start, X, likelihood))
    print(f"{took:.2f} s, {took / ours:.0f} times ours")
    runs = run_flamingos(t, X)
    for took, reached in runs:
        print(f"flamingos: {reached:.2f}, {took:.1f} s, {took / ours:.0f} times ours")
    if len(runs) == 0:
        print("flamingos: not installed in R")


def e_step(_):
    X = many_curves(1000, 200)
    model = MixRHLP(3, 3, 1, n_init=1).fit(X)
    t = model.mean_curves_.grid_points[0]
    # Overlapping components, so that no term can be skipped.
    p = plain.random_parameters(np.random.default_rng(0), 3, 3, 1, 200)
    p |= {"coefficients": p["coefficients"] / 20, "variances": np.ones((3, 3))}
    p["grid_points"] = t
    cached = -np.random.default_rng(0).random(4000) * 20
    out, n_terms = np.empty_like(cached), X.size * 9

    def exponentials():
        for _ in range(n_terms // len(cached)):
            np.exp(cached, out=out)

    yardstick = seconds(exponentials, 15)
    print(f"np.exp: {1e9 * yardstick / n_terms:.2f} ns a term")
    for name, each in ("fitted", model), ("overlapping", MixRHLP.from_parameters(**p)):
        block = Block.of(GridCurves(t, X[..., None]), each._fit.scaling)
        took = seconds(partial(fused_pass, each._fit.parameters, block), 15)
        print(f"E-step, {name} components: {took / yardstick:.2f} times np.exp")
    took = seconds(partial(plain.e_step, p, X), 3)
    print(f"E-step, plain NumPy: {took / yardstick:.1f} times np.exp")


def print_gain(name, fits):
    one, two = np.median([[seconds(fit) for fit in fits] for _ in range(3)], axis=0)
    print(
        f"{name}one thread {one:.1f} s, two {two:.1f} s: {one / two:.2f} times faster"
    )


def print_scaling(name, shapes, make_fit, repeats):
    before = None
    for shape in shapes:
        fit = make_fit(shape)
        now = np.array([peak_bytes(fit) / 1e6, seconds(fit, repeats)])
        ratios = "" if before is None else np.round(now / before, 1)
        print(f"{name} {shape}: {now[0]:.1f} MB, {now[1]:.3f} s {ratios}")
        before = now


def two_threads(_):
    X = many_curves(200_000, 200)
    models = [MixRHLP(3, 3, 1, n_jobs=n, random_state=0) for n in (1, 2)]
    print_gain("", [partial(model.fit, X) for model in models])


def million(_):
    X = many_curves(1_000_000, 200)
    fit = partial(MixRHLP(3, 3, 1, n_jobs=2, random_state=0).fit, X)
    print(f"{seconds(fit):.1f} s; peak memory {peak_bytes(fit) / X.nbytes:.1%} of X")


def scaling(_):
    def fit(noise, shape):
        model = MixRHLP(3, 3, 1, noise=noise, n_init=1, random_state=0)
        return partial(model.fit, many_curves(*shape, noise == "correlated"))

    for noise in "independent", "correlated":
        for shapes in (
            [(1000, 200), (10_000, 200), (100_000, 200)],
            [(60, 200), (60, 2000), (60, 20_000)],
        ):
            print_scaling(noise, shapes, partial(fit, noise), 5)


def scale_jittered(name, fit):
    """Time `fit(X, n_jobs)` on ever more and longer curves, and return many."""

    def jittered(*shape):
        return spoilt(["jitter"], 1, *shape)[0]

    fit(jittered(20, 50))()
    for shapes in (
        [(100, 200), (1000, 200), (10_000, 200)],
        [(60, 200), (60, 2000), (60, 20_000)],
    ):
        print_scaling(name, shapes, lambda shape: fit(jittered(*shape)), 1)
    X = jittered(10_000, 200)
    print_gain("on a grid: ", [fit(X, n_jobs) for n_jobs in (1, 2)])
    return X


def own_time(_):
    def fit(X, n_jobs=1):
        return partial(MixRHLP(random_state=0, n_jobs=n_jobs).fit, X)

    X = scale_jittered("default", fit)
    ragged = irregular(np.linspace(0, 1, 200), with_gaps(X, 0.3))
    ragged.points += np.random.default_rng(0).uniform(0, 0.004, ragged.points.shape)
    print_gain("irregular: ", [fit(ragged, n_jobs) for n_jobs in (1, 2)])


def monitor(_):
    def fit(X, n_jobs=1):
        model = RHLPMonitor(0.05, random_state=0, n_jobs=n_jobs)
        return lambda: model.fit(X).score_samples(X)

    with warnings.catch_warnings(action="ignore"):  # of few cycles
        scale_jittered("fit and scores", fit)


def labels(_):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 120)
    for n_labels in 5, 5, 50:  # the first compiles
        y = np.arange(20 * n_labels) % n_labels
        changes = np.sort(rng.normal([0.25, 0.5, 0.75], 0.035, (len(y), 3)))
        regimes = (t > changes[..., None]).sum(axis=1)
        X = np.take_along_axis(rng.normal(size=(n_labels, 4))[y], regimes, axis=1)
        X, clf = rng.normal(X, 0.3), MixRHLPClassifier(random_state=0)
        took = [seconds(partial(clf.fit, X, y)), seconds(partial(clf.predict, X))]
        fitting, predicting = 1e3 * np.array(took) / len(y) / n_labels
        print(
            f"{n_labels} labels, for each curve and label: fit {fitting:.3f} ms, "
            f"predict {predicting:.3f} ms"
        )


def compiling(options):
    def waited(script, cache, package):
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": package}
        command = [sys.executable, "-W", "ignore", "-c", FIRST_USE + script]
        return float(subprocess.check_output(command, env=environment, cwd=cache))

    packages = [Path(__file__).parents[2], *filter(None, [options.release])]
    for name, script in FIRST_USES.items():
        found = np.empty((3, len(packages)))
        for repeat, index in np.ndindex(found.shape):
            package = str(packages[index].resolve())
            with tempfile.TemporaryDirectory() as cache:
                found[repeat, index] = waited(script, cache, package)
                if repeat == index == 0:
                    loading = waited(script, cache, package)
        ours, *theirs = np.median(found, axis=0)
        print(f"{name}: compiling {ours:.1f} s, loading the cache {loading:.1f} s")
        for each in theirs:
            print(f"  the release compiles for {each:.1f} s: ratio {ours / each:.2f}")


PARTS = {
    f.__name__: f
    for f in (
        *(toy, e_step, two_threads, million, scaling),
        *(own_time, monitor, labels, compiling),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--release", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    options = parser.parse_args()
    print_machine()
    for part in options.parts or PARTS:
        print(f"\n{part}")
        PARTS[part](options)
