"""Name curves by the index of a table or a Series."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..contents import Contents


def is_default(index: pd.Index) -> bool:
    """Tell whether an index is the one that pandas gives when there is none."""
    if index.dtype.kind != "i" or index.name is not None:
        return False
    return np.array_equal(index, np.arange(len(index)))


def named_by(contents: Contents, index: pd.Index) -> Contents:
    """Give the curves the names in an index, unless it only counts them."""
    if isinstance(index, pd.RangeIndex) and is_default(index):
        return contents
    if isinstance(index, pd.MultiIndex):
        return replace(contents, curve_names=index)
    coords = {}
    if index.name not in (None, "curve"):
        coords[str(index.name)] = xr.Variable("curve", index)
    return replace(contents, curve_names=index.rename(None), curve_coords=coords)
