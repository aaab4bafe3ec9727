"""Kernels and threads on machines that are less than ideal."""

import errno
import multiprocessing
import os
import subprocess
import sys
import warnings

import numba
import numpy as np
import pytest
from curves import steps
from joblib import cpu_count, parallel_config

from skfda_mixrhlp import MixRHLP
from skfda_mixrhlp._estimators.execution import count_threads

SOURCE = """
import math
from skfda_mixrhlp._engine.runtime import kernel

@kernel
def scale(x):
    return {factor} * x

@kernel
def edges(x):
    return math.log(x), math.sqrt(x - 1), 1 / x, math.exp(1000 + x), scale(x + 1)
"""

IMPORT_THEN_INTERPRET = """
import os, sys, numba, skfda_mixrhlp
assert "distributed" not in sys.modules

os.environ["NUMBA_DISABLE_JIT"] = "1"
numba.config.reload_config()
for name in [name for name in sys.modules if name.startswith("skfda_mixrhlp")]:
    del sys.modules[name]
from curves import steps
from skfda_mixrhlp import MixRHLP
model = MixRHLP(2, 2, 0, n_init=1, random_state=0)
print(model.fit(steps(8, 12, 2)[1]).log_likelihood_)
"""


@pytest.fixture
def fresh_kernels(tmp_path, monkeypatch):
    """Define kernels anew, as a new process would, with a cache of their own."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def define(factor=2):
        path, scope = tmp_path / "kernels.py", {"__name__": __name__}
        path.write_text(SOURCE.format(factor=factor))
        os.utime(path, (factor, factor))
        exec(compile(path.read_text(), path, "exec"), scope)
        return scope

    return define


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_damaged_cache_is_replaced(fresh_kernels, tmp_path, suffix, kept):
    fresh_kernels()["scale"](1.0)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:kept])
    assert fresh_kernels()["scale"](2.0) == 4
    scale = fresh_kernels()["scale"]
    assert scale(3.0) == 6
    assert scale.stats.cache_hits.total() == 1


@pytest.mark.parametrize("unwritable", [(".nbi", ".nbc"), ".nbc"])
def test_a_full_disk_leaves_no_stale_code(fresh_kernels, monkeypatch, unwritable):
    def replace(source, target, original=os.replace):
        if target.endswith(unwritable):
            raise OSError(errno.ENOSPC, "No space left on device")
        original(source, target)

    assert fresh_kernels(2)["scale"](1.0) == 2
    with monkeypatch.context() as full:
        full.setattr(os, "replace", replace)
        assert fresh_kernels(3)["scale"](1.0) == 3
    assert fresh_kernels(3)["scale"](1.0) == 3


@pytest.mark.filterwarnings("error")
def test_interpreted_kernels_have_compiled_arithmetic(fresh_kernels, monkeypatch):
    compiled = fresh_kernels()["edges"](0.0)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    np.testing.assert_array_equal(compiled, [-np.inf, np.nan, np.inf, np.inf, 2])
    np.testing.assert_array_equal(fresh_kernels()["edges"](0.0), compiled)


def log_likelihood(n_jobs=None):
    with warnings.catch_warnings(action="error"):
        model = MixRHLP(2, 2, 0, n_init=1, random_state=0, n_jobs=n_jobs)
        return model.fit(steps(8, 12, 2)[1]).log_likelihood_, count_threads(n_jobs)


def test_importing_compiles_nothing_and_a_fit_needs_no_compiler(tmp_path):
    # One process serves both, since importing scikit-fda takes seconds.
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    output = subprocess.check_output(
        [sys.executable, "-c", IMPORT_THEN_INTERPRET],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths},
    )
    assert float(output) == pytest.approx(log_likelihood()[0], rel=1e-8)
    folders = list(tmp_path.iterdir())
    assert folders
    assert not [file for folder in folders for file in folder.iterdir()]


@pytest.mark.skipif(sys.platform != "linux", reason="forks, to spare the imports")
def test_n_jobs_holds_in_a_worker_process():
    expected, _ = log_likelihood()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(log_likelihood, [2]).get(60) == (expected, 2)


def test_n_jobs_counts_as_in_joblib():
    assert [count_threads(n) for n in (None, 3, -1, -999)] == [1, 3, cpu_count(), 1]
    with parallel_config(n_jobs=5):
        assert [count_threads(n) for n in (None, 2)] == [5, 2]
