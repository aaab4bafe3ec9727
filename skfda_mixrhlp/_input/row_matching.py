"""Match the rows of a table, such as `phase_starts`, to the curves of X.

Named curves go by the table's index, and unnamed ones by position. scikit-learn cuts
and shuffles a table along with X if it has a row for each curve, and keeps its index.
It passes any other table on whole.
"""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Ints
from .callers import is_cross_validating
from .containers import as_whole_numbers, is_default
from .layout import Layout
from .messages import listed
from .warn import warn_user


def match_rows(
    name: str, table: Any, X: Any, layout: Layout, *, require_all: bool = False
) -> Ints:
    """Return the position of each curve's row in a table, or -1 if it has none.

    Parameters
    ----------
    name : str
        The argument that holds the table, for messages.
    table : DataFrame, Series or array
        Anything but pandas' own has no index, and goes by position.
    X, layout
        The curves as the user gave them, and what `read_curves` made of them.
    require_all : bool
        Whether to refuse a curve that has no row.
    """
    n_curves = layout.n_curves
    if not isinstance(table, pd.DataFrame | pd.Series):
        if len(table) != n_curves:
            raise ValueError(
                f"{name} has {len(table)} rows, but X has {n_curves} curves. Give each "
                "curve a row, or pass a pandas DataFrame whose index lists the curves."
            )
        return np.arange(n_curves)
    # As text, which is all that an FDataGrid keeps of an id.
    names = layout.sample_names or [None] * n_curves
    ids = [str(place) if text is None else text for place, text in enumerate(names)]
    labels = list(map(str, table.index))
    if not set(labels) <= set(ids):
        labels = list(map(str, as_whole_numbers(table.index)))
    is_named = layout.curve_names is not None
    is_full = len(labels) == n_curves
    if is_full and _goes_by_position(name, table.index, labels, ids, is_named):
        return np.arange(n_curves)

    has_ids = is_named or isinstance(X, pd.DataFrame | pd.Series)
    if not has_ids and is_cross_validating():
        raise ValueError(
            f"{name} has {len(labels)} rows for curves that have no names, so it "
            "cannot follow them into the folds of a cross-validation. Give every "
            f"curve a row with {name}.reindex(range(len(X))), or name the curves."
        )
    rows = _by_index(name, labels, ids)
    if require_all and (rows < 0).any():
        raise ValueError(
            f"{name} has no row for the curve {ids[rows.argmin()]!r}. Give each curve "
            "a row; in a cross-validation, put the rows in the order of X."
        )
    if not has_ids or (rows < 0).any():
        _check_unused_rows(name, labels, ids, has_ids)
    return rows


def _goes_by_position(
    name: str, index: pd.Index, labels: list[str], ids: list[str], is_named: bool
) -> bool:
    """Decide for a table with a row for each curve, and warn if it is in doubt."""
    if labels == ids:
        return True
    is_permuted = sorted(labels) == sorted(ids)
    if not is_named:
        if is_permuted:
            warn_user(
                f"The index of {name} numbers its rows in another order than they "
                "have. The curves have no names, so it is read by position, as y is. "
                f"To go by the index, pass {name}.sort_index(); to keep this order, "
                f"{name}.reset_index(drop=True)."
            )
        return True
    if is_permuted and is_default(index):
        warn_user(
            f"The curves of X are named {listed(ids)}, and the index of {name} is 0, "
            "1, ... It is matched to those names, and not read by position. If its "
            "rows are in the order of X, index them by the names of the curves."
        )
    may_number_rows = index.dtype.kind in "iu" and index.name is None
    if set(labels) <= set(ids) or not may_number_rows:
        return False
    if not all(text.isdecimal() for text in ids):
        return set(labels).isdisjoint(ids) or is_default(index)
    if is_default(index) and not is_cross_validating():
        return True
    # Both are numbers. Rows 0, 1, ... of the batches 1, 2, ... stay a constant apart.
    offsets = {int(text) - int(label) for text, label in zip(ids, labels, strict=True)}
    if len(offsets) > 1 and not set(labels).isdisjoint(ids):
        raise ValueError(
            f"The index of {name} ({listed(labels)}) has only some of the names of the "
            f"curves ({listed(ids)}), so it may or may not name them. Put its rows in "
            "the order of X, and index them by the names of the curves."
        )
    warn_user(
        f"The index of {name} ({listed(labels)}) is not the names of the curves "
        f"({listed(ids)}), so it is read by position. Index it by those names."
    )
    return True


def _by_index(name: str, labels: list[str], ids: list[str]) -> Ints:
    n_curves_named = Counter(ids)
    for label, n_rows in Counter(labels).items():
        if n_rows > 1 and label in n_curves_named:
            raise ValueError(
                f"{name} has {n_rows} rows for the curve {label!r}. Keep one."
            )
        if n_curves_named[label] > 1:
            raise ValueError(
                f"{name} has a row for the curve {label!r}, but X has "
                f"{n_curves_named[label]} curves of that name. Rename them, or give "
                "each curve a row, in the order of X."
            )
    row_of = {label: row for row, label in enumerate(labels)}
    return np.array([row_of.get(text, -1) for text in ids], np.intp)


def _check_unused_rows(
    name: str, labels: list[str], ids: list[str], has_ids: bool
) -> None:
    """Tell rows for the curves of another split from rows with a mistaken id."""
    known = set(ids)
    unused = [label for label in labels if label not in known]
    if not unused:
        return
    is_full = len(labels) == len(ids)
    if is_cross_validating():
        if is_full:
            warn_user(
                f"{name} seems to be in another order than X. scikit-learn cuts both "
                f"by position, so {len(unused)} curve(s) of this fold lack their row. "
                "Put the rows in the order of X."
            )
        return
    problem = (
        f"{name} has a row for the curve {unused[0]!r}, which is not in X, whose "
        f"curves {'are' if has_ids else 'have no names, so they are numbered'} "
        f"{listed(ids)}."
    )
    remedy = "Drop such rows, or index the rows as the curves are."
    if is_full or not has_ids or len(unused) == len(labels):
        raise ValueError(f"{problem} {remedy}")
    warn_user(f"{problem} {len(unused)} such row(s) are ignored. {remedy}")
