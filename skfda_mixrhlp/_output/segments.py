"""Each curve's regimes as a table."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.cycles import STATUSES, ReferenceSegments, Segments, has_durations
from .._engine.data import Block, Curves, Piece, Scaling
from .._input import Domain, Layout
from .._input.warn import warn_user
from .._typing import Floats, Ints
from .durations import user_durations
from .per_curve import Assigner
from .regimes import with_phases

_Measured = list[tuple[tuple[int, int], Ints, Segments]]


def segment_table(
    assigner: Assigner,
    domain: Domain,
    classes: NDArray[Any] | None,
    suffixes: list[str],
    curves: Curves,
    layout: Layout,
    reference: Curves | None,
) -> pd.DataFrame:
    """Return a row for each curve and regime. `suffixes` tell the channels apart."""
    references = {} if reference is None else _by_component(assigner, domain, reference)
    times = assigner.scaling.times(domain.grid)
    tables = []
    n_unreferenced = 0
    for key, (rows, segments) in _by_component(assigner, domain, curves).items():
        boundaries, segment_regimes = assigner.changes(domain, key)
        component = assigner.fits[key[0]].parameters.component(key[1])
        usual = None
        if key in references:
            is_timed = has_durations(component.timing)
            usual = ReferenceSegments.among(
                references[key][1], segment_regimes, times, is_timed
            )
        if usual is None:
            usual = ReferenceSegments.drawn(
                component, boundaries, segment_regimes, times
            )
            n_unreferenced += len(rows)
        tables.append(_table(assigner.scaling, suffixes, key, rows, segments, usual))
    if n_unreferenced and reference is not None:
        warn_user(
            f"reference has too few whole curves of the components of {n_unreferenced} "
            "curve(s) of X, so these are scored against the model's own. Pass more."
        )
    table = pd.concat(tables).sort_values(["curve", "regime"], ignore_index=True)

    for column in "start", "end":
        table[column] = domain.to_user_index(table[column].to_numpy())
    table["duration"] = user_durations(table["duration"].to_numpy(), domain)
    table = with_phases(table, assigner.fits[0])
    if layout.curve_names is not None:
        names = pd.Index(layout.curve_names, tupleize_cols=False).to_flat_index()
        table["curve"] = names.take(table["curve"])
    if classes is None:
        return table.drop(columns="label")
    return table.assign(label=classes[table["label"].to_numpy()])


def _by_component(
    assigner: Assigner, domain: Domain, curves: Curves
) -> dict[tuple[int, int], tuple[Ints, Segments]]:
    """Return the rows and the segments of each component's curves."""
    parts = defaultdict(list)
    n_before = 0
    for measured in curves.map(partial(measure, assigner, domain)):
        for key, rows, segments in measured:
            parts[key].append((n_before + rows, *segments))
        n_before += sum(len(rows) for _, rows, _ in measured)
    joined = {}
    for key, of_key in parts.items():
        rows, *fields = map(np.concatenate, zip(*of_key, strict=True))
        joined[key] = rows, Segments(*fields)
    return joined


def measure(assigner: Assigner, domain: Domain, piece: Piece) -> _Measured:
    """Return the key, the rows and the segments of each component that has curves."""
    step = max(np.diff(domain.grid[:2]).sum(), domain.ragged_step or 0)
    step = step / assigner.scaling.time_scale + 1e-9
    return [
        (
            key,
            rows,
            Segments.of(component, *assigner.changes(domain, key), step, curves),
        )
        for key, rows, component, curves in assigner(Block.of(piece, assigner.scaling))
    ]


def _table(
    scaling: Scaling,
    suffixes: list[str],
    key: tuple[int, int],
    rows: Ints,
    segments: Segments,
    usual: ReferenceSegments,
) -> pd.DataFrame:
    """Tabulate the curves of one component, with float times and labels' codes."""
    starts, ends, durations = segments.spans(usual.segment_regimes)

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
        **by_channel("level", scaling.user_values(segments.levels)),
        "duration_score": usual.duration_scores(segments),
        **by_channel("level_score", usual.level_scores(segments)),
        "status": STATUSES[segments.by_regime(usual.segment_regimes)],
    }
    return pd.DataFrame(
        {k: np.broadcast_to(v, starts.shape).ravel() for k, v in columns.items()}
    )
