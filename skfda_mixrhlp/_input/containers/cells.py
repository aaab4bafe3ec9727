"""Take the numbers out of a table's cells, or say why they are not numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..messages import listed
from .arrays import real_values

_UNNAMED = re.compile(r"\s*|Unnamed: \d+(_level_\d+)?|_duplicated_\d+")
# In the order in which they are tried: what such text needs of read_csv.
_NUMBER_STYLES = {
    r"[-+]?[1-9]\d{0,2},\d{3}": "decimal=',' or thousands=','",
    r"[-+]?\d*,?\d+([eE][-+]?\d+)?": "decimal=','",
    r"[-+]?\d{1,3}(,\d{3})*(\.\d*)?": "thousands=','",
    r"[-+]?\d{1,3}(\.\d{3})*(,\d*)?": "decimal=',' and thousands='.'",
}
_SPACED = r"[-+]?\d{1,3}([\s']\d{3})+([.,]\d*)?"


def is_unnamed(name: Any) -> bool:
    """Tell whether a CSV reader made this name up for an empty header cell."""
    if isinstance(name, tuple):
        return is_unnamed(name[-1])
    return bool(_UNNAMED.fullmatch(name) if isinstance(name, str) else pd.isna(name))


def without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns with neither name nor value that spreadsheets leave behind."""
    kept = [
        position
        for position, name in enumerate(frame.columns)
        if not (is_unnamed(name) and _is_blank(frame.iloc[:, position]))
    ]
    return frame if len(kept) == frame.shape[1] else frame.iloc[:, kept]


def numbers_in(frame: pd.DataFrame, subject: str = "X") -> NDArray[Any]:
    """Return real (row, column) values; a view where possible."""
    others = np.flatnonzero([dtype.kind not in "biufc" for dtype in frame.dtypes])
    for position in others:
        _check_column(frame.iloc[:, position], subject)
    values = frame.to_numpy()
    if values.dtype == object and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return frame.to_numpy(dtype=float, na_value=np.nan)
    return real_values(values)


def _is_blank(column: pd.Series) -> bool:
    return all(is_unnamed(cell) for cell in column.dropna().unique()[:2])


def _check_column(column: pd.Series, subject: str) -> None:
    name = column.name
    cells = column.dropna().unique()
    texts = pd.Series([cell for cell in cells if isinstance(cell, str)], dtype=object)
    if column.dtype.kind not in "mM" and texts.empty:
        return
    problem = f"The column {name!r} of {subject} holds"
    bad = texts[pd.to_numeric(texts, errors="coerce").isna()]
    if bad.empty and not texts.empty:
        raise ValueError(
            f"{problem} numbers as text ({listed(texts.tolist())}). Convert them with "
            "astype(float), or check the decimal and dtype given to read_csv."
        )
    problem += f" the text {listed(bad.tolist())}" if len(bad) else " times"
    if bad.str.fullmatch(_SPACED).any():
        raise ValueError(
            f"{problem}, with separators between thousands. Convert such columns with "
            r"""pd.to_numeric(column.str.replace(r"[\s']", "", regex=True)"""
            ".str.replace(',', '.'))."
        )
    for pattern, option in _NUMBER_STYLES.items():
        is_number = bad.str.strip().str.fullmatch(pattern).astype(bool)
        if is_number.sum() > len(bad) / 2 and is_number.sum() >= len(bad) - 2:
            raise ValueError(f"{problem}. Read the file with {option}.")
    if str(name) in set(bad):
        remedy = f"The header is repeated: keep only X[X[{name!r}] != {str(name)!r}]"
        remedy += ", and convert with pd.to_numeric."
    elif len(bad) == len(texts) == len(cells) or column.dtype.kind in "mM":
        remedy = (
            f"If it names or labels the curves, take it out with set_index({name!r}) "
            f"or y = X.pop({name!r}). Otherwise convert it to numbers."
        )
    else:
        remedy = (
            "Correct those cells or, if they mark unobserved points, read the file "
            f"with na_values={bad.tolist()[:5]}."
        )
        if column.iloc[0] in set(bad):
            remedy += " If the first row holds units, leave it out with skiprows=[1]."
    raise ValueError(f"{problem}, not numbers. {remedy}")
