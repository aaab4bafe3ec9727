"""Measure how well the change points of new curves are found.

    python tests/benchmarks/change_points.py

The curves are those of `make_jittered_curves`. The oracle is the posterior median
under their true law, which no method can beat on average. Dynp is told the true number
of changes, and needs ruptures.
"""

import time

import numpy as np
import ruptures
from common import print_machine
from scipy.stats import lognorm

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp.datasets import make_jittered_curves

LEVELS, DURATIONS = np.array([0, 2, 1, 3, 0.5]), [1.5, 2, 2.5, 1.5]
CASES = [  # points, jitter, noise
    (200, 0.15, 0.5),
    (100, 0.15, 0.5),
    (500, 0.15, 0.5),
    (200, 0.05, 0.5),
    (200, 0.25, 0.5),
    (200, 0.15, 1.0),
]
N_TRAIN, N_TEST, SEEDS = 100, 100, range(3)
FINENESS = 2  # the oracle's change times between two points


def oracle(times, curves, jitter, noise):
    """Return the posterior medians, by forward-backward over the change times."""
    step = (times[1] - times[0]) / FINENESS
    edges = step * np.arange(round(1.8 * times[-1] / step))
    middles = edges[:-1] + step / 2
    n_before = np.searchsorted(times, middles)
    starts, *moves = (lognorm(jitter, scale=each) for each in DURATIONS)
    moves = [law.pdf(step * np.arange(len(middles))) for law in moves]
    found = []
    for values in curves:
        costs = (values - LEVELS[:, None]) ** 2 / (2 * noise**2)
        so_far = np.pad(costs.cumsum(axis=1), ((0, 0), (1, 0)))[:, n_before]
        # The likelihood is a product of one factor for each change.
        gains = np.diff(so_far, axis=0)
        forward = [starts.logpdf(middles) + gains[0]]
        for move, gain in zip(moves, gains[1:], strict=True):
            forward.append(log_convolve(forward[-1], move) + gain)
        backward = [np.zeros(len(middles))]
        for move, gain in zip(moves[::-1], gains[:0:-1], strict=True):
            backward.insert(0, log_convolve((backward[0] + gain)[::-1], move)[::-1])
        logs = np.add(forward, backward).astype(float)
        sums = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
        found.append([np.interp(0.5, own / own[-1], edges[1:]) for own in sums])
    return np.array(found)


def log_convolve(logs, kernel):
    """Convolve in extended precision, since the factors span a thousand nats."""
    terms = np.exp(logs.astype(np.longdouble) - logs.max())
    return np.log(np.convolve(terms, kernel)[: len(logs)] + np.finfo(terms.dtype).tiny)


def dynp(times, curves):
    """KernelCPD is Dynp's search in C, and far faster. One curve checks it."""
    fast = ruptures.KernelCPD("linear", min_size=2)
    cuts = np.array([fast.fit(own).predict(len(DURATIONS))[:-1] for own in curves])
    slow = ruptures.Dynp("l2", min_size=2, jump=1).fit(curves[0])
    assert slow.predict(len(DURATIONS))[:-1] == cuts[0].tolist()
    return (times[cuts - 1] + times[cuts]) / 2


def measure(n_points, jitter, noise, seed):
    law = {"n_points": n_points, "jitter": jitter, "noise": noise}
    fd, truth = make_jittered_curves(N_TRAIN + N_TEST, **law, random_state=seed)
    test, truth, times = fd[N_TRAIN:], truth[N_TRAIN:], fd.grid_points[0]
    start = time.process_time()
    model = MixRHLP(random_state=0).fit(fd[:N_TRAIN])
    low, median, high = model.curve_change_points(test, [0.05, 0.5, 0.95]).values
    seconds = time.process_time() - start
    if model.n_regimes_.tolist() != [len(LEVELS)]:
        print(f"  seed {seed} found the regimes {model.n_regimes_}; told the sizes")
        model.set_params(n_components=1, n_regimes=5, noise="auto").fit(fd[:N_TRAIN])
        low, median, high = model.curve_change_points(test, [0.05, 0.5, 0.95]).values
    curves, is_shown = test.data_matrix[..., 0], ~np.isnan(truth)
    guesses = median, oracle(times, curves, jitter, noise), dynp(times, curves)
    # A change that was not found counts as placed at the end.
    misses = [np.abs(np.fmin(each, times[-1]) - truth)[is_shown] for each in guesses]
    covered = ((low <= truth) & (truth <= high))[is_shown]
    scores = model.segments(test)[["duration_score", "level_score"]].std()
    return *np.mean(misses, axis=1) / times[1], covered.mean(), *scores, seconds


if __name__ == "__main__":
    print_machine()
    print("Mean misses are in steps of the grid. The scores' spreads should be 1.")
    print("points jitter noise   ours oracle   Dynp ratio cover duration level seconds")
    for case in CASES:
        found = np.mean([measure(*case, seed) for seed in SEEDS], axis=0)
        ours, best, rival, cover, duration, level, seconds = found
        print(
            "{:6} {:6} {:5}".format(*case),
            f"{ours:6.3f} {best:6.3f} {rival:6.3f} {ours / best:5.2f} {cover:5.0%}",
            f"{duration:8.2f} {level:5.2f} {seconds:7.1f}",
            flush=True,
        )
