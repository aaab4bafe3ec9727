"""Run aeon's estimators in their own environment, since aeon caps numba.

A rival lives in one process, so that it compiles once, and has one thread.
"""

import os
import pickle
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pandas as pd


@cache
def _process(python):
    threads = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([python, __file__], env=os.environ | threads, **pipes)


def gapless(X):
    """Return (curve, channel, time), with each gap holding the value before it."""
    return np.array([pd.DataFrame(x).ffill().bfill().to_numpy(float).T for x in X])


def run_aeon(python, name, X, y, X_test=None):
    """Return the seconds of a fit, and the labels of `X_test` or else of `X`."""
    process = _process(python)
    pickle.dump((name, X, y, X_test), process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def _serve():
    from aeon.classification.convolution_based import MiniRocketClassifier
    from aeon.clustering import KASBA, TimeSeriesKMeans

    makers = {
        "MiniROCKET": lambda _: MiniRocketClassifier(random_state=0),
        "KASBA": lambda k: KASBA(k, random_state=0),
        "DBA": lambda k: TimeSeriesKMeans(
            k, distance="dtw", averaging_method="ba", n_init=1, random_state=0
        ),
    }
    compiled, replies = set(), sys.stdout.buffer
    sys.stdout = sys.stderr
    while sys.stdin.buffer.peek():
        name, X, y, X_test = pickle.load(sys.stdin.buffer)
        rival = makers[name](len(set(y)))
        kernels = name, X.shape[1] > 1  # several channels have their own
        if kernels not in compiled:
            rival.clone().fit(X[..., :24].copy(), y)
            compiled.add(kernels)
        start = time.perf_counter()
        rival.fit(X, y)
        took = time.perf_counter() - start
        labels = rival.labels_ if X_test is None else rival.predict(X_test)
        pickle.dump((took, labels), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
