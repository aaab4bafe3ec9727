"""Give the ring another chain wherever many cycles follow another recipe."""

from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from .passes import IDLING
from .ring import Ring, log_densities
from .spans import CUT, Margins, spans_of
from .training import idling_of, initial_ring
from .trials import Trainer, Trial

MOST_RECIPES = 5
_LEAST_CYCLES = 3, 0.05  # of a recipe: their number, and their share
_LEAST_IMPROVEMENT = 1.08
_LEAST_LENGTH = 0.25  # of the first recipe's


def with_recipes(trainer: Trainer, trial: Trial, marked: list[Floats]) -> Trial:
    """Add chains, from the cycles that fit worst, for as long as they clearly help."""
    features = trainer.features(trial.lag)
    while len(trial.ring.counts) < MOST_RECIPES:
        candidates = []
        for start, stop in _worst_cycles(trial, features):
            ring = trial.ring
            chain = initial_ring([features[start:stop]], idling_of(ring), ring.is_used)
            candidate = trainer.resume(_with_chain(ring, chain), trial.lag, marked)
            if _are_recipes(candidate, trial):
                candidates.append(candidate)
        best = max(candidates, key=lambda candidate: candidate.fit, default=trial)
        if best.fit <= max(_LEAST_IMPROVEMENT * trial.fit, trial.fit):
            break
        trial = best
    return trial


def _worst_cycles(trial: Trial, features: Floats) -> Ints:
    """Return the bounds of up to three badly fitted cycles, of different lengths."""
    ring, states = trial.ring, trial.path.states
    spans = spans_of(trial.passes, ring, Margins())
    bounds = spans.bounds[spans.statuses != CUT]
    lengths = bounds[:, 1] - bounds[:, 0]
    bounds = bounds[lengths >= max(_LEAST_LENGTH * ring.lengths[0], 6)]
    if len(bounds) < 2 * _LEAST_CYCLES[0]:
        return bounds[:0]
    gains = log_densities(features, ring.means[states], ring.scales[states])
    gains -= log_densities(features, ring.means[-2], ring.scales[-2])
    sums = np.append(0, np.nansum(gains[:, ring.is_used], axis=1).cumsum())
    fits = (sums[bounds[:, 1]] - sums[bounds[:, 0]]) / (bounds[:, 1] - bounds[:, 0])
    worst = bounds[np.argsort(fits.round(4), kind="stable")[: max(len(fits) // 4, 3)]]
    worst = worst[np.argsort(worst[:, 1] - worst[:, 0], kind="stable")]
    return worst[np.unique(len(worst) * np.array([1, 3, 5]) // 6)]


def _with_chain(ring: Ring, other: Ring) -> Ring:
    return replace(
        ring,
        means=np.insert(ring.means, ring.idle, other.means[: other.idle], axis=0),
        scales=np.insert(ring.scales, ring.idle, other.scales[: other.idle], axis=0),
        counts=np.append(ring.counts, other.counts),
        lengths=np.append(ring.lengths, other.lengths),
    )


def _are_recipes(candidate: Trial, before: Trial) -> bool:
    """Tell whether each chain has its share of cycles, and of nothing else."""
    passes = candidate.passes
    n_recipes = len(candidate.ring.counts)
    counts = np.bincount(passes.recipes[passes.is_usual], minlength=n_recipes)
    if counts.min() < max(_LEAST_CYCLES[0], _LEAST_CYCLES[1] * counts.sum()):
        return False
    # Chains that always follow each other at once are the parts of one cycle.
    follows = passes.is_usual[:-1] & passes.is_usual[1:]
    successions = np.zeros((n_recipes, n_recipes))
    np.add.at(
        successions, (passes.recipes[:-1][follows], passes.recipes[1:][follows]), 1
    )
    np.fill_diagonal(successions, 0)
    if (successions > 0.8 * np.maximum(counts, counts[:, None])).any():
        return False
    idle_before, idle_now = (
        (trial.path.states == trial.ring.idle).mean() for trial in (before, candidate)
    )
    if idle_now < idle_before - 0.1:
        return False
    is_aborted = before.passes.has_start & ~before.passes.has_end
    is_aborted &= before.passes.n_misfits < 0.1 * before.passes.lengths
    is_new = (passes.recipes == n_recipes - 1).repeat(passes.lengths)
    if is_aborted.repeat(before.passes.lengths)[is_new].mean() > 0.5:
        return False
    cycles = before.passes.take(before.passes.is_usual)
    middles = ((passes.starts + passes.stops) // 2)[passes.recipes != IDLING]
    n_within = np.diff(np.searchsorted(middles, cycles.bounds), axis=1)
    return bool((n_within != 1).sum() <= 0.25 * len(n_within))
