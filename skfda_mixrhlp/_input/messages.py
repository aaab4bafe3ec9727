"""Refer to curves and columns in a message."""

from typing import Any

import pandas as pd

UNCUT_LOG = "If it is an uncut log, find its cycles with CycleFinder."


def name_curve(position: int, curve_names: Any = None) -> str:
    name = None if curve_names is None else curve_names[position]
    if isinstance(name, tuple):  # only a slice of a MultiIndex gives plain scalars
        (name,) = curve_names[position : position + 1]
    return f"curve {position}" if name is None else f"curve {position} ({str(name)!r})"


def listed(names: Any, most: int = 3) -> str:
    """Show the first few of some names."""
    first = names[:most].tolist() if isinstance(names, pd.Index) else names[:most]
    texts = [text if len(text) < 60 else f"{text[:56]}..." for text in map(repr, first)]
    return ", ".join(texts) + ", ..." * (len(names) > most)
