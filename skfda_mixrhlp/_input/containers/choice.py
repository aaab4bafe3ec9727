"""Tell which container holds the curves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from skfda.representation import FData

from ..contents import Contents
from ..domain import Domain
from ..messages import UNCUT_LOG
from ..times import are_counting_names
from .arrays import unpack_array
from .data_array import unpack_data_array
from .functional import unpack_functional, unpack_grid_list
from .indexes import named_by
from .lists import is_curve, unpack_list
from .other_frames import as_pandas
from .wide_table import unpack_table


def unpack(X: Any, fitted: Domain | None = None) -> Contents:
    """Take the values and labels out of a container."""
    if isinstance(X, FData):
        return unpack_functional(X, fitted)
    if isinstance(X, xr.DataArray):
        return unpack_data_array(X, fitted=fitted)
    if isinstance(X, xr.Dataset):
        raise TypeError(
            "X is an xarray Dataset. Select one variable, or make its variables the "
            "channels with X.to_dataarray('channel')."
        )
    if isinstance(X, pd.Series):
        return _unpack_series(X, fitted)
    if isinstance(X, pd.DataFrame):
        return _unpack_frame(X, fitted)
    if _is_list_of(X, lambda item: isinstance(item, FData)):
        return unpack_grid_list(X, fitted)
    if _is_list_of(X, is_curve):
        return unpack_list(X, fitted)
    if isinstance(frame := as_pandas(X), pd.DataFrame):
        return replace(_unpack_frame(frame, fitted, lenient=True), may_be_array=True)
    return unpack_array(X, fitted)


def is_bare_array(X: Any) -> bool:
    """Tell whether X is a mere array to scikit-learn, which expects one back."""
    if isinstance(X, pd.DataFrame):
        return are_counting_names(X.columns)
    is_labelled = isinstance(X, FData | xr.DataArray | pd.Series)
    return not (is_labelled or _is_list_of(X, lambda item: isinstance(item, FData)))


def _is_list_of(X: Any, is_item: Any) -> bool:
    is_list = isinstance(X, list | tuple) or (isinstance(X, np.ndarray) and X.ndim == 1)
    return is_list and len(X) > 0 and is_item(X[0])


def _unpack_series(series: pd.Series, fitted: Domain | None) -> Contents:
    if isinstance(series.array, FData):
        return named_by(unpack(series.array, fitted), series.index)
    if _holds_curves(series):
        return named_by(unpack(series.tolist(), fitted), series.index)
    if series.index.nlevels > 1:
        name = "value" if series.name is None else series.name
        return unpack_table(series.to_frame(name), fitted)
    raise ValueError(
        f"X is a Series of {len(series)} values, but must hold curves. Reshape your "
        f"data: pass [X] if it is a single curve. {UNCUT_LOG}"
    )


def _unpack_frame(
    frame: pd.DataFrame, fitted: Domain | None, lenient: bool = False
) -> Contents:
    """Read a table of numbers, or one with a whole curve in each cell."""
    has_objects = not frame.empty and all(dtype.kind == "O" for dtype in frame.dtypes)
    if not (has_objects and all(_holds_curves(column) for _, column in frame.items())):
        return unpack_table(frame, fitted, lenient)
    if frame.shape[1] == 1:
        return _unpack_series(frame.iloc[:, 0], fitted)
    rows = [
        pd.concat(map(pd.Series, cells), axis=1, keys=frame.columns, sort=True)
        for cells in frame.itertuples(index=False)
    ]
    return named_by(unpack_list(rows, fitted), frame.index)


def _holds_curves(column: pd.Series) -> bool:
    if column.empty:
        return False
    return isinstance(column.array, FData) or (
        column.dtype == object
        and (isinstance(column.iloc[0], FData) or is_curve(column.iloc[0]))
    )
