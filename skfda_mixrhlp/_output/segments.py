"""Each curve's regimes as a table."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.data import Block, Curves, Piece
from .._engine.timing import Segments, Usual
from .._input import Clock, Domain, Layout
from .._typing import Floats, Ints
from .own_time import Assigner

_Measured = list[tuple[tuple[int, int], Ints, Segments]]


def segment_table(
    assigner: Assigner,
    domain: Domain,
    classes: NDArray[Any] | None,
    suffixes: list[str],
    curves: Curves,
    layout: Layout,
) -> pd.DataFrame:
    """Return a row for each curve and regime. `suffixes` tell the channels apart."""
    by_component, n_before = defaultdict(list), 0
    for measured in curves.map(partial(_measure, assigner, domain)):
        for key, rows, found in measured:
            by_component[key].append((n_before + rows, *found))
        n_before += sum(len(rows) for _, rows, _ in measured)
    tables = []
    for key, parts in by_component.items():
        rows, *fields = map(np.concatenate, zip(*parts, strict=True))
        tables.append(_table(assigner, domain, suffixes, key, rows, Segments(*fields)))
    table = pd.concat(tables).sort_values(["curve", "regime"], ignore_index=True)

    for column in "start", "end":
        table[column] = domain.to_user_index(table[column].to_numpy())
    table["duration"] = _user_durations(table["duration"].to_numpy(), domain)
    if layout.curve_names is not None:
        names = pd.Index(layout.curve_names, tupleize_cols=False).to_flat_index()
        table["curve"] = names.take(table["curve"])
    if classes is None:
        return table.drop(columns="label")
    return table.assign(label=classes[table["label"].to_numpy()])


def _measure(assigner: Assigner, domain: Domain, piece: Piece) -> _Measured:
    return [
        (key, rows, Segments.of(component, *assigner.changes(domain, key), curves))
        for key, rows, component, curves in assigner(Block.of(piece, assigner.scaling))
    ]


def _table(
    assigner: Assigner,
    domain: Domain,
    suffixes: list[str],
    key: tuple[int, int],
    rows: Ints,
    found: Segments,
) -> pd.DataFrame:
    """Tabulate the curves of one component, with float times and labels' codes."""
    scaling, (marks, leaders) = assigner.scaling, assigner.changes(domain, key)
    component = assigner.fits[key[0]].parameters.component(key[1])
    usual = Usual.of(component, marks, leaders, scaling.times(domain.grid))
    starts, ends, durations = found.spans(leaders)

    def by_channel(name: str, values: Floats) -> dict[str, Floats]:
        return {name + end: values[..., c] for c, end in enumerate(suffixes)}

    columns: dict[str, Any] = {
        "curve": rows[:, None],
        "label": key[0],
        "component": key[1],
        "regime": np.arange(starts.shape[1]),
        "start": scaling.user_times(starts),
        "end": scaling.user_times(ends),
        "duration": durations * scaling.time_scale,
        **by_channel("level", scaling.user_values(found.levels)),
        "duration_score": usual.duration_scores(found),
        **by_channel("level_score", usual.level_scores(found)),
    }
    return pd.DataFrame(
        {k: np.broadcast_to(v, starts.shape).ravel() for k, v in columns.items()}
    )


def _user_durations(durations: Floats, domain: Domain) -> Any:
    if domain.clock.kind == "number":
        return durations
    elapsed = Clock("timedelta", resolution=domain.clock.resolution)
    return elapsed.to_index(elapsed.to_ticks(durations))
