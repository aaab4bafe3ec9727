"""Warn of curves whose time runs along another axis than the one that is read.

Along time, a value is more like its neighbour than like any other. Along curves or
channels it seldom is.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..arguments import MOST_CHANNELS
from ..messages import UNCUT_LOG
from ..times import Times, spelling_of
from ..vocabulary import names_axis, names_curves, names_time
from ..warn import warn_user

# Bounds on `_roughness`, between which the values do not tell.
_ORDERED, _UNORDERED = 0.6, 0.8
_MOST_ALONG, _MOST_ACROSS = 512, 32


def check_array(values: Any) -> None:
    """Check (curve, time, channel) values that came without names for their axes."""
    n_curves, n_times, n_channels = values.shape
    is_loaded = isinstance(values, np.ndarray)
    if n_times == n_channels == 1 and n_curves > 1:
        warn_user(
            f"X is read as {n_curves} curves of one time each. If it is one curve "
            f"with time down the rows, pass the transpose, X.T. {UNCUT_LOG}"
        )
    elif n_times < n_channels <= MOST_CHANNELS and (
        n_times == 1 or (is_loaded and _runs_along_channels(values))
    ):
        warn_user(
            f"X has shape {values.shape} and is read as (curve, time, channel), but "
            "time seems to be its last axis. If so, pass np.transpose(X, (0, 2, 1)). "
            "If not, pass a DataArray or an FDataGrid, which say where time is."
        )
    elif is_loaded and n_channels == 1 and _starts_with_keys(values[:4096, :, 0]):
        warn_user(
            f"X is read as curves of {n_times} times, but its first two columns look "
            "like the ids and times of a long table. If they are, pass "
            "from_dataframe(pd.DataFrame(X), curve=0, time=1, values=2)."
        )


def check_rows_are_curves(
    frame: pd.DataFrame, name: Any, times: Times, values: Any
) -> bool:
    """Warn of a table with time down the rows, and tell whether it is one.

    `name` is that of the columns which were read as `times`.
    """
    rows = frame.index.get_level_values(-1)
    is_axis = names_axis(name) if times.time_type.kind == "number" else names_time(name)
    if is_axis or times.unit or times.time_type.kind == "timedelta" or len(rows) < 5:
        return False
    is_timed = has_times(rows)
    if not (is_timed or rows.dtype.kind == "f" or frame.index.nlevels > 1):
        return False
    down, across = _roughness(values, 0), _roughness(values, 1)
    # The values decide, since a row may be stamped with when its curve was recorded.
    is_transposed = down < _ORDERED and across > _UNORDERED
    if is_timed and (names_time(rows.name) or _is_finer_than_days(rows)):
        is_transposed |= down < across
    if not (is_transposed or (is_timed and names_curves(name))):
        return False
    remedy = "pass the transpose, X.T"
    naming = "X.rename_axis(columns='time')"
    if frame.index.nlevels > 1:
        remedy = "pass it to from_dataframe, which reads long tables"
    if frame.columns.nlevels > 1:
        naming = f"X.rename_axis(columns={{{name!r}: 'time'}})"
    warn_user(
        "Each row of X is read as a curve, but time seems to run down the rows. If it "
        f"does, {remedy}. If the columns are the times, say so with {naming}. "
        f"{UNCUT_LOG}"
    )
    return True


def has_times(index: pd.Index) -> bool:
    """Tell whether the name or the entries of an index say that it holds times."""
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "mM":
        return True
    is_spelled = len(index) > 0 and spelling_of(index[0]) in ("datetime", "timedelta")
    return is_spelled or (names_axis(index.name) and index.dtype.kind in "iuf")


def _is_finer_than_days(index: pd.Index) -> bool:
    if index.dtype.kind == "M":
        return index.normalize().nunique() < len(index) / 2
    return index.dtype.kind == "m" or ":" in str(index[1])


def _runs_along_channels(values: Any) -> bool:
    middle, last = _roughness(values, 1), _roughness(values, 2)
    is_lopsided = values.shape[2] >= 10 * values.shape[1] and middle > _UNORDERED
    return is_lopsided or (middle > _ORDERED and last < min(middle, _UNORDERED))


def _starts_with_keys(rows: Any) -> bool:
    """Tell whether two columns hold each pair of their few values about once."""
    if not 3 <= rows.shape[1] <= 5 or len(rows) < 20:
        return False
    one, other = (len(np.unique(rows[:, column])) for column in (0, 1))
    is_product = min(one, other) > 1 and one * other <= 2 * len(rows)
    return is_product and len(np.unique(rows[:, :2], axis=0)) == len(rows)


def _roughness(values: Any, axis: int) -> float:
    """Compare the steps along an axis with steps at random: about 1 if no smaller."""
    values = np.moveaxis(values, axis, 0)[:_MOST_ALONG]
    strides = [slice(None, None, -(-n // _MOST_ACROSS)) for n in values.shape[1:]]
    sample = values[:, *strides].astype(float)
    shuffled = np.random.default_rng(0).permuted(sample, axis=0)
    with np.errstate(all="ignore"):
        ratio = _mean_step(sample) / _mean_step(shuffled)
    return float(ratio) if np.isfinite(ratio) else 1.0


def _mean_step(values: Any) -> Any:
    steps = abs(np.diff(values, axis=0))
    steps = steps[np.isfinite(steps)]
    return steps.sum() / len(steps)
