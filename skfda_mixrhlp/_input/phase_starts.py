"""Read the times at which a user says that the phases of some curves start."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.data import Curves, Piece, RaggedCurves
from .._typing import Floats, Ints
from .containers import as_pandas, as_whole_numbers
from .domain import Domain
from .labels import ids_of
from .layout import Layout
from .messages import listed, name_curve
from .step_order import MOST_PHASES
from .times import describe_bad_entry, parse_times, seconds_in, to_time_type, unwrap


@dataclass(frozen=True, eq=False)
class PhaseStarts:
    """Known starts of phases, on the float time axis of the curves."""

    names: tuple[Any, ...] | None  # None for a bare array
    starts: Floats  # (curve, phase); NaN where unknown


def read_phase_starts(
    phase_starts: Any, X: Any, curves: Curves, layout: Layout
) -> PhaseStarts:
    """Check `phase_starts` against the curves and layout that X was read as."""
    table, has_names, has_ids = _as_table(phase_starts)
    _check_phases(table.columns)
    ids = layout.curve_names
    if (
        ids is None
        and (index := ids_of(X)) is not None
        and len(index) == layout.n_curves
    ):
        ids = None if isinstance(index, pd.RangeIndex) and index.start == 0 else index
    rows = _rows(table.index, has_ids, ids, layout.n_curves)
    starts = np.full((layout.n_curves, table.shape[1]), np.nan)
    starts[rows] = _on_time_axis(table, rows, ids, layout.domain)
    phases = table.columns.tolist()
    _check_order(starts, phases, ids, layout.domain)
    _check_within(starts, phases, ids, curves, layout.domain)
    starts.flags.writeable = False
    return PhaseStarts(tuple(phases) if has_names else None, starts)


def _as_table(given: Any) -> tuple[pd.DataFrame, bool, bool]:
    """Return a table, and whether it names its phases and its curves."""
    if isinstance(given, xr.DataArray) and given.ndim == 2:
        if given.dims[0] == "phase" or given.dims[1] == "curve":
            given = given.T
        has_ids, has_names = (dim in given.coords for dim in given.dims)
        return pd.DataFrame(given.to_pandas()), has_names, has_ids
    if isinstance(frame := as_pandas(given), pd.DataFrame):
        return frame, True, frame is given
    # NumPy would turn a list's NaN among dates into text, and refuse uneven rows.
    cells = np.asanyarray(given, object if isinstance(given, list | tuple) else None)
    if isinstance(given, list | tuple) and cells.ndim == 2:
        cells = pd.DataFrame(list(given)).astype(object).to_numpy()
    if cells.ndim != 2:
        raise ValueError(
            "phase_starts must be a DataFrame or an array with a row for each curve "
            f"and a column for each phase; got a {type(given).__name__} of shape "
            f"{cells.shape}. Use NaN for a start that is unknown."
        )
    return pd.DataFrame(cells), False, False


def _check_phases(names: pd.Index) -> None:
    if not 0 < len(names) <= MOST_PHASES:
        raise ValueError(
            f"phase_starts has {len(names)} phases, but must have 1 to {MOST_PHASES}. "
            "Give it a row for each curve and a column for each phase."
        )
    name, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"phase_starts has several columns {name!r}. A step that comes back is a "
            f"new phase: give it a name of its own, such as {f'{name} (2)'!r}."
        )


def _rows(index: pd.Index, has_ids: bool, ids: Any, n_curves: int) -> Ints:
    """Return the curve that each row is for."""
    if not has_ids:
        if len(index) != n_curves:
            raise ValueError(
                f"phase_starts has {len(index)} rows, but X has {n_curves} curves. "
                "Give each curve a row, of NaN if its starts are unknown, or pass a "
                "pandas DataFrame whose index lists the curves that it marks."
            )
        return np.arange(n_curves)
    # As text, which is all that an FDataGrid keeps of an id.
    named = [None] * n_curves if ids is None else ids
    texts = [str(place if n is None else n) for place, n in enumerate(named)]
    places = {text: place for place, text in enumerate(texts)}
    counts = Counter(texts)
    given = list(map(str, index))
    if not set(given) <= set(places):
        given = list(map(str, as_whole_numbers(index)))
    is_numbered = index.name is None and isinstance(index, pd.RangeIndex)
    is_numbered = is_numbered and index.equals(pd.RangeIndex(n_curves))
    if given == texts or (is_numbered and not set(given) <= set(places)):
        return np.arange(n_curves)
    for name, count in Counter(given).items():
        if name not in places:
            known = "have no names, so they are numbered" if ids is None else "are"
            raise ValueError(
                f"phase_starts has a row for the curve {name!r}, which is not in X, "
                f"whose curves {known} {listed(texts)}. Drop that row, or index the "
                "rows as the curves are."
            )
        if count > 1:
            raise ValueError(
                f"phase_starts has {count} rows for the curve {name!r}. Keep one."
            )
        if counts[name] > 1:
            raise ValueError(
                f"phase_starts has a row for the curve {name!r}, but X has "
                f"{counts[name]} curves of that name. Rename them, or pass an array "
                "with a row for each curve."
            )
    return np.array([places[name] for name in given], np.intp)


def _on_time_axis(table: pd.DataFrame, rows: Ints, ids: Any, domain: Domain) -> Floats:
    known = table.notna().to_numpy(bool)
    time_type = domain.time_type
    expected = time_type.description
    if not known.any(axis=0).all():
        name = table.columns.tolist()[known.any(axis=0).argmin()]
        raise ValueError(
            f"No curve in phase_starts gives the start of the phase {name!r}. Mark it "
            "in at least one curve, or drop its column. If a log has its step only "
            "where that changes, use phase_starts(..., hold=True)."
        )
    cells = table.astype(object).to_numpy()[known].tolist()
    index = pd.Index(cells, tupleize_cols=False)
    times = parse_times(index, "entries of phase_starts", domain)
    has_unit = time_type.kind == "timedelta" and times and seconds_in(times.unit or "")
    if times is None or not (has_unit or times.time_type.description == expected):
        position, cell = next(
            (pair for pair in enumerate(cells) if not _has_time_type(pair[1], domain)),
            (0, cells[0]),
        )
        curve = name_curve(rows[np.nonzero(known)[0][position]], ids)
        raise ValueError(
            f"phase_starts has {cell!r} for {curve}, but the times of X are "
            f"{expected}. {'' if times else describe_bad_entry(index)}Give the starts "
            f"as {expected}. From a log, give phase_starts and from_dataframe the same "
            "time and origin."
        )
    edges = np.unique(np.append(0, np.cumsum(known.sum(axis=1))))
    floats = np.full(known.shape, np.nan)
    floats[known] = to_time_type(unwrap(times, domain, edges), time_type, "X").floats
    return floats


def _has_time_type(cell: Any, domain: Domain) -> bool:
    times = parse_times(pd.Index([cell], tupleize_cols=False), "starts", domain)
    expected = domain.time_type.description
    return times is not None and times.time_type.description == expected


def _check_order(starts: Floats, phases: list[Any], ids: Any, domain: Domain) -> None:
    is_early = starts < np.fmax.accumulate(starts, axis=1)
    if is_early.any():
        curve, phase = np.argwhere(is_early)[0]
        before = np.nanargmax(starts[curve, :phase])
        late, early = domain.to_texts(starts[curve, [before, phase]])
        raise ValueError(
            f"The phase_starts of {name_curve(curve, ids)} are out of order: "
            f"{phases[phase]!r} starts at {early}, before {phases[before]!r} at "
            f"{late}. Put the columns in the order of the phases. A phase that was "
            "skipped starts when the next does."
        )


def _check_within(
    starts: Floats, phases: list[Any], ids: Any, curves: Curves, domain: Domain
) -> None:
    marked = np.flatnonzero(~np.isnan(starts).all(axis=1))
    extents = np.concatenate(curves.take(marked).map(_extents))
    given = starts[marked]
    is_outside = (given < extents[:, [2]]) | (given > extents[:, [3]])
    if not is_outside.any():
        return
    row, phase = np.argwhere(is_outside)[0]
    start, first, last = domain.to_texts(np.r_[given[row, phase], extents[row, :2]])
    remedy = "Give the starts in the units and from the origin of the times of X."
    if domain.has_default_times:
        remedy = (
            "Curves without times run from 0 to 1: divide a position by "
            f"{(domain.longest or len(domain.grid)) - 1}, or give X its times."
        )
    raise ValueError(
        f"phase_starts has {phases[phase]!r} start at {start}, outside "
        f"{name_curve(marked[row], ids)}, which runs from {first} to {last}. {remedy}"
    )


def _extents(piece: Piece) -> Floats:
    """Return each curve's first and last time, then both a sampling step further."""
    if isinstance(piece, RaggedCurves):
        by_curve = np.split(piece.times, piece.starts[1:-1])
    else:
        by_curve = [piece.times[seen] for seen in ~np.isnan(piece.values).all(axis=2)]
    extents = []
    for times in map(np.unique, by_curve):
        steps = np.diff(times) if len(times) > 1 else np.zeros(1)
        before, after = np.maximum(steps[[0, -1]], np.median(steps)) * (1 + 1e-9)
        extents.append([times[0], times[-1], times[0] - before, times[-1] + after])
    return np.array(extents)
