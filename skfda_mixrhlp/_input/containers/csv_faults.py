"""Recognise a CSV file that was read with the wrong options."""

import numpy as np
import pandas as pd

from ..messages import listed
from ..times import Times, is_monotonic
from ..warn import warn_user
from .cells import is_unnamed

_MOST_TITLE_ROWS = 20
_TOTALS = ("total", "totals", "grand total", "sum", "all", "average")


def refuse_misread_file(frame: pd.DataFrame, subject: str = "X") -> None:
    """Raise if a wrong separator or a title explains a table's strange header."""
    header = [*filter(None, frame.index.names), *frame.columns]
    named = [str(name) for name in header if not is_unnamed(name)]
    if str(header[:1]).startswith("['sep="):
        raise ValueError(
            f"The header of {subject} is Excel's line that names the separator. Read "
            "the file with skiprows=1, and that separator as sep."
        )
    if (separator := _unused_separator(frame, " ".join(named))) is not None:
        raise ValueError(
            f"The header of {subject} was not split into columns ({listed(named)}): "
            f"the file has another separator. Read it with sep={separator!r}, and "
            "with decimal=',' if its numbers have decimal commas."
        )
    if (row := _row_of_names(frame, len(named))) is not None:
        raise ValueError(
            f"The header of {subject} is a title or an empty row "
            f"({listed(frame.columns)}), and the names of the columns are below it. "
            f"Read the file with header={row + 1}, or give skiprows the number of "
            "lines above the names."
        )


def warn_of_totals(frame: pd.DataFrame) -> None:
    """Warn of a last row that sums up the others, going by its name."""
    last = frame.index[-1]
    if isinstance(last, str) and last.strip().lower() in _TOTALS and len(frame) > 2:
        warn_user(
            f"The last row of X, {last!r}, is read as a curve. If it sums up the "
            "others, leave it out with X.iloc[:-1]."
        )


def warn_if_header_is_a_curve(times: Times, values: np.ndarray) -> None:
    """Warn if names in no order look like one more row of values."""
    numbers = times.floats
    rows = values[:1000].astype(float)
    if len(numbers) < 5 or times.is_alphabetical or is_monotonic(numbers):
        return
    low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
    with np.errstate(all="ignore"):
        is_alike = abs(numbers - (low + high) / 2) <= 1.5 * (high - low)
    steps = np.diff(np.unique(numbers))
    if is_alike.mean() > 0.9 and len(steps) and steps.max() > 3 * steps.min():
        warn_user(
            "The columns of X are read as times, but are in no order and look like "
            "its values. If the file has no header, read it with header=None."
        )


def _unused_separator(frame: pd.DataFrame, line: str) -> str | None:
    is_unsplit = frame.shape[1] <= 1 and frame.index.nlevels == 1
    for separator in ";\t|," if is_unsplit else ";\t|":
        if line.count(separator) > 1:
            return separator
    lines = [line, *map(str, frame.iloc[:1].to_numpy().flat)]
    if is_unsplit and len(lines) > 1 and all(len(row.split()) > 2 for row in lines):
        return r"\s+"
    return None


def _row_of_names(frame: pd.DataFrame, n_named: int) -> int | None:
    """Find the first full row, if the header is mostly empty or far too short."""
    # pandas makes an index of the fields for which a short first line has no names.
    is_short = frame.shape[1] <= 2 and set(frame.index.names) == {None}
    is_short &= frame.index.nlevels > 1
    n_unnamed = sum(map(is_unnamed, frame.columns))
    is_blank = n_unnamed > 1 and n_named <= max(2, n_unnamed / 4)
    if n_unnamed and len(frame) and not is_blank:  # titles over groups of columns
        is_blank = all(isinstance(c, str) and c[:1].isalpha() for c in frame.iloc[0])
    if frame.empty or not (is_short or is_blank):
        return None
    cells = frame.head(_MOST_TITLE_ROWS)
    cells = cells.reset_index(drop=not is_short, allow_duplicates=True)
    n_filled = cells.notna().sum(axis=1).to_numpy()
    row = int(np.argmax(n_filled >= 0.75 * n_filled.max()))
    # Unlike the first row of a long table with such an index, names end in text.
    is_names = is_blank or isinstance(cells.iloc[row, -1], str) or cells.shape[1] > 5
    return row if is_names else None
