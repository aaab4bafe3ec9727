"""Curves projected on their components' bases."""

from collections.abc import Iterator

import numpy as np

from .._basis import RHLPBasis
from .._engine.cycles import by_component, good_values, held
from .._engine.data import Block, Scaling, TimeGrid
from .._engine.paper import Fit, Parameters, Readout
from .._typing import Floats, Ints

# Where a curve was not observed, it is drawn this weakly to its component's mean.
_PULL_IN_GAPS = 1e-4
_POINTS_AT_ONCE = 2**14  # each has a row of the design


def project(fit: Fit, bases: list[RHLPBasis], times: Floats, block: Block) -> Floats:
    """Return (curve, time, channel): least squares in each curve's own basis."""
    scaled = fit.scaling.times(times)
    found = np.empty((block.n_curves, len(times), block.n_channels))
    for k, rows, component, members in by_component(fit.parameters, block):
        read = _reader(component, bases[k], fit.scaling, scaled)
        values = good_values(component, members)
        shown, n_channels = read(scaled).T, block.n_channels
        if members.shared and not component.timing.varies:
            errors = values.reshape(len(rows), -1, n_channels) - shown[:, :n_channels]
            axes, is_whole = shown[:, n_channels:], ~np.isnan(errors).any(axis=(1, 2))
            moves = axes @ (axes.T @ errors[is_whole])
            found[rows[is_whole]] = shown[:, :n_channels] + moves
            for row, own in zip(rows[~is_whole], errors[~is_whole], strict=True):
                found[row] = shown[:, :n_channels] + axes @ _shifts(axes, own)
            continue
        tables = _own_tables(component, members, read, scaled, shown)
        by_curve = np.split(values, members.starts[1:-1])
        for row, own, (at_points, at_times) in zip(rows, by_curve, tables, strict=True):
            shifts = _shifts(at_points[:, n_channels:], own - at_points[:, :n_channels])
            found[row] = at_times[:, :n_channels] + at_times[:, n_channels:] @ shifts
    return fit.scaling.user_values(found)


def _reader(
    component: Parameters, basis: RHLPBasis, scaling: Scaling, times: Floats
) -> Readout:
    """Read each channel's mean curve, then axes that are orthonormal over `times`."""

    def functions(times: Floats) -> Floats:
        return basis(scaling.user_times(held(component, times)))[..., 0].T

    # A curve on its own clock may meet regimes that lie outside the times of X.
    if component.timing.varies:
        times = np.linspace(-1, 1, max(len(times), 500))
    _, sizes, turn = np.linalg.svd(functions(times), full_matrices=False)
    rank = int(np.count_nonzero(sizes > 1e-10 * sizes[0]))
    to_axes = turn[:rank].T / sizes[:rank]

    def read(times: Floats) -> Floats:
        mean = component.mean_curves(TimeGrid(held(component, times)))[0]
        return np.hstack([mean, functions(times) @ to_axes]).T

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


def _shifts(design: Floats, errors: Floats) -> Floats:
    """Return (axis, channel) for one curve's errors, (point, channel)."""
    found, pull = [], _PULL_IN_GAPS * np.eye(design.shape[1])
    for own in errors.T:
        rows, own = design[~np.isnan(own)], own[~np.isnan(own)]
        gram = (1 - _PULL_IN_GAPS) * rows.T @ rows + pull
        found.append(np.linalg.solve(gram, own @ rows))
    return np.transpose(found)
