"""Class labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.exceptions import DataConversionWarning

from skfda_mixrhlp._input import read_labels


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        np.array,
        pd.Series,
        pd.Categorical,
        pd.array,
        xr.DataArray,
        lambda y: np.array(y, dtype=object),
    ],
)
@pytest.mark.parametrize("pair", [("a", "é"), (-1, 7), (False, True), (1.0, 2.0)])
def test_labels_keep_their_type(wrap, pair):
    classes, codes = read_labels(wrap([pair[1], pair[0], pair[1]]), 3, "M")
    assert [(type(c), c) for c in classes.tolist()] == [(type(c), c) for c in pair]
    assert codes.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y to be passed, but the target y is None"),
        ([0, 1], "3 curves and 2 labels"),
        (["a", None, "b"], "missing.*curve 1"),
        (["a", "b", np.nan], "missing.*curve 2"),
        (pd.array([1, None, 2]), "missing.*curve 1"),
        (np.ma.masked_equal([0, 1, 2], 1), "missing.*curve 1"),
        ([0, 0.5, 1], "continuous"),
        ([0, np.inf, 1], "continuous"),
        ([0, 1j, 1], "Unknown label type"),
        (np.array([0, "a", 1], dtype=object), "Unknown label type"),
        (np.eye(3), "Multi-output"),
        ([[0], [0, 1], [1]], "1d array"),
        ([4, 4, 4], "1 class"),
    ],
)
def test_bad_labels_are_refused(y, message):
    with pytest.raises(ValueError, match=message):
        read_labels(y, 3, "M")


def test_column_vector_warns():
    with pytest.warns(DataConversionWarning, match="A column-vector y was passed"):
        _, codes = read_labels([["b"], ["a"]], 2, "M")
    assert codes.tolist() == [1, 0]
