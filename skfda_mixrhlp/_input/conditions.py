"""Read what was known of each cycle beforehand, and code it for a regression."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
import pandas as pd

from .._typing import Floats
from .containers import as_pandas
from .layout import Layout
from .messages import listed, name_curve
from .row_matching import match_rows
from .warn import warn_user

_MOST_INTERACTING = 12  # numbers; the products of more would outnumber the cycles
_REACH = 0.25  # of a number's range, by which it may lie outside of it
_MOST_LEVELS = 0.5  # of a category, for each cycle


@dataclass(frozen=True)
class Condition:
    """A number with its range in training, or a category with its levels."""

    name: Any
    levels: tuple[Any, ...] | None
    low: float = 0.0
    high: float = 0.0


@dataclass(frozen=True)
class ConditionCoding:
    """Numbers with their squares and products, and an indicator for each level."""

    conditions: tuple[Condition, ...]

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Learn from the conditions of the training cycles."""
        return cls(tuple(_condition(name, column) for name, column in table.items()))

    @property
    def n_covariates(self) -> int:
        n_numbers = sum(condition.levels is None for condition in self.conditions)
        n_levels = sum(len(condition.levels or ()) for condition in self.conditions)
        return n_numbers + len(_pairs(n_numbers)) + n_levels

    def covariates(self, table: pd.DataFrame, layout: Layout) -> Floats:
        """Return (curve, covariate)."""
        numbers, indicators = [], []
        for condition in self.conditions:
            if condition.name not in table:
                raise ValueError(
                    f"conditions has no column {condition.name!r}, with which the "
                    f"monitor was fitted; it has {listed(list(table))}. Add it."
                )
            column = table[condition.name]
            _check_known(column, layout)
            if condition.levels is None:
                numbers.append(_scaled(condition, column, layout))
            else:
                indicators += _indicators(condition, column, layout)
        products = [numbers[a] * numbers[b] for a, b in _pairs(len(numbers))]
        return np.column_stack([*numbers, *products, *indicators]).astype(float)


def read_conditions(conditions: Any, X: Any, layout: Layout) -> pd.DataFrame:
    """Return a row for each curve, in their order."""
    given = as_pandas(conditions)
    has_index = given is conditions and isinstance(given, pd.DataFrame | pd.Series)
    try:
        table = pd.DataFrame(given).infer_objects()
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if table.shape[1] == 0 or not table.columns.is_unique:
        raise ValueError(
            "conditions must be a DataFrame with a row for each curve, and a column of "
            f"its own name for each condition; got a {type(conditions).__name__}"
            f"{f' with the columns {listed(list(table))}' if table.shape[1] else ''}."
        )
    indexed = table if has_index else table.index
    return table.iloc[match_rows("conditions", indexed, X, layout, require_all=True)]


def _condition(name: Any, column: pd.Series) -> Condition:
    if column.dtype.kind in "Mm":
        raise ValueError(
            f"The condition {name!r} holds times. Pass a number or a category that "
            "recurs, such as the hour or the weekday; update() follows slow changes."
        )
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
        values = values[np.isfinite(values)]
        return Condition(
            name,
            None,
            *map(float, (values.min(initial=np.inf), values.max(initial=-np.inf))),
        )
    levels = tuple(dict.fromkeys(column.dropna().tolist()))
    if len(levels) > max(_MOST_LEVELS * len(column), 1):
        raise ValueError(
            f"The condition {name!r} has {len(levels)} values in {len(column)} cycles, "
            "too many to learn what is usual for each. If it is an id, drop it; if it "
            "holds numbers as text, convert it with pandas.to_numeric."
        )
    return Condition(name, levels)


def _pairs(n_numbers: int) -> list[tuple[int, int]]:
    pairs = combinations_with_replacement(range(n_numbers), 2)
    return [(a, b) for a, b in pairs if a == b or n_numbers <= _MOST_INTERACTING]


def _check_known(column: pd.Series, layout: Layout) -> None:
    is_missing = (column.isna() | column.isin([np.inf, -np.inf])).to_numpy(bool)
    if is_missing.any():
        curve = name_curve(int(is_missing.argmax()), layout.curve_names)
        raise ValueError(
            f"The condition {column.name!r} is missing for {is_missing.sum()} "
            f"cycle(s), such as {curve}. Fill it in, or leave those cycles out."
        )


def _scaled(condition: Condition, column: pd.Series, layout: Layout) -> Floats:
    """Return a number from -1 to 1 within its range in training."""
    name, low, high = condition.name, condition.low, condition.high
    if column.dtype.kind not in "iuf":
        raise ValueError(
            f"The condition {name!r} held numbers at the fit, and now has the type "
            f"{column.dtype}. Convert it with pandas.to_numeric."
        )
    values = column.to_numpy(float)
    reach = _REACH * (high - low) + 1e-6 * max(abs(low), abs(high))
    is_far = (values < low - reach) | (values > high + reach)
    if is_far.any():
        row = int(is_far.argmax())
        warn_user(
            f"The condition {name!r} is {values[row]:g} for "
            f"{name_curve(row, layout.curve_names)}, and was {low:g} to {high:g} in "
            f"training, so what is usual is unknown for {is_far.sum()} cycle(s). Check "
            "its unit, or fit again with such cycles."
        )
    values = values.clip(low - reach, high + reach)
    return (2 * values - low - high) / (high - low or np.inf)


def _indicators(
    condition: Condition, column: pd.Series, layout: Layout
) -> list[Floats]:
    levels = condition.levels or ()
    code_of = {level: code for code, level in enumerate(levels)}
    values = column.tolist()
    codes = np.array([code_of.get(value, -1) for value in values])
    if (codes < 0).any():
        row = int(codes.argmin())
        raise ValueError(
            f"The condition {condition.name!r} is {values[row]!r} for "
            f"{name_curve(row, layout.curve_names)}, and was only "
            f"{listed(list(levels))} in training. Check its spelling, or fit again "
            "with such cycles."
        )
    return [2.0 * (codes == code) for code in range(len(levels))]
