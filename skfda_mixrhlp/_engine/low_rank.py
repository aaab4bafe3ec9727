"""Gaussian densities with covariance I + W W', at a cost linear in the length.

Curves are grouped by where they were observed, since that decides the rows of W:
there is one group if all have the same points, and otherwise one for each curve.
Errors are (group, value, column) and loadings (group, value, factor), both zero
where nothing was observed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._typing import Bools, Floats, Ints
from .blocks import Block

_VALUES_PER_STEP = 32
_NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Panel:
    """A block's curves in groups, padded to one length."""

    slots: Ints  # (group, time): places in the block's grid
    seen: Bools  # (group, time, channel)
    values: Floats  # (group, time, channel, curve in the group)
    lengths: Ints  # (curve,)

    @classmethod
    def of(cls, block: Block) -> Panel:
        lengths = np.diff(block.starts)
        positions = np.arange(lengths.max())
        if block.shared:
            values = block.values.reshape(block.n_curves, len(positions), -1)
            slots = np.broadcast_to(positions, values.shape[:2])
        else:
            values = block.pad(block.values.T, len(positions)).mT
            slots = block.starts[:-1, None] + np.minimum(
                positions, lengths[:, None] - 1
            )
        seen = ~np.isnan(values)
        values = np.where(seen, values, 0.0)
        if block.shared and (seen == seen[0]).all():
            by_time = np.ascontiguousarray(np.moveaxis(values, 0, -1))
            return cls(slots[:1], seen[:1], by_time[None], lengths)
        return cls(slots, seen, values[..., None], lengths)

    def look_up(self, table: Floats) -> Floats:
        """Read a table (grid time, channel, column) at the observed values."""
        return table[self.slots] * self.seen[..., None]

    def by_point(self, values: Floats) -> Floats:
        """Turn (group, time, any, curve in the group) into (point, any)."""
        by_curve = np.moveaxis(values, -1, 1).reshape(-1, *values.shape[1:3])
        return by_curve[np.arange(values.shape[1]) < self.lengths[:, None]]


def small_blocks(block: Block, n_columns: int) -> list[Block]:
    """Split a block so that so many columns for each value take little memory."""
    longest = np.diff(block.starts).max()
    # Each part evaluates the model on the grid anew, which long curves must share.
    fewest = 64 if block.is_complete else 16
    n_curves = max(fewest, _NUMBERS_AT_ONCE // (n_columns * block.n_channels * longest))
    if block.n_curves <= n_curves:
        return [block]
    rows = np.arange(block.n_curves)
    return [block.take(rows[first:][:n_curves]) for first in rows[::n_curves]]


def flat(values: Floats) -> Floats:
    """Merge the time and channel axes of (group, time, channel, column)."""
    n_groups, n_times, n_channels, n_columns = values.shape
    return values.reshape(n_groups, n_times * n_channels, n_columns)


def condition(gram: Floats, projections: Floats) -> tuple[Floats, Floats, Floats]:
    """Infer the random effects from W'W and W'e.

    Returns their means (group, factor, column), what they take off each column's
    squared norm (group, column), and the log determinant (group, 1).
    """
    precision = gram + np.eye(gram.shape[-1])
    effects = np.linalg.solve(precision, projections)
    explained = np.einsum("gqn,gqn->gn", effects, projections)
    return effects, explained, np.linalg.slogdet(precision)[1][:, None]


def innovations(errors: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """Predict each value from those before it.

    Returns the squared standardised errors of the predictions, shaped as `errors`,
    and their log variances (group, value, 1).
    """
    n_groups, n_values, rank = loadings.shape
    squares, log_variances = np.empty(errors.shape), np.empty((n_groups, n_values, 1))
    gram = np.zeros((n_groups, rank, rank))
    projections = np.zeros((n_groups, rank, errors.shape[2]))
    for first in range(0, n_values, _VALUES_PER_STEP):
        span = slice(first, first + _VALUES_PER_STEP)
        rows = loadings[:, span]
        gain = np.linalg.solve(gram + np.eye(rank), rows.mT).mT
        root = np.linalg.cholesky(gain @ rows.mT + np.eye(rows.shape[1]))
        surprise = errors[:, span] - gain @ projections
        squares[:, span] = np.linalg.solve(root, surprise) ** 2
        log_variances[:, span, 0] = 2 * np.log(np.linalg.diagonal(root))
        gram += rows.mT @ rows
        projections += rows.mT @ errors[:, span]
    return squares, log_variances


def principal_axes(table: Floats, rank: int) -> tuple[Floats, Floats]:
    """Return the leading mean squares of the rows, and their axes (column, rank)."""
    wide = table.shape[0] < table.shape[1]
    spectrum, axes = np.linalg.eigh(table @ table.T if wide else table.T @ table)
    spectrum, axes = spectrum[::-1][:rank], axes[:, ::-1][:, :rank]
    real = spectrum > 1e-12 * spectrum[0] + 1e-30
    spectrum, axes = spectrum[real], axes[:, real]
    return spectrum / len(table), table.T @ axes / np.sqrt(spectrum) if wide else axes
