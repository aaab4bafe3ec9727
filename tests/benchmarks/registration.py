"""Measure how well peaks are aligned, and how high the mean curve keeps them.

    python tests/benchmarks/registration.py [FOLDER]

The curves are `make_multimodal_samples` with two modes and noise 0.05. The scatter is
the standard deviation of the true peaks' times after alignment, averaged over the two.
"Apart" counts only the curves whose modes do not merge. FOLDER holds Trace.npz, as for
accuracy.py.
"""

import argparse
import time

import numpy as np
from common import data_sets, print_machine
from skfda.datasets import make_multimodal_landmarks, make_multimodal_samples
from skfda.preprocessing.registration import FisherRaoElasticRegistration

from skfda_mixrhlp import MixRHLPClassifier, RHLPRegistration

# scikit-fda's `std` is the variance of a peak's time. At its default of 0.05 the two
# peaks often merge or swap.
CASES = [(30, 0.002), (30, 0.005), (30, 0.01), (30, 0.02), (30, 0.05), (100, 0.005)]
SEEDS = range(3)
APART = 2.5 * np.sqrt(0.02)  # times a mode's width; closer ones have hardly a valley


def curves_and_peaks(n_curves, std, seed):
    peaks = make_multimodal_landmarks(n_curves, n_modes=2, std=std, random_state=seed)
    fd = make_multimodal_samples(
        n_curves, n_modes=2, noise=0.05, modes_location=peaks, random_state=seed + 100
    )
    return fd, np.sort(peaks.reshape(n_curves, 2))


def measure(registration, fd, peaks):
    """Return the scatter, that of the curves whose peaks are apart, and the seconds."""
    start = time.process_time()
    registration.fit_transform(fd)
    seconds = time.process_time() - start
    warping = registration.warping_
    pairs = zip(peaks, warping.data_matrix[..., 0], strict=True)
    aligned = np.array([np.interp(*pair, warping.grid_points[0]) for pair in pairs])
    apart = aligned[peaks[:, 1] - peaks[:, 0] > APART]
    return aligned.std(axis=0).mean(), apart.std(axis=0).mean(), seconds


def compare_registrations():
    methods = RHLPRegistration(random_state=0), FisherRaoElasticRegistration()
    for method in methods:  # compile
        measure(method, *curves_and_peaks(5, 0.002, 0))
    print("Each cell is ours / Fisher-Rao's = their ratio.")
    print(f"curves   std before {'scatter':>24} {'apart':>24} {'seconds':>24}")
    for n_curves, std in CASES:
        sets = [curves_and_peaks(n_curves, std, seed) for seed in SEEDS]
        before = np.mean([peaks.std(axis=0) for _, peaks in sets])
        found = [[measure(method, *each) for each in sets] for method in methods]
        cells = [f"{a:7.4f} /{b:7.4f} = {a / b:5.3f}" for a, b in np.mean(found, 1).T]
        print(f"{n_curves:6} {std:5} {before:6.3f}", *cells, flush=True)


def compare_peaks(X, y):
    own = X.data_matrix[y == y.min()]
    print(f"Peak of Trace's first label: curves' median {np.median(own.max(1)):.2f}")
    print(f"  their plain mean {own.mean(axis=0).max():.2f}")
    for timing in "common", "auto":
        clf = MixRHLPClassifier(1, timing=timing, random_state=0).fit(X, y)
        peak = clf.estimators_[0].mean_curves_.data_matrix.max()
        print(f"  the classifier's mean curve, {clf.timing_} timing {peak:.2f}")
    template = RHLPRegistration(random_state=0).fit(X[y == y.min()]).template_
    print(f"  the registration's template {template.data_matrix.max():.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    folder = parser.parse_args().folder
    print_machine()
    if folder is not None:
        splits = {name: split for name, *split in data_sets(folder)}
        if "Trace" not in splits:
            parser.error(f"{folder} has no Trace.npz.")
        compare_peaks(*splits["Trace"][:2])
    compare_registrations()
