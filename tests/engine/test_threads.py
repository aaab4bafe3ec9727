"""Threads, interruption, progress and compiling."""

import _thread
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from curves import step_curves, steps
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier
from skfda_mixrhlp._engine.runtime import compiling, threads
from skfda_mixrhlp._engine.runtime.threads import checkpoint, parallel_map


@pytest.mark.parametrize(
    ("model", "n_curves"),
    [
        (MixRHLP(random_state=0), 30),
        (MixRHLP(range(2, 4), 3, 0, noise="correlated", n_init=1, random_state=0), 30),
        (MixRHLP(3, 3, 0, random_state=0), 14_000),  # three pieces
        (MixRHLPClassifier(random_state=0), 30),
    ],
)
def test_results_do_not_depend_on_n_jobs(model, n_curves):
    fd, y = step_curves(n_curves, noise="mixed")
    found = [model.set_params(n_jobs=n).fit(fd, y).predict_proba(fd) for n in (1, 3)]
    assert_array_equal(*found)


def test_a_large_fit_uses_every_curve():
    _, X, groups = steps(20_000)
    model = MixRHLP(random_state=0).fit(X.astype(np.float32))
    assert_array_equal(model.labels_, model.labels_[groups])
    assert_allclose(model.log_likelihood_, model.score_samples(X.astype("f4")).sum())
    mean = model.mean_curves_.data_matrix[model.labels_[0], :12, 0].mean()
    assert_allclose(mean, X[groups == 0, :12].mean(), atol=1e-4)
    assert model.selection_.n_curves.max() < 20_000


def test_fits_in_several_threads_do_not_disturb_each_other():
    def fit(seed):
        fd, y = step_curves(18, 24, 2, "mixed", seed)
        clf = MixRHLPClassifier(2, 3, 1, random_state=0, n_jobs=2)
        return clf.fit(fd, y).predict_proba(fd)

    expected, pools = [fit(seed) for seed in range(3)], threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(list(pool.map(fit, range(3))), expected)
    assert threadpool_info() == pools


def test_nested_loops_use_all_their_threads_and_no_more():
    lock, together = threading.Lock(), threading.Barrier(3, timeout=30)
    busy = [0]

    def work(item):
        with lock:
            busy.append(busy[-1] + 1)
        if item[1] == 0:
            together.wait()
        with lock:
            busy.append(busy[-1] - 1)
        return item

    rows = [[(i, j) for j in range(50)] for i in range(3)]
    with threads(3):
        assert parallel_map(lambda row: parallel_map(work, row), rows) == rows
    assert max(busy) == 3


def test_an_interrupt_stops_every_thread():
    started, together = [], threading.Barrier(2, timeout=30)

    def work(_):
        started.append(threading.current_thread())
        together.wait()
        if threading.current_thread() is not threading.main_thread():
            _thread.interrupt_main()
        while True:
            time.sleep(0.001)
            checkpoint()

    # A shell's background jobs ignore interrupts, and this would never end.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), threads(2):
        parallel_map(work, range(9))
    signal.signal(signal.SIGINT, before)
    assert sorted(thread.is_alive() for thread in started) == [False, True]


def test_a_failure_in_another_thread_reaches_the_caller():
    def work(_):
        while threading.current_thread() is threading.main_thread():
            time.sleep(0.001)
            checkpoint()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError), threads(2):
        parallel_map(work, range(9))


def test_only_verbose_shows_progress(capsys):
    MixRHLP(3, 3, 0).fit(steps()[1])
    assert capsys.readouterr() == ("", "")
    MixRHLPClassifier(verbose=1).fit(*step_curves())
    assert " steps" in capsys.readouterr().err


def test_a_kernel_that_cannot_be_cached_still_compiles():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # has no folder to cache in
    assert compiling.kernel(namespace["double"])(2.0) == 4
