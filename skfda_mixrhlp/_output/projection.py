"""Denoise curves by ridge projection on their components' bases."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._basis import RHLPBasis
from .._engine.cycles import by_component, clip_if_warped, good_values
from .._engine.data import Block, Scaling, TimeGrid
from .._engine.paper import Fit, Parameters, Readout
from .._typing import Floats, Ints

# Shrinks a curve towards its component's mean, which matters only in its gaps.
_RIDGE = 1e-4
_PSEUDO_RESIDUALS = (0.0,) * 3  # keep a regime's first few from moving its median
_POINTS_AT_ONCE = 2**14  # each has a row of the design


class _Table(NamedTuple):
    """A component as one curve meets it at some times."""

    times: Floats
    mean: Floats  # (time, channel)
    gate: Floats  # (time, regime)
    axes: Floats  # (time, axis)


def project(
    fit: Fit, bases: list[RHLPBasis], grid: Floats, times: Floats, block: Block
) -> Floats:
    """Return (curve, time, channel): least squares in each curve's own basis.

    `grid` is the model's, so that no result depends on the other `times` of X.
    """
    scaled = fit.scaling.times(times)
    n_channels = block.n_channels
    projected = np.empty((block.n_curves, len(times), n_channels))
    for k, rows, component, members in by_component(fit.parameters, block):
        read = _reader(component, bases[k], fit.scaling, fit.scaling.times(grid))
        values = good_values(component, members)
        unwarped = read(scaled).T
        cuts = np.cumsum([n_channels, component.gate.shape[1]])
        if members.shared and not component.timing.varies:
            table = _Table(scaled, *np.hsplit(unwarped, cuts))
            values = values.reshape(len(rows), -1, n_channels)
            is_whole = ~np.isnan(values).any(axis=(1, 2))
            solver = np.linalg.solve(_gram(table.axes), table.axes.T)
            shifts = solver @ (values[is_whole] - table.mean)
            projected[rows[is_whole]] = table.mean + table.axes @ shifts
            for row, curve in zip(rows[~is_whole], values[~is_whole], strict=True):
                projected[row] = _smoothed(curve, table, table)
            continue
        tables = _warped_tables(component, members, read, scaled, unwarped)
        points = members.grid.times[members.slot_of_point]
        by_curve = (np.split(array, members.starts[1:-1]) for array in (points, values))
        for row, observed_at, curve, (at_points, at_times) in zip(
            rows, *by_curve, tables, strict=True
        ):
            given = _Table(observed_at, *np.hsplit(at_points, cuts))
            wanted = _Table(scaled, *np.hsplit(at_times, cuts))
            projected[row] = _smoothed(curve, given, wanted)
    return fit.scaling.user_values(projected)


def _reader(
    component: Parameters, basis: RHLPBasis, scaling: Scaling, times: Floats
) -> Readout:
    """Read the mean curve, the gate, and axes that are orthonormal over `times`."""

    def functions(times: Floats) -> Floats:
        return basis(scaling.user_times(clip_if_warped(component, times)))[..., 0].T

    # A warped curve may be anywhere between those times.
    if component.timing.varies:
        times = np.linspace(-1, 1, max(len(times), 500))
    _, singular_values, rotation = np.linalg.svd(functions(times), full_matrices=False)
    rank = int(np.count_nonzero(singular_values > 1e-10 * singular_values[0]))
    to_axes = rotation[:rank].T / singular_values[:rank]

    def read(times: Floats) -> Floats:
        grid = TimeGrid(clip_if_warped(component, times))
        mean = component.mean_curves(grid)[0]
        gate = np.exp(component.log_gate(grid)[0])
        return np.hstack([mean, gate.T, functions(times) @ to_axes]).T

    return read


def _warped_tables(
    component: Parameters, block: Block, read: Readout, times: Floats, unwarped: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield what each curve reads at its points, and at `times`."""
    timing = component.timing
    for part in block.split(_POINTS_AT_ONCE):
        tables = np.split(timing.expect(component, part, read).T, part.starts[1:-1])
        if part.shared:
            yield from zip(tables, tables, strict=True)
        elif not timing.varies:
            yield from ((table, unwarped) for table in tables)
        else:
            for row, table in enumerate(tables):
                merged, places = _with_times(part.take(np.array([row])), times)
                yield table, timing.expect(component, merged, read).T[places]


def _with_times(curve: Block, times: Floats) -> tuple[Block, Ints]:
    """Add empty points to an irregular curve, and return their places too."""
    every = np.concatenate([times, curve.grid.times])
    values = np.vstack([np.full((len(times), curve.n_channels), np.nan), curve.values])
    order = every.argsort(kind="stable")
    starts = np.array([0, len(every)])
    merged = Block(TimeGrid(every[order]), values[order], starts, False)
    return merged, order.argsort()[: len(times)]


def _smoothed(values: Floats, given: _Table, wanted: _Table) -> Floats:
    """Project one curve's values, (point, channel), and read it at other times."""
    smoothed = wanted.mean.copy()
    for channel, errors in enumerate((values - given.mean).T):
        seen = ~np.isnan(errors)
        if not seen.any():
            continue
        axes, gate, errors = given.axes[seen], given.gate[seen], errors[seen]
        shifts = np.linalg.solve(_gram(axes), errors @ axes)
        # A polynomial through a regime's few readings may go anywhere beside them.
        reached = np.concatenate([errors, axes @ shifts, [0]])
        smooth = (wanted.axes @ shifts).clip(reached.min(), reached.max())
        levels = [np.median([*errors[at], *_PSEUDO_RESIDUALS]) for at in gate.T > 0.5]
        first, last = given.times[seen][[0, -1]]
        is_recorded = (first <= wanted.times) & (wanted.times <= last)
        smoothed[:, channel] += np.where(is_recorded, smooth, wanted.gate @ levels)
    return smoothed


def _gram(design: Floats) -> Floats:
    ridge = _RIDGE * np.eye(design.shape[1])
    return (1 - _RIDGE) * design.T @ design + ridge
