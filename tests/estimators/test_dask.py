"""Chunked curves, on a real cluster of two processes."""

import os
import sys
from functools import partial

import numpy as np
import pytest
import xarray as xr
from curves import steps, with_gaps
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from skfda_mixrhlp import MixRHLP, MixRHLPClassifier, RegressionMixture, metrics
from skfda_mixrhlp._engine.data import sampling

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")


@pytest.fixture(scope="module")
def client():
    # The workers are forked from one process, which imports the package for all.
    method = "forkserver" if sys.platform == "linux" else "spawn"
    settings = {"distributed.worker.multiprocessing-method": method}
    with dask.config.set(settings):
        context = distributed.utils.get_mp_context()
    context.set_forkserver_preload(["distributed", "skfda_mixrhlp", "zarr"])
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Curves in memory, the same from a Zarr store, and their groups."""
    t, X, groups = steps(3300, 14, 3, "mixed")
    array = xr.DataArray(with_gaps(X, 0.01), {"time": t}, ("curve", "time"), name="x")
    store = tmp_path_factory.mktemp("dask") / "curves.zarr"
    array.chunk(curve=1200).to_zarr(store, consolidated=False)
    return array, xr.open_zarr(store, consolidated=False).x, groups


@pytest.mark.parametrize(
    "model",
    [
        MixRHLP(3, 3, 0, n_init=1, random_state=0),
        MixRHLP(1, 3, 0, noise="correlated", n_init=1, random_state=0),
        RegressionMixture(n_components=3, n_init=1, random_state=0),
    ],
    ids=["independent", "correlated", "splines"],
)
def test_the_fit_equals_the_one_in_memory(client, stored, model):
    array, chunked, _ = stored
    path, labels = model.fit(array).log_likelihood_path_, model.labels_
    scores = model.score_samples(array)
    assert_allclose(model.fit(chunked).log_likelihood_path_, path, rtol=1e-10)
    assert_array_equal(model.labels_, labels)
    assert_allclose(model.score_samples(chunked), scores, rtol=1e-7)


def test_the_classifier_and_its_lazy_results(client, stored, monkeypatch):
    # Each label still has more curves than its sample, so that EM visits the chunks.
    monkeypatch.setattr(sampling, "_SAMPLE_CURVES", (100, 100))
    array, chunked, groups = (part[1080:1410] for part in stored)
    y = groups > 0
    expected = MixRHLPClassifier(2, 3, 0, n_init=1, random_state=0).fit(array, y)
    clf = MixRHLPClassifier(2, 3, 0, n_init=1, random_state=0).fit(chunked, y)
    assert_allclose(
        clf.predict_proba(chunked), expected.predict_proba(array), atol=1e-5
    )
    for name in "evidence", "regime_posterior":
        lazy = getattr(clf, name)(chunked[110:130])
        assert lazy.chunks[0] == (10, 10)
        xr.testing.assert_allclose(lazy, getattr(clf, name)(array[110:130]))
    inertia = partial(metrics.intra_class_inertia, clf, y=y)
    assert_allclose(inertia(chunked), inertia(array))


def test_a_bad_value_names_its_curve(client, stored):
    array = stored[0].copy()
    array[2500, 3] = np.inf
    with pytest.raises(ValueError, match="2500"):
        MixRHLP(1, 1, 0).fit(array.chunk(curve=1200))


def test_the_fit_survives_the_death_of_a_worker(client, stored, tmp_path):
    array, chunked, _ = stored

    def die_on_the_seventh_read(chunk):
        with open(tmp_path / "reads", "a") as log:
            log.write(".")
            log.flush()
            if log.tell() == 7:  # after the sample and the first pass of EM
                (tmp_path / "died").touch()
                os._exit(1)
        return chunk

    fragile = chunked.copy(
        data=chunked.data.map_blocks(die_on_the_seventh_read, meta=np.empty((0, 0)))
    )
    model = MixRHLP(3, 3, 0, n_init=1, random_state=0)
    expected = model.fit(array).log_likelihood_path_
    assert_allclose(model.fit(fragile).log_likelihood_path_, expected, rtol=1e-10)
    assert (tmp_path / "died").exists()


def test_a_pass_reads_each_chunk_once_whatever_the_labels(stored):
    array, chunked, _ = stored
    reads = []

    def counted(chunk):
        reads.append(len(chunk))
        return chunk

    lazy = chunked.copy(data=chunked.data.map_blocks(counted, meta=np.empty((0, 0))))
    totals = []
    for n_labels in 2, 3:
        reads.clear()
        clf = MixRHLPClassifier(1, 3, 0, noise="independent", max_iter=1)
        with dask.config.set(scheduler="synchronous"), pytest.warns(ConvergenceWarning):
            clf.set_params(tol=0).fit(lazy, np.arange(len(array)) // 3 % n_labels)
        totals.append(sum(reads) / len(array))
    assert totals == [3, 3]  # the sample, and an E-step before and after the M-step
