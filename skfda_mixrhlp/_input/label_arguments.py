"""Arguments that say something for each label."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .callers import callers
from .warn import warn_user

_RECODED = (
    "If a meta-estimator such as VotingClassifier numbers the labels anew, encode y "
    "as 0, 1, ... yourself, and name every one of those."
)


def keyed_by_label(name: str, value: Any, classes: NDArray[Any]) -> Any:
    """Turn a Series or a DataArray into a dict, unless only its order can be meant."""
    if isinstance(value, xr.DataArray) and value.ndim == 1:
        value = value.to_series() if value.indexes else value.to_numpy()
    if not isinstance(value, pd.Series):
        return value
    keys, labels = value.index.tolist(), classes.tolist()
    is_counted = keys == list(range(len(labels))) and value.index.name is None
    if is_counted or not any(key in labels for key in keys):
        if not is_counted:
            warn_user(
                f"The index of {name}, {keys}, holds none of the labels {labels}, so "
                f"it is read by position. Index it by the labels. {_RECODED}"
            )
        return value.tolist()
    if value.index.has_duplicates:
        raise ValueError(
            f"The index of {name} repeats a label: {keys}. Give each once."
        )
    return dict(zip(keys, value.tolist(), strict=True))


def check_keys(name: str, value: Mapping[Any, Any], classes: NDArray[Any]) -> None:
    """Make sure that each entry reaches the label that it names."""
    labels = classes.tolist()
    is_coded = classes.dtype.kind in "iu" and labels == list(range(len(labels)))
    unknown = [key for key in value if key not in labels]
    if unknown:
        raise ValueError(
            f"{name} names the unknown label {unknown[0]!r}. Its keys must be among "
            f"the labels of y: {labels}.{f' {_RECODED}' * is_coded}"
        )
    recoder = _recoder() if is_coded and value else None
    if recoder == "sklearn.multiclass":
        warn_user(
            f"{name} is given by label, but a one-against-others meta-estimator calls "
            "the two sides of each problem 0 and 1. Give one value for all labels, or "
            "use this classifier by itself: it takes any number of labels."
        )
    elif recoder is not None and len(value) < len(labels):
        warn_user(
            f"{name} is given for the labels {list(value)}, but scikit-learn has "
            f"numbered the labels anew as {labels}, so it may reach the wrong ones. "
            "Encode y as 0, 1, ... yourself, and name every one of those."
        )


def _recoder() -> str | None:
    """Name the caller that renumbered the labels, as the labels cannot tell."""
    for module, frame in callers():
        if module in ("sklearn.ensemble", "sklearn.multiclass"):
            return module
        # cross_val_predict does so for every method but predict.
        is_selection = module == "sklearn.model_selection"
        if is_selection and frame.f_locals.get("method", "predict") != "predict":
            return module
    return None
