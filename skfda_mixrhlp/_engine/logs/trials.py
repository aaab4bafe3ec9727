"""Train rings on a sample from several first guesses, and compare them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._typing import Bools, Floats, Ints
from .features import with_slopes
from .passes import IDLING, Passes
from .repetition import Autoregression, is_periodic
from .ring import Ring, log_densities
from .sample import Sample, are_autocorrelated
from .training import Idling, count_cells, initial_ring, reestimated, student_fit, train
from .viterbi import Path

OnStep: TypeAlias = Callable[[], object] | None

_N_ROUNDS = 3
_RESOLUTION = 0.1  # of a feature's scale: a closer fit earns nothing


class Trial(NamedTuple):
    """A ring, and how it reads the sample."""

    ring: Ring
    lag: int
    path: Path
    passes: Passes
    fit: float  # the log density that its states gain over one law, for each row

    @property
    def n_cycles(self) -> int:
        return int(self.passes.is_usual.sum())

    @property
    def coverage(self) -> float:
        """The share of the active rows that complete cycles take, but for cut ones."""
        passes = self.passes
        is_at_edge = passes.follows_break | np.roll(passes.follows_break, -1)
        is_cut = is_at_edge & (passes.recipes >= 0) & ~passes.is_complete
        active = passes.lengths[(passes.recipes != IDLING) & ~is_cut].sum()
        return float(passes.lengths[passes.is_complete].sum() / max(active, 1))


class Trainer:
    """Makes trials on one sample."""

    def __init__(self, sample: Sample, on_step: OnStep) -> None:
        self.sample = sample
        self.on_step = on_step

    def features(self, lag: int) -> Floats:
        return with_slopes(self.sample.levels, lag)

    def start(
        self,
        examples: list[Floats],
        lag: int,
        is_resting: Bools | None,
        *,
        are_marked: bool = False,
        is_loose: bool = False,
    ) -> Trial:
        """Train a new ring from the (row, feature) features of a few cycles."""
        idling = None
        if is_resting is not None:
            (means,), (scales,), _ = student_fit(self.features(lag)[is_resting])
            idling = Idling(means, scales)
        is_used = np.tile(self.sample.is_recurrent, 2)
        ring = initial_ring(examples, idling, is_used, is_loose)
        return self.resume(ring, lag, examples if are_marked else [])

    def resume(self, ring: Ring, lag: int, marked: list[Floats]) -> Trial:
        """Train a ring for a few more rounds."""
        is_break = self.sample.is_break
        ring, path = train(ring, self.features(lag), is_break, _N_ROUNDS, marked)
        passes = Passes.of(ring, path, is_break)
        # Trials differ in their features, so all are judged on the same.
        is_explained = passes.is_complete | (passes.recipes == IDLING)
        is_explained = is_explained.repeat(passes.lengths)
        states = np.where(is_explained, path.states, ring.idle + 1)
        fit = self._log_density(states) - self._baseline
        if self.on_step is not None:
            self.on_step()
        return Trial(ring, lag, path, passes, fit)

    def relearn(self, trial: Trial) -> Trial:
        """Go on from a trial on the same rows, but with other features."""
        features = self.features(trial.lag)
        ring = reestimated(trial.ring, features, trial.path, trial.passes, [])
        return self.resume(ring, trial.lag, [])

    def saving(self, trial: Trial) -> float:
        """Return by how many nats a trial's cycles shorten the sample's description."""
        if not are_autocorrelated(self.sample.filled).any():
            return -np.inf  # or the flickers of a last digit would each be a cycle
        return self._autoregression.saving(trial.ring, trial.path, trial.passes)

    def repeats(self, trial: Trial) -> bool:
        """Tell whether a trial's cycles are more than chance would give."""
        return self.saving(trial) > 0 or is_periodic(self.sample.filled, trial.passes)

    @cached_property
    def _autoregression(self) -> Autoregression:
        return Autoregression(self.sample.filled)

    @cached_property
    def _common_features(self) -> Floats:
        features = with_slopes(self.sample.filled, 1)
        return features / (features.std(axis=0) + 1e-6)

    @cached_property
    def _baseline(self) -> float:
        return self._log_density(np.zeros(len(self.sample.rows), np.intp))

    def _log_density(self, states: Ints) -> float:
        """Fit a law to each state's rows; return the mean, with Akaike's penalty."""
        features = self._common_features
        means, scales, counts = student_fit(features, states, states.max() + 1)
        scales = np.maximum(scales, _RESOLUTION).astype(np.float32)
        densities = log_densities(
            features, means.astype(np.float32)[states], scales[states]
        )
        return float(densities.sum(dtype=float) - 2 * (counts > 0).sum()) / len(states)


def slope_lag(length: float) -> int:
    """Return the rows over which to take slopes, in a cycle of so many."""
    return round(length / count_cells(length))
