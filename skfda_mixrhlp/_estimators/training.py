"""The training curves, with what is known of their phases, and samples of them."""

from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any, Self

import numpy as np

from .._engine.data import Block, Curves, Piece, Scaling, load_samples, sample_rows
from .._input import Domain, Layout, read_phase_starts
from .._input.absence import WeightedSubset
from .._typing import Floats, Ints


@dataclass(frozen=True)
class Training:
    """Curves that all have some weight."""

    curves: Curves
    starts: Floats | None = None  # (curve, phase); NaN where unknown
    phases: tuple[Any, ...] | None = None  # their names, if they have any

    @classmethod
    def of(
        cls,
        given: WeightedSubset,
        X: Any,
        whole: Curves,
        layout: Layout,
        phase_starts: Any,
    ) -> Self:
        """Check `phase_starts` against the `whole` input; keep the present curves'."""
        if phase_starts is None:
            return cls(given.present)
        known = read_phase_starts(phase_starts, X, whole, layout)
        if known is None:
            return cls(given.present)
        starts = _rebased(known.starts[given.is_present], layout.domain, given.domain)
        if np.isnan(starts).all(axis=0).any():
            raise ValueError(
                "Only curves whose sample_weight is 0 give the start of some phase in "
                "phase_starts. Give one of them a weight, or mark another curve."
            )
        return cls(given.present, starts, known.names)

    @property
    def n_phases(self) -> int | None:
        return None if self.starts is None else self.starts.shape[1]

    def take(self, rows: Ints) -> Self:
        starts = None if self.starts is None else self.starts[rows]
        return replace(self, curves=self.curves.take(rows), starts=starts)


def load_training(
    parts: list[Training], seed: int, fewest: list[int], is_robust: bool
) -> tuple[list[Block], Scaling]:
    """Return a bounded sample of each part, and their scaling."""
    if parts[0].starts is None:
        pieces = load_samples([part.curves for part in parts], seed, fewest)
        scaling = Scaling.of(*pieces, robust=is_robust)
        return [Block.of(piece, scaling) for piece in pieces], scaling
    loaded = [_stratified_samples(part, seed) for part in parts]
    pieces = [piece for samples in loaded for piece, _ in samples]
    scaling = Scaling.of(*pieces, robust=is_robust)

    def to_block(piece: Piece, starts: Floats) -> Block:
        return replace(Block.of(piece, scaling), phase_starts=scaling.times(starts))

    return [Block.join(list(starmap(to_block, samples))) for samples in loaded], scaling


def _stratified_samples(part: Training, seed: int) -> list[tuple[Piece, Floats]]:
    """Sample the marked curves apart, since they may be few among very many."""
    assert part.starts is not None
    is_marked = ~np.isnan(part.starts).all(axis=1)
    samples = []
    for rows in filter(len, map(np.flatnonzero, (is_marked, ~is_marked))):
        chosen, curves = sample_rows(part.curves.take(rows), seed)
        samples.append((curves.load(), part.starts[rows[chosen]]))
    return samples


def _rebased(times: Floats, old: Domain, new: Domain) -> Floats:
    """Follow the time axis, where leaving out curves moved its origin or its unit."""
    if old.longest and new.longest:
        return times * ((old.longest - 1) / (new.longest - 1))
    return times + (old.time_type.origin - new.time_type.origin) / 1e9
