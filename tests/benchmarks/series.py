"""Changes found in one generated series, beside PELT and binary segmentation.

Run as ``python tests/benchmarks/series.py [N_DRAWS [FIRST_SEED]]``; it needs ruptures.
The rivals see the standardised series, with a penalty of 3 log n. Covering is the mean
overlap (Jaccard's) of each point's true segment with the found one that fits it best.
"""

import sys
from itertools import pairwise

import numpy as np
import ruptures
from common import print_machine, seconds
from scipy.signal import lfilter
from skfda import FDataGrid

from skfda_mixrhlp import MixRHLP


def places(rng, n, most=4):
    """Draw changes that are at least a twelfth of the series apart."""
    while True:
        cuts = np.sort(rng.integers(0, n, rng.integers(1, most + 1)))
        if np.diff([0, *cuts, n]).min() >= max(5, n // 12):
            return cuts


def by_segment(levels, cuts, n):
    return np.repeat(levels, np.diff([0, *cuts, n]), axis=0)


def stairs(rng, n, low=2.0, high=5.0, most=4):
    cuts = places(rng, n, most)
    jumps = np.exp(rng.uniform(np.log(low), np.log(high), len(cuts) + 1))
    return by_segment(np.cumsum(jumps * rng.choice([-1, 1], len(jumps))), cuts, n), cuts


def kinks(rng, n):
    cuts = places(rng, n, 2)
    signs = rng.choice([-1, 1]) * (-1) ** np.arange(len(cuts) + 1)
    slopes = signs * rng.uniform(0.5, 1.5, len(signs)) + rng.uniform(-1, 1)
    line = np.cumsum(by_segment(slopes, cuts, n))
    return line / line.std(), cuts


def serial(rng, n, decay):
    shocks = rng.normal(size=n + 200) * np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], shocks)[200:]


def season(rng, n):
    period = rng.choice([p for p in (4, 7, 12, 24, 52.18) if p < n / 5])
    angles = 2 * np.pi * np.arange(n) / period + rng.uniform(0, 6)
    return rng.uniform(2, 6) * (np.sin(angles) + 0.4 * np.cos(2 * angles))


def draws(rng, n):
    """Yield each kind's name, a series of it and its true changes."""
    t, none = np.linspace(0, 1, n), np.array([], int)

    def white():
        return rng.normal(size=n)

    yield "white noise", white(), none
    yield "heavy tails", rng.standard_t(3, n), none
    yield "wander", serial(rng, n, 0.8), none
    yield "random walk", np.cumsum(white()), none
    yield "trend", rng.uniform(3, 40) * t + white(), none
    yield "growth", 30 * np.exp(rng.uniform(1, 3) * t) + serial(rng, n, 0.8), none
    yield "season", season(rng, n) + white(), none
    yield "trend, season", 20 * t + season(rng, n) + 0.5 * white(), none
    x, cuts = stairs(rng, n)
    yield "steps", x + white(), cuts
    yield "steps, wander", 1.5 * x + serial(rng, n, 0.7), cuts
    yield "steps, walk", 2 * x + np.cumsum(white()) * 4 / n**0.5 + white() / 2, cuts
    yield "steps, trend", 1.5 * x + 20 * t + white(), cuts
    yield "steps, season", x + season(rng, n) + white(), cuts
    spikes = (rng.random(n) < 0.02) * rng.normal(0, 30, n)
    yield "steps, spikes", x + white() + spikes, cuts
    yield "steps, rounded", np.round((x + white()) / 3), cuts
    yield "steps, gaps", np.where(rng.random(n) < 0.2, np.nan, x + white()), cuts
    yield "channels", np.c_[x + white(), white(), serial(rng, n, 0.5) - x], cuts
    x, cuts = stairs(rng, n, 3, 60, 6)
    yield "small and large steps", x + white(), cuts
    x, cuts = kinks(rng, n)
    yield "kinks", x + 0.1 * white(), cuts
    yield "kinks, wander", x + 0.1 * serial(rng, n, 0.9), cuts
    cuts = places(rng, n, 2)
    yield "variance", white() * by_segment([1, 4, 1][: len(cuts) + 1], cuts, n), cuts
    rates = by_segment([0.5, 4, 1][: len(cuts) + 1], cuts, n)
    yield "counts", rng.poisson(rates).astype(float), cuts


def covering(true, found, n):
    total = 0.0
    for a, b in pairwise([0, *true, n]):
        total += (b - a) * max(
            (min(b, d) - max(a, c)) / (max(b, d) - min(a, c))
            for c, d in pairwise([0, *found, n])
        )
    return total / n


def ours(x):
    fd = FDataGrid(x[None], np.arange(len(x)))
    changes = MixRHLP(random_state=0).fit(fd).change_points_.values.ravel()
    return np.ceil(changes[~np.isnan(changes)]).astype(int)


def rival(search):
    def find(x):
        seen = np.flatnonzero(~np.isnan(x.reshape(len(x), -1)).any(axis=1))
        standard = (x[seen] - x[seen].mean(axis=0)) / x[seen].std(axis=0)
        return seen[search.fit_predict(standard, pen=3 * np.log(len(seen)))[:-1]]

    return find


METHODS = {
    "MixRHLP": ours,
    # With a linear kernel this is PELT for changes of the mean, compiled.
    "PELT": rival(ruptures.KernelCPD("linear", min_size=2)),
    "binary": rival(ruptures.Binseg("l2", jump=1)),
}


def main(n_draws=12, first_seed=0, methods=METHODS):
    rows = {}
    for draw in range(n_draws):
        n = (60, 150, 400, 1000)[draw % 4]
        for kind, x, true in draws(np.random.default_rng(first_seed + draw), n):
            row = [len(true)]
            for find in methods.values():
                found = find(x)
                row += [covering(true, found, n), len(found)]
            rows.setdefault(kind, []).append(row)
    rows["all"] = np.concatenate(list(rows.values()))
    print("Covering, and the mean number of changes")
    print(f"{'':22}true", *(f"{name:>11}" for name in methods))
    for kind, own in rows.items():
        n_true, *means = np.mean(own, axis=0)
        cells = (f"{a:6.2f} {b:4.1f}" for a, b in np.reshape(means, (-1, 2)))
        print(f"{kind:22}{n_true:4.1f}", *cells)


def print_times(find=ours):
    rng = np.random.default_rng(0)
    for n in 1000, 100_000:
        x = stairs(rng, n)[0] + season(rng, n) + serial(rng, n, 0.5)
        print(f"{n} points: {seconds(lambda x=x: find(x), 3):.2f} s")


if __name__ == "__main__":
    print_machine()
    main(*map(int, sys.argv[1:]))
    print_times()
