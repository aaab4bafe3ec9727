"""Containers, and the refusal of bad curves."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from skfda.representation import FDataBasis, FDataGrid, FDataIrregular
from skfda.representation.basis import BSplineBasis, FourierBasis, VectorValuedBasis

from skfda_mixrhlp._engine.data.curves import ChunkedCurves, GridCurves, RaggedCurves
from skfda_mixrhlp._input import Domain, chunked, read_curves

T = np.linspace(0, 1, 5)
X = np.arange(15.0).reshape(3, 5)
X.flags.writeable = False


def with_value(value, where=(1, 2), dtype=float):
    values = X.astype(dtype)
    values[where] = value
    return values


class ArrayLike:
    def __array__(self, dtype=None, copy=None):
        return X


CONTAINERS = {
    "array": X,
    "3-D": X[:, :, None],
    "lists": X.tolist(),
    "objects": X.astype(object),
    "__array__": ArrayLike(),
    "grid": FDataGrid(X, T),
    "descending": FDataGrid(X[:, ::-1], T[::-1], domain_range=(0, 1)),
    "list of grids": list(FDataGrid(X, T)),
    "array of grids": np.asarray(FDataGrid(X, T)),
    "series of grids": pd.Series(FDataGrid(X, T)),
    "irregular": FDataIrregular([0, 5, 10], np.tile(T, 3), X.ravel()),
    "frame": pd.DataFrame(X, columns=T),
    "text columns": pd.DataFrame(X, columns=T.astype(str)),
    "nullable": pd.DataFrame(X, columns=T).astype("Int64"),
    "unnamed dims": xr.DataArray(X),
    "time first": xr.DataArray(X.T, {"time": T}, ("time", "run")),
    "curve named": xr.DataArray(X.T, dims=("x", "curve")),
    "only axis": xr.DataArray(X.T, {"depth": T, "site": list("abc")}),
    "channel first": xr.DataArray(X[None], dims=("channel", "run", "t")),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_give_the_same_curves(name):
    curves, layout = read_curves(CONTAINERS[name])
    assert_array_equal(curves.times, T)
    assert_array_equal(curves.values, X[:, :, None])
    assert_array_equal(layout.domain.grid, T)
    assert not layout.domain.has_channels


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u1", "?"])
@pytest.mark.parametrize("wrap", [np.asarray, np.ma.array, xr.DataArray])
def test_values_are_a_view(dtype, wrap):
    values = X.astype(dtype)[:, ::2]
    curves, _ = read_curves(wrap(values))
    assert curves.values.dtype == dtype
    assert np.shares_memory(curves.values, values)


def test_checks_use_little_memory():
    values = np.ones((40_000, 100), dtype="f4")
    values[:, 3] = np.nan
    tracemalloc.start()
    read_curves(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes / 10


@pytest.mark.parametrize(
    "gappy",
    [
        np.ma.masked_equal(X.astype(int), 7),
        list(np.ma.masked_equal(X, 7)),
        with_value(None, dtype=object),
        with_value(pd.NA, dtype=object),
        pd.DataFrame(with_value(np.nan)).astype("Float64"),
        FDataIrregular([0, 5, 9], np.delete(np.tile(T, 3), 7), np.delete(X, 7)),
    ],
)
def test_gaps_become_nan(gappy):
    assert_array_equal(read_curves(gappy)[0].values[..., 0], with_value(np.nan))


def test_repeated_times_keep_their_order():
    curves, layout = read_curves(pd.DataFrame(X, columns=[2, 1, 2, 0, 1]))
    assert_array_equal(curves.times, [0, 1, 1, 2, 2])
    assert_array_equal(curves.values[0, :, 0], [3, 1, 4, 0, 2])
    assert_array_equal(layout.domain.grid, [0, 1, 2])
    assert layout.domain.n_columns == 5


def test_ragged_curves_are_sorted_and_lose_unobserved_points():
    fd = [
        FDataGrid([[[1, 1], [2, np.nan], [np.nan] * 2]], [1, 0, 2]),
        FDataGrid([[[3, 3], [4, 4]]], [0.5, 0.5]),
    ]
    curves, layout = read_curves(fd)
    assert_array_equal(curves.times, [0, 1, 0.5, 0.5])
    assert_array_equal(curves.values, [[2, np.nan], [1, 1], [3, 3], [4, 4]])
    assert_array_equal(curves.starts, [0, 2, 4])
    assert layout.domain.n_columns is None


@pytest.mark.parametrize(
    ("n_curves", "kind", "n_reported"),
    [(5, GridCurves, 50), (6, RaggedCurves, 60), (101, RaggedCurves, 500)],
)
def test_only_nearly_shared_grids_become_tables(n_curves, kind, n_reported):
    times = np.random.default_rng(0).random(10 * n_curves)
    curves, layout = read_curves(FDataIrregular(range(0, len(times), 10), times, times))
    assert isinstance(curves, kind)
    assert len(layout.domain.grid) == n_reported


def test_basis_is_resolved_and_follows_the_training_grid():
    rng = np.random.default_rng(0)
    fd = FDataBasis(FourierBasis((0, 2), 201), rng.normal(size=(2, 201)))
    curves, _ = read_curves(fd)
    assert len(curves.times) > 4 * 201
    assert_allclose(curves.values, fd(curves.times), atol=1e-10)
    assert_array_equal(read_curves(fd, fitted=Domain.from_grid(T))[0].times, T)
    with pytest.raises(ValueError, match="sliver"):
        read_curves(fd, fitted=Domain.from_grid(np.arange(150)))


def test_vector_valued_basis():
    basis = VectorValuedBasis([BSplineBasis(n_basis=5), FourierBasis(n_basis=3)])
    fd = FDataBasis(basis, np.arange(16.0).reshape(2, 8))
    curves, _ = read_curves(fd)
    assert_allclose(curves.values, fd(curves.times))


NAMED = pd.DataFrame(with_value(np.inf), index=list("abc"))
BAD = [
    (NAMED, ValueError, r"infinity in curve 1 \('b'\)"),
    (with_value(np.nan, 2), ValueError, "no observed point in curve 2"),
    (np.dstack([X, X * np.nan]), ValueError, "Channel 1 of X is NaN"),
    (X[:0], ValueError, "no curves"),
    ([], ValueError, "no curves"),
    (FDataGrid(X)[:0], ValueError, "no curves"),
    (X[:, :0], ValueError, r"0 feature\(s\) \(shape=\(3, 0\)\) while a minimum of 1"),
    (X[0], ValueError, "Reshape your data"),
    (xr.DataArray(X[0]), ValueError, "expand_dims"),
    (X[..., None, None], ValueError, "Surfaces"),
    (FDataGrid(np.ones((2, 3, 3))), ValueError, "surfaces"),
    (X + 1j, ValueError, "Complex data not supported"),
    (with_value(1j, dtype=object), ValueError, "Complex data not supported"),
    (X.astype(str), ValueError, "text"),
    (with_value("7", dtype=object), ValueError, "text '7' in curve 1"),
    (with_value({}, dtype=object), TypeError, "1.*argument must be .* string.* number"),
    (X.astype("m8[s]"), TypeError, "real numbers"),
    (sparse.csr_array(X), TypeError, "sparse"),
    (None, TypeError, "got NoneType"),
    (xr.Dataset(), TypeError, "to_dataarray"),
    ([[1, 2], 3], TypeError, "Item 1"),
    ([FDataGrid(X), X], TypeError, "Item 1"),
    (pd.DataFrame(X, columns=list("abcde")), ValueError, "neither.*to_numpy"),
    (pd.DataFrame(X, columns=[0, 1, np.nan, 3, 4]), ValueError, "position 2"),
    (pd.DataFrame(X, columns=[0, 1, np.inf, 3, 4]), ValueError, "position 2"),
    (xr.DataArray(X, dims=("a", "b")), ValueError, "which dimension of X is time"),
    (xr.DataArray(X, {"a": [1, 2, 3], "b": T}), ValueError, "time_dim="),
    (xr.DataArray(X[None], dims=("a", "b", "time")), ValueError, "curve_dim="),
    (FDataIrregular([0, 1], [0, 1], [1, np.inf]), ValueError, "infinity in curve 1"),
    (FDataIrregular([0, 1], [0, 1], [np.nan, 1]), ValueError, "point in curve 0"),
]


@pytest.mark.parametrize(("bad", "error", "message"), BAD, ids=[b[2] for b in BAD])
def test_bad_curves_are_refused(bad, error, message):
    with pytest.raises(error, match=message):
        read_curves(bad)


def test_dask_is_rechunked_sorted_and_checked_lazily(monkeypatch):
    da = pytest.importorskip("dask.array")
    monkeypatch.setattr(chunked, "MOST_BYTES_PER_CHUNK", 2 * X[0].nbytes)
    values = da.from_array(with_value(np.inf, (2, 0)).T, chunks=(2, 3))
    curves, _ = read_curves(xr.DataArray(values, {"time": T[::-1]}, ("time", "run")))
    assert isinstance(curves, ChunkedCurves)
    assert curves.values.chunks == ((2, 1), (5,), (1,))
    assert_array_equal(curves.take(np.arange(2)).load().values[..., 0], X[:2, ::-1])
    with pytest.raises(ValueError, match="infinity in curve 2"):
        curves.load()


def test_bare_dask_arrays():
    da = pytest.importorskip("dask.array")
    values = da.from_array(X.astype(int), chunks=2)
    curves, _ = read_curves(da.ma.masked_equal(values, 7))
    assert_array_equal(curves.load().values[..., 0], with_value(np.nan))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        read_curves(values[values[:, 0] > 0])
