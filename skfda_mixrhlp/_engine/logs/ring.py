"""The parameters of the ring: a chain of cells for each recipe, and idling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import skip_probability
from .viterbi import FREEDOM, IMPOSSIBLE, Emissions, Path, Transitions, viterbi

_MOVE_VARIANCE = 0.3  # at a pace of one cell in a row
_SLOWEST, _FASTEST = 1 / 3, 1.3  # cells in a row
_LEAST_SKIP = 0.1  # times the squared pace
_LANES = 8  # loops run over a multiple of this, so none ends in scalar code
# Costs in nats, for each cell of a chain. A cell's rows gain at most `_CELL_EVIDENCE`.
_CELL_EVIDENCE = 8.0
_ABORT_COST = 0.3
_ODD_COST = 0.5
_MISFIT_COST = 1.5
_IDLE_COST = 2.0  # once, on beginning to idle


@dataclass(frozen=True)
class Ring:
    """An HMM of a log; see `viterbi`. Its features are those of `Features`."""

    # (cell + 3, feature): the cells, idling, any activity, and standing still.
    means: Floats
    scales: Floats
    is_used: Bools  # (feature,): whether it follows the cycle
    counts: Ints  # (recipe,): the cells of each chain
    lengths: Floats  # (recipe,): the rows of a usual cycle
    gain: float  # of a row's log density under its cell, over the background's
    idles: bool  # whether the idle state is open
    idle_share: float = 1.0  # of the cycles, that follow idling

    @property
    def idle(self) -> int:
        """The idle state. The odd one is the next."""
        return len(self.means) - 3

    @property
    def firsts(self) -> Ints:
        return self.counts.cumsum() - self.counts

    @property
    def lasts(self) -> Ints:
        return self.counts.cumsum() - 1

    @property
    def recipe_of_cell(self) -> Ints:
        return np.arange(len(self.counts)).repeat(self.counts)

    @property
    def rows_per_cell(self) -> float:
        return float(self.lengths[0] / self.counts[0])

    @cached_property
    def emissions(self) -> Emissions:
        def table(values: Floats) -> Floats:
            padding = (0, 0), (0, -len(values) % _LANES)
            return np.pad(values.T[self.is_used], padding).astype(np.float32, "C")

        # Neighbouring rows and channels say much the same, and would drown the costs.
        tempering = _CELL_EVIDENCE / (self.gain * self.rows_per_cell)
        return Emissions(
            np.flatnonzero(self.is_used),
            table(self.means),
            table(1 / (FREEDOM * self.scales**2)),
            table(-np.log(self.scales)),
            min(tempering, 1.0),
        )

    @cached_property
    def transitions(self) -> Transitions:
        n_cells, firsts, lasts = int(self.counts[0]), self.firsts, self.lasts
        chains = np.array([_log_moves(pace) for pace in self.counts / self.lengths])
        moves = chains[self.recipe_of_cell, :3].T.copy()
        stay, step, skip, usual = chains[0].tolist()
        # An abort pays for the steps that it saves, or it would beat a flat ending.
        cells_left = lasts[self.recipe_of_cell] - np.arange(self.idle)
        saved = cells_left * (moves[0] - moves[1]).clip(0)
        moves[1:, firsts] = moves[2, firsts + 1] = IMPOSSIBLE

        entries = np.full((2, self.idle + 2), IMPOSSIBLE)
        exits = np.full_like(entries, -_ABORT_COST * n_cells)
        exits[0, : self.idle] -= saved
        entries[1] = exits[1] = -np.log(n_cells)
        entries[:, firsts] = exits[:, lasts] = exits[:, self.idle :] = 0
        entries[0, firsts + 1] = exits[0, lasts - 1] = skip - step
        entries[:, self.idle] = (-_IDLE_COST, 0) if self.idles else IMPOSSIBLE
        entries[:, self.idle + 1] = -_ODD_COST * n_cells
        return Transitions(
            moves.astype(np.float32),
            entries.astype(np.float32),
            exits.astype(np.float32),
            idle_stay=0.75 * max(stay, usual),
            odd_stay=usual,
            misfit=min(usual - stay, 0) - _MISFIT_COST / self.rows_per_cell,
            pause=usual,
            # Where idling separates the cycles, a return to it is the end of one.
            idle_pause=usual if self.idles and self.idle_share <= 0.5 else IMPOSSIBLE,
        )

    def decode(self, features: Floats, is_break: Bools, first_state: int = 0) -> Path:
        """Return the most probable path through (row, feature) features."""
        return self._run(features, is_break, first_state, self.transitions, 1)

    def align(self, features: Floats) -> Path:
        """Return the path through one cycle, from a chain's start to its end."""
        entries = np.full_like(self.transitions.entries, IMPOSSIBLE)
        exits = np.full_like(entries, -1e4)
        entries[1, self.firsts] = exits[0, self.lasts] = exits[1] = 0
        closed = self.transitions._replace(entries=entries, exits=exits)
        return self._run(features, np.arange(len(features)) == 0, 0, closed, 0)

    def _run(
        self,
        features: Floats,
        is_break: Bools,
        first_state: int,
        transitions: Transitions,
        kind_of_end: int,
    ) -> Path:
        n_rows = len(features)
        path = Path(np.empty(n_rows, np.intp), *np.empty((2, n_rows), bool))
        last_exits = transitions.exits[kind_of_end]
        viterbi(
            features,
            is_break,
            first_state,
            self.emissions,
            transitions,
            last_exits,
            path,
        )
        return path


def _log_moves(pace: float) -> tuple[float, float, float, float]:
    """Return the log probabilities to stay, step and skip, and their mean for a row.

    `pace` is in cells for each row. A slower chain than `_SLOWEST` costs as much for
    each cell as that one does, so the rate of logging does not change what is found.
    """
    mean = min(max(pace, _SLOWEST), _FASTEST)
    p_skip = max(skip_probability(mean, _MOVE_VARIANCE), _LEAST_SKIP * mean**2)
    probabilities = np.array([1 - mean + p_skip, mean - 2 * p_skip, p_skip])
    stay, step, skip = logs = np.log(probabilities)
    share = min(pace / mean, 1)
    spared = stay * (1 - share)
    return stay * share, step - spared, skip - spared, share * probabilities @ logs


def log_densities(features: Floats, means: Floats, scales: Floats) -> Floats:
    """Return each feature's log density under Student's law, up to a constant."""
    squares = ((features - means) / scales) ** 2
    return -np.log(scales) - (FREEDOM + 1) / 2 * np.log1p(squares / FREEDOM)
