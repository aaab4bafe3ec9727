"""Read the class labels."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from skfda.representation import FData
from sklearn.exceptions import DataConversionWarning

from .._typing import Ints
from .warn import warn_user


def read_labels(y: Any, n_curves: int, owner: str) -> tuple[NDArray[Any], Ints]:
    """Return the sorted classes, and each curve's position among them."""
    labels = _one_for_each_curve(y, n_curves, owner)
    # NumPy would turn a NaN or a number in a list of strings into text.
    is_coerced = labels.dtype.kind in "SU" and isinstance(y, list | tuple)
    items = np.array(y, dtype=object).ravel() if is_coerced else labels
    missing = pd.isna(items)
    if hasattr(y, "__array__") and np.ma.isMaskedArray(masked := np.asanyarray(y)):
        missing |= np.ma.getmaskarray(masked).ravel()
    if missing.any():
        raise ValueError(
            f"y has a missing label (None or NaN) for curve {missing.argmax()}. Label "
            "that curve, or drop it from X and y."
        )
    if labels.dtype == object:
        labels = _of_one_type(labels)
    _check_discrete(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise ValueError(
            f"y has only 1 class ({classes.tolist()[0]!r}), but {owner} needs at least "
            "2. To model a single class, use MixRHLP or RegressionMixture."
        )
    return classes, codes


def known_labels(
    y: Any, n_curves: int, classes: NDArray[Any], rows: Ints | None = None
) -> Ints:
    """Return the position of each curve, or of some, among a classifier's classes."""
    rows = np.arange(n_curves) if rows is None else rows
    labels = _one_for_each_curve(y, n_curves, "This function")[rows].tolist()
    positions = {label: index for index, label in enumerate(classes.tolist())}
    for curve, label in zip(rows, labels, strict=True):
        if label not in positions:
            raise ValueError(
                f"y has the unknown label {label!r} for curve {curve}. Use the labels "
                f"that the classifier was fitted on: {list(positions)}."
            )
    return np.array([positions[label] for label in labels])


def ids_of(labelled: Any) -> pd.Index | None:
    """Return the index of a Series, a DataFrame or a DataArray of one dimension."""
    if isinstance(labelled, xr.DataArray) and labelled.ndim == 1:
        return labelled.indexes.get(labelled.dims[0])
    return labelled.index if isinstance(labelled, pd.Series | pd.DataFrame) else None


def check_label_order(y: Any, X: Any, curve_names: Any, name: str = "y") -> None:
    """Warn if y has the curves' ids in another order, as it is read by position."""
    given, expected = ids_of(y), ids_of(X) if curve_names is None else curve_names
    if given is None or expected is None or len(given) != len(expected):
        return
    if isinstance(expected, pd.Index) and given.equals(expected):
        return
    # As text, which is all that an FDataGrid keeps of an id.
    item_ids, curve_ids = list(map(str, given)), list(map(str, expected))
    if item_ids != curve_ids and sorted(item_ids) == sorted(curve_ids):
        first = next(i for i, name in enumerate(item_ids) if name != curve_ids[i])
        if isinstance(X, pd.DataFrame | pd.Series) and len(X) == len(item_ids):
            remedy = f"{name}.loc[X.index]"
        elif isinstance(X, FData):
            remedy = f"{name}.rename(str).loc[list(X.sample_names)]"
        else:
            remedy = f"{name}.loc[<the ids of X, in order>]"
        warn_user(
            f"{name} has the ids of X in another order: curve {first} is "
            f"{curve_ids[first]!r}, but item {first} is for {item_ids[first]!r}. It "
            f"is read by position. To match it by id, pass {remedy}; to keep this "
            f"order, {name}.to_numpy()."
        )


def _one_for_each_curve(y: Any, n_curves: int, owner: str) -> NDArray[Any]:
    if y is None:
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None. Give a label "
            "for each curve."
        )
    try:
        labels = np.asarray(y)
    except ValueError as error:
        raise ValueError(
            "y should be a 1d array with one label for each curve, but its items "
            "differ in length."
        ) from error
    if labels.ndim == 2 and labels.shape[1] == 1:
        warn_user(
            "A column-vector y was passed when a 1d array was expected. Please change "
            "the shape of y to (n_samples,), for example using ravel().",
            DataConversionWarning,
        )
        labels = labels[:, 0]
    if labels.ndim != 1:
        got = f"shape {labels.shape}" if labels.ndim else f"a {type(y).__name__}"
        raise ValueError(
            f"y should be a 1d array with one label for each curve; got {got}. "
            "Multi-output and one-hot targets are not supported."
        )
    if len(labels) != n_curves:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n_curves} curves and "
            f"{len(labels)} labels. Give one label for each curve."
        )
    return labels


def _of_one_type(labels: NDArray[Any]) -> NDArray[Any]:
    types = set(map(type, labels))
    if all(issubclass(kind, str) for kind in types):
        return labels
    if all(issubclass(kind, Real | np.bool_) for kind in types):
        return np.array(labels.tolist())
    raise ValueError(
        f"Unknown label type: y holds {sorted(kind.__name__ for kind in types)}. Use "
        "only text, only integers or only booleans, for example with astype(str)."
    )


def _check_discrete(labels: NDArray[Any]) -> None:
    if labels.dtype.kind in "cV":
        raise ValueError(
            f"Unknown label type: y has dtype {labels.dtype}. Use text, integers or "
            "booleans."
        )
    if labels.dtype.kind == "f":
        continuous = np.isinf(labels) | (labels != np.floor(labels))
        if continuous.any():
            curve = continuous.argmax()
            raise ValueError(
                f"Unknown label type: y is continuous ({labels[curve]} for curve "
                f"{curve}). Use text, integers or booleans; bin a quantity first."
            )
