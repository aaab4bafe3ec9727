"""The cycles that a monitor is given, with their conditions and their logged phases."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from hashlib import blake2b
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._engine.data import Block, ChunkedCurves, Curves, Piece, Scaling
from .._engine.monitoring import Measurer, Sensors
from .._engine.paper import Fit
from .._engine.runtime import parallel_map
from .._input import Layout, read_phase_starts, warn_user
from .._input.conditions import ConditionCoding, read_conditions
from .._input.messages import listed, name_curve
from .._typing import Bools, Floats, Ints

Result = TypeVar("Result")

_VALUES_AT_ONCE = 2**18
_FEWEST_READINGS = 3
_SPARSEST = 0.15  # of the usual readings in a stretch of time


@dataclass(frozen=True)
class GivenCycles:
    """Checked cycles, to be visited block by block."""

    curves: Curves
    layout: Layout
    scaling: Scaling
    covariates: Floats | None = None
    starts: Floats | None = None  # (curve, phase), on the scaled axis

    @property
    def is_plain(self) -> bool:
        """Whether a piece of the curves needs nothing beside it."""
        return self.covariates is None and self.starts is None

    @property
    def index(self) -> pd.Index:
        names = self.layout.curve_names
        if names is None:
            return pd.RangeIndex(self.curves.n_curves, name="curve")
        return pd.Index(names, tupleize_cols=False).to_flat_index().rename("curve")

    @cached_property
    def parts(self) -> list[Ints]:
        """Consecutive rows, so few at a time that they fit in memory."""
        n_curves = self.curves.n_curves
        size = max(64, _VALUES_AT_ONCE * n_curves // self.curves.n_values)
        return np.split(np.arange(n_curves), range(size, n_curves, size))

    def take(self, rows: Ints) -> "GivenCycles":
        """Load some of the cycles. They keep the layout of all."""
        return replace(
            self,
            curves=self.curves.take(rows).load(),
            covariates=None if self.covariates is None else self.covariates[rows],
            starts=None if self.starts is None else self.starts[rows],
        )

    def block(self, rows: Ints) -> Block:
        part = self.take(rows)
        block = Block.of(part.curves.load(), self.scaling)
        return replace(block, covariates=part.covariates, phase_starts=part.starts)

    def map(self, function: Callable[[Block], Result]) -> list[Result]:
        """Apply a function to consecutive blocks."""
        if self.is_plain:
            return self.curves.map(partial(_on_piece, function, self.scaling))
        return parallel_map(lambda rows: function(self.block(rows)), self.parts)


def _on_piece(
    function: Callable[[Block], Result], scaling: Scaling, piece: Piece
) -> Result:
    return function(Block.of(piece, scaling))


def covariates_of(
    conditions: Any, coding: ConditionCoding | None, X: Any, layout: Layout
) -> Floats | None:
    """Check `conditions` against those of the fit."""
    if coding is None:
        if conditions is not None:
            raise ValueError(
                "This monitor was fitted without conditions, so it cannot use any. "
                "Pass them to fit too, or leave them out."
            )
        return None
    if conditions is None:
        names = listed([condition.name for condition in coding.conditions])
        raise ValueError(
            f"This monitor was fitted with the conditions {names}, on which what is "
            "usual depends. Pass conditions= for these cycles too."
        )
    return coding.covariates(read_conditions(conditions, X, layout), layout)


def starts_of(
    phase_starts: Any,
    fit: Fit,
    measurer: Measurer,
    X: Any,
    curves: Curves,
    layout: Layout,
) -> Floats | None:
    """Check `phase_starts` against the phases of the fit; NaN where none was logged."""
    if phase_starts is None:
        return None
    if fit.phases is None and measurer.phase_models[0].logged_spreads is None:
        raise ValueError(
            "This monitor found its phases itself, so they are not those of "
            "phase_starts. Pass phase_starts to fit too, or leave it out."
        )
    known = read_phase_starts(phase_starts, X, curves, layout, require_all=False)
    assert known is not None
    n_phases, n_given = int(fit.parameters.n_regimes.max()), known.starts.shape[1]
    columns = list(range(n_given))
    if known.names is not None and fit.phases is not None:
        if unknown := [name for name in known.names if name not in fit.phases]:
            raise ValueError(
                f"phase_starts has the phase {unknown[0]!r}, but the monitor knows "
                f"only {listed(list(fit.phases))}. Drop that column, or fit again."
            )
        columns = [fit.phases.index(name) for name in known.names]
    elif n_given != n_phases:
        raise ValueError(
            f"phase_starts has {n_given} phases, and had {n_phases} at the fit. Give "
            "each phase a column, with NaN where its start is unknown."
        )
    starts = np.full((layout.n_curves, n_phases), np.nan)
    starts[:, columns] = fit.scaling.times(known.starts)
    return starts


def fingerprints_of(block: Block) -> Ints:
    """Return a hash of each cycle's readings, whatever its container or its padding."""
    rows = np.column_stack([block.point_times, block.values]).clip(-1e30, 1e30)
    rows = np.where(np.isnan(rows), np.nan, rows + 0.0).astype(np.float32)
    digests = (
        blake2b(points[is_read].tobytes(), digest_size=7).digest()
        for points, is_read in zip(
            *(np.split(a, block.starts[1:-1]) for a in (rows, block.observed)),
            strict=True,
        )
    )
    return np.array([int.from_bytes(digest) for digest in digests], np.int64)


def has_enough_readings(measurer: Measurer, block: Block) -> Bools:
    """Tell which cycles were read often enough to be judged."""
    features = measurer.features
    counts = block.sum_by_curve(1.0 * block.observed)
    density = features.densities.max() / features.step
    fewest = min(_FEWEST_READINGS, density)
    return counts >= np.maximum(
        _SPARSEST * density * np.ptp(block.windows, axis=1), fewest
    )


def warn_of_readings(measurer: Measurer, cycles: GivenCycles) -> None:
    """Warn of fill values, and of cycles that can hardly be judged."""
    if isinstance(cycles.curves, ChunkedCurves):  # not worth a pass over the disk
        return
    warn_of_fill_values(measurer.sensors, cycles.curves, "explain(X) says where.")
    is_judged = np.concatenate(cycles.map(partial(has_enough_readings, measurer)))
    if not is_judged.all():
        curve = name_curve(int(is_judged.argmin()), cycles.layout.curve_names)
        warn_user(
            f"{(~is_judged).sum()} cycle(s), such as {curve}, have too few readings to "
            "judge, so a fault in them may go unseen, and none is learnt from. Check "
            "the logger, or leave them out."
        )


def warn_of_fill_values(sensors: Sensors, curves: Curves, remedy: str) -> None:
    """Name the first fill value, if there is any."""
    values = list(chain(*curves.map(partial(_fill_values, sensors))))
    if values:
        warn_user(
            f"X holds the value {values[0]:g}, which looks like a fill value, so its "
            f"cycles count as faulty. {remedy} If it only marks a gap, replace it "
            "with NaN."
        )


def _fill_values(sensors: Sensors, piece: Any) -> Floats:
    values = Block.of(piece, sensors.scaling).values
    return piece.values.reshape(values.shape)[sensors.is_fill(values)][:1]
