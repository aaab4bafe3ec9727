"""A log's cycles, as a table and as curves."""

from dataclasses import replace

import numpy as np
import pandas as pd
from skfda.representation import FDataGrid, FDataIrregular

from .._conversion import to_functional
from .._engine.logs import STATUSES, Spans
from .._input.containers import Log, unpack_long_table
from .._typing import Ints


def spans_table(log: Log, spans: Spans) -> pd.DataFrame:
    """Return each cycle's first and last time, and its status."""
    columns = {
        "start": log.index[spans.bounds[:, 0]].array,
        "end": log.index[spans.bounds[:, 1] - 1].array,
        "status": np.array(STATUSES)[spans.statuses],
    }
    return pd.DataFrame(columns).rename_axis("cycle")


def curves_of(log: Log, bounds: Ints) -> FDataGrid | FDataIrregular:
    """Return (cycle, 2) stretches of rows as curves, each timed from its start."""
    lengths = bounds[:, 1] - bounds[:, 0]
    cycle = np.arange(len(bounds)).repeat(lengths)
    rows = np.arange(len(cycle)) + (bounds[:, 1] - lengths.cumsum())[cycle]
    table = pd.DataFrame(log.recording.values[rows], copy=False)
    channels = list(table.columns)
    table["cycle"], table["time"] = cycle, log.index[rows].array
    contents = unpack_long_table(table, "cycle", "time", channels, origin="curve")
    starts = log.index[bounds[:, 0]].rename("start")
    return to_functional(replace(contents, names=log.names, curve_names=starts))
