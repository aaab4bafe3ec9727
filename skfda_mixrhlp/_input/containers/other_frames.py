"""Bring the data frames of polars, Arrow, Dask and others into pandas."""

from collections.abc import Collection
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd


def as_pandas(X: Any, columns: Collection[Any] | None = None) -> Any:
    """Convert X if it is another library's frame; only `columns`, if it has them."""
    if isinstance(X, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return X
    frame: Any = nw.from_native(X, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return X
    if columns is not None and set(columns) <= set(frame.collect_schema().names()):
        frame = frame.select(*dict.fromkeys(columns))
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if frame.implementation.is_pandas_like():
        return frame.to_pandas()
    # Column by column, since polars' own conversion needs pyarrow.
    converted = {series.name: _column(series) for series in frame.iter_columns()}
    return pd.DataFrame(converted, copy=False)


def column_names(X: Any) -> list[Any]:
    """Return the names in another library's frame, without loading it; else none."""
    if isinstance(X, pd.DataFrame):
        return []
    frame: Any = nw.from_native(X, pass_through=True)
    is_frame = isinstance(frame, nw.DataFrame | nw.LazyFrame)
    return frame.collect_schema().names() if is_frame else []


def _column(series: Any) -> Any:
    dtype = series.dtype
    if dtype in (nw.String, nw.Categorical, nw.Enum):
        # Codes, as a Python string for each of a long table's rows would be large.
        texts = series.cast(nw.String)
        distinct = texts.drop_nulls().unique(maintain_order=True).to_list()
        if not distinct:
            return np.full(len(series), np.nan)
        codes = texts.replace_strict(
            distinct, range(len(distinct)), return_dtype=nw.Int32
        )
        return pd.Categorical.from_codes(codes.fill_null(-1).to_numpy(), distinct)
    if dtype == nw.Datetime and dtype.time_zone:
        in_utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return pd.DatetimeIndex(in_utc.to_numpy(), tz="UTC").tz_convert(dtype.time_zone)
    if dtype in (nw.List, nw.Array):
        return pd.Series(list(series.to_numpy()), dtype=object)
    return series.to_numpy()
