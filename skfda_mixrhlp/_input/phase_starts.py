"""Read the times at which a user says that the phases of some curves start."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.data import Curves, Piece, RaggedCurves
from .._typing import Floats, Ints
from .callers import is_cross_validating
from .containers import as_pandas
from .domain import Domain
from .layout import Layout
from .messages import name_curve
from .row_matching import match_rows
from .step_order import MOST_PHASES
from .times import describe_bad_entry, parse_times, seconds_in, to_time_type, unwrap
from .warn import warn_user


@dataclass(frozen=True, eq=False)
class PhaseStarts:
    """Known starts of phases, on the float time axis of the curves."""

    names: tuple[Any, ...] | None  # None for a bare array
    starts: Floats  # (curve, phase); NaN where unknown


def read_phase_starts(
    phase_starts: Any,
    X: Any,
    curves: Curves,
    layout: Layout,
    *,
    require_all: bool = True,
) -> PhaseStarts | None:
    """Check `phase_starts` against the curves and layout that X was read as.

    Return None for a fold of a cross-validation that lacks the marked curves.
    `require_all` is whether each phase must be marked in some curve.
    """
    table, has_names, has_ids = _as_table(phase_starts)
    _check_phases(table.columns)
    phases = table.columns.tolist()
    rows = match_rows("phase_starts", table if has_ids else table.index, X, layout)
    listed_curves = np.flatnonzero(rows >= 0)
    table = table.iloc[rows[listed_curves]]
    is_marked = table.notna().to_numpy(bool).any(axis=0)
    if require_all and not is_marked.all():
        problem = (
            "No curve in phase_starts gives the start of the phase "
            f"{phases[is_marked.argmin()]!r}"
        )
        if is_cross_validating():
            warn_user(
                f"{problem} among the curves of this fit, so it finds the phases "
                "itself. Mark more curves, or shuffle before splitting."
            )
            return None
        raise ValueError(
            f"{problem}. Mark it in at least one curve, or drop its column. If a log "
            "has its step only where that changes, use phase_starts(..., hold=True)."
        )
    ids = layout.curve_names
    starts = np.full((layout.n_curves, len(phases)), np.nan)
    if is_marked.any():
        starts[listed_curves] = _on_time_axis(table, listed_curves, ids, layout.domain)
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
    try:
        pd.Index(list(map(str, names)))  # as the results will hold them
    except UnicodeEncodeError as error:
        raise ValueError(
            f"The phase {error.object!r} of phase_starts is not valid Unicode, which "
            "pandas cannot hold as text. Rename it, or check the file's encoding."
        ) from None
    name, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"phase_starts has several columns {name!r}. A step that comes back is a "
            f"new phase: give it a name of its own, such as {f'{name} (2)'!r}."
        )


def _on_time_axis(table: pd.DataFrame, rows: Ints, ids: Any, domain: Domain) -> Floats:
    known = table.notna().to_numpy(bool)
    time_type = domain.time_type
    expected = time_type.description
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
