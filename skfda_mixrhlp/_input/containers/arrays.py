"""Turn anything like an array into real values of shape (curve, time, channel)."""

import math
import sys
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from ..._typing import Floats
from ..contents import Contents
from ..domain import Domain
from ..messages import UNCUT_LOG, name_curve
from .orientation import check_array

_COMPLEX = (
    "Complex data not supported: X has complex values. Pass their modulus, or the "
    "real and imaginary parts as two channels."
)


def is_dask(values: Any) -> bool:
    # No Dask array can exist unless Dask has been imported.
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(values, module.Array)


def unpack_array(X: Any, fitted: Domain | None) -> Contents:
    """Read (curve, time) or (curve, time, channel) values that have no labels."""
    values = curve_values(X)
    if fitted is None:
        check_array(values)
    return Contents(values)


def curve_values(X: Any, curve_names: Any = None) -> Any:
    """Return a NumPy or Dask array of real numbers; a view where possible."""
    values = X if is_dask(X) else as_array(X)
    _check_shape(values.shape)
    values = real_values(values, curve_names)
    return values if values.ndim == 3 else values[:, :, np.newaxis]


def real_values(values: Any, curve_names: Any = None) -> Any:
    """Refuse what is not a real number, and turn masked values into NaN."""
    kind = values.dtype.kind
    if kind == "c":
        raise ValueError(_COMPLEX)
    if kind in "SUT":
        raise ValueError(
            "X holds text (strings), not numbers. Convert it with astype(float), with "
            "NaN for unobserved points."
        )
    if kind not in "biuf" and (kind != "O" or is_dask(values)):
        raise TypeError(
            f"X has values of dtype {values.dtype}. Convert them to real numbers."
        )
    if isinstance(values, np.ma.MaskedArray):
        if np.ma.is_masked(values):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        values = np.asarray(values)
    return _from_objects(values, curve_names) if kind == "O" else values


def as_array(X: Any) -> NDArray[Any]:
    """Convert to NumPy, keeping a mask, also one that `__array__` gives."""
    if sparse.issparse(X):
        raise TypeError(
            "X is a sparse matrix, and sparse input is not supported. Pass "
            "X.toarray(), or an FDataIrregular if the absent entries are unobserved."
        )
    is_list = isinstance(X, list | tuple)
    try:
        if is_list and any(hasattr(row, "__array__") for row in X):
            rows = [np.asanyarray(row) for row in X]
            X = np.ma.stack(rows) if any(map(np.ma.isMaskedArray, rows)) else rows
        values = np.asanyarray(X)
    except ValueError as error:
        if not is_list:
            raise
        raise ValueError(
            "The items of X differ in shape. Give each curve a number for each time, "
            "or the same channels at each time."
        ) from error
    if values.ndim == 0 and values.dtype.kind in "OSU":
        raise TypeError(
            "X must be an FDataGrid, FDataIrregular, FDataBasis, DataArray, DataFrame, "
            f"list or array; got {type(X).__name__}."
        )
    return values if np.ma.isMaskedArray(values) else np.asarray(values)


def _check_shape(shape: tuple[int, ...]) -> None:
    if any(map(math.isnan, shape)):
        raise ValueError(
            "X is a Dask array of unknown shape. Call X.compute_chunk_sizes() first."
        )
    if shape[:1] == (0,):
        raise ValueError(
            f"X has no curves: 0 sample(s) (shape={shape}) while a minimum of 1 is "
            "required. Check how it was selected."
        )
    if len(shape) < 2:
        raise ValueError(
            f"X must have a row for each curve, but has shape {shape}. Reshape your "
            "data with X.reshape(1, -1) if it is a single curve; pass curves of "
            f"unequal lengths as a list. {UNCUT_LOG}"
        )
    if len(shape) > 3:
        raise ValueError(
            f"X has shape {shape}, but must be (curve, time) or (curve, time, "
            "channel). Surfaces are not supported: take slices along one argument."
        )
    if 0 in shape:
        raise ValueError(
            f"X has 0 feature(s) (shape={shape}) while a minimum of 1 is required. "
            "Give each curve at least one time and one channel."
        )


def _from_objects(values: NDArray[Any], curve_names: Any) -> Floats:
    floats = np.empty(values.shape)
    for position in range(len(values)):
        row = values[position : position + 1]
        for item in row.flat:
            if isinstance(item, complex | np.complexfloating):
                raise ValueError(_COMPLEX)
            if isinstance(item, str | bytes):
                raise ValueError(
                    f"X has the text {item!r} in {name_curve(position, curve_names)}. "
                    "Values must be numbers, with NaN for unobserved points."
                )
        try:
            floats[position] = np.where(pd.isna(row), np.nan, row).astype(float)[0]
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(
                f"X has a value that is not a number in "
                f"{name_curve(position, curve_names)}: {error}. Replace it with a "
                "number, or with NaN if the point is unobserved."
            ) from error
    return floats
