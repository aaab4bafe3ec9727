"""Curves projected on their components' bases."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._basis import RHLPBasis
from .._engine.cycles import by_component, clip_if_warped, good_values
from .._engine.data import Block, Scaling, TimeGrid
from .._engine.paper import Fit, Parameters, Readout
from .._typing import Floats, Ints

# Where a curve was not observed, it is drawn this weakly to its component's mean.
_PULL_IN_GAPS = 1e-4
_NO_OFFSET = (0.0,) * 3  # imagined errors, which a regime's first few do not outvote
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
    scaled, n_channels = fit.scaling.times(times), block.n_channels
    found = np.empty((block.n_curves, len(times), n_channels))
    for k, rows, component, members in by_component(fit.parameters, block):
        read = _reader(component, bases[k], fit.scaling, fit.scaling.times(grid))
        values, shown = good_values(component, members), read(scaled).T
        cuts = np.cumsum([n_channels, component.gate.shape[1]])
        if members.shared and not component.timing.varies:
            table = _Table(scaled, *np.hsplit(shown, cuts))
            values = values.reshape(len(rows), -1, n_channels)
            is_whole = ~np.isnan(values).any(axis=(1, 2))
            solver = np.linalg.solve(_gram(table.axes), table.axes.T)
            shifts = solver @ (values[is_whole] - table.mean)
            found[rows[is_whole]] = table.mean + table.axes @ shifts
            for row, own in zip(rows[~is_whole], values[~is_whole], strict=True):
                found[row] = _smoothed(own, table, table)
            continue
        tables = _own_tables(component, members, read, scaled, shown)
        points = members.grid.times[members.slot_of_point]
        by_curve = (np.split(each, members.starts[1:-1]) for each in (points, values))
        for row, when, own, (at_points, at_times) in zip(
            rows, *by_curve, tables, strict=True
        ):
            given = _Table(when, *np.hsplit(at_points, cuts))
            found[row] = _smoothed(
                own, given, _Table(scaled, *np.hsplit(at_times, cuts))
            )
    return fit.scaling.user_values(found)


def _reader(
    component: Parameters, basis: RHLPBasis, scaling: Scaling, times: Floats
) -> Readout:
    """Read the mean curve, the gate, and axes that are orthonormal over `times`."""

    def functions(times: Floats) -> Floats:
        return basis(scaling.user_times(clip_if_warped(component, times)))[..., 0].T

    # A curve on its own clock may be anywhere between those times.
    if component.timing.varies:
        times = np.linspace(-1, 1, max(len(times), 500))
    _, sizes, turn = np.linalg.svd(functions(times), full_matrices=False)
    rank = int(np.count_nonzero(sizes > 1e-10 * sizes[0]))
    to_axes = turn[:rank].T / sizes[:rank]

    def read(times: Floats) -> Floats:
        grid = TimeGrid(clip_if_warped(component, times))
        mean, gate = component.mean_curves(grid)[0], np.exp(component.log_gate(grid)[0])
        return np.hstack([mean, gate.T, functions(times) @ to_axes]).T

    return read


def _own_tables(
    component: Parameters, block: Block, read: Readout, times: Floats, shown: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield what each curve reads at its points, and at `times`."""
    timing = component.timing
    for part in block.split(_POINTS_AT_ONCE):
        tables = np.split(timing.expect(component, part, read).T, part.starts[1:-1])
        if part.shared:
            yield from zip(tables, tables, strict=True)
        elif not timing.varies:
            yield from ((table, shown) for table in tables)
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
    found = wanted.mean.copy()
    for channel, errors in enumerate((values - given.mean).T):
        seen = ~np.isnan(errors)
        if not seen.any():
            continue
        axes, gate, errors = given.axes[seen], given.gate[seen], errors[seen]
        shifts = np.linalg.solve(_gram(axes), errors @ axes)
        # A polynomial through a regime's few readings may go anywhere beside them.
        reached = np.concatenate([errors, axes @ shifts, [0]])
        smooth = (wanted.axes @ shifts).clip(reached.min(), reached.max())
        levels = [np.median([*errors[own], *_NO_OFFSET]) for own in gate.T > 0.5]
        first, last = given.times[seen][[0, -1]]
        is_recorded = (first <= wanted.times) & (wanted.times <= last)
        found[:, channel] += np.where(is_recorded, smooth, wanted.gate @ levels)
    return found


def _gram(design: Floats) -> Floats:
    pull = _PULL_IN_GAPS * np.eye(design.shape[1])
    return (1 - _PULL_IN_GAPS) * design.T @ design + pull
