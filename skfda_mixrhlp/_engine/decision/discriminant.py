"""Fit a mixture to each label, and the rule that chooses between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..data import Block, Curves, Scaling, load_sample
from ..fitting import Fit, Settings, fit_mixture
from ..noise import IndependentSteps, variance_floor
from ..regimes import Parameters, likeliest_components, regime_posterior
from ..runtime import parallel_map
from .adequacy import noise_is_independent
from .folds import Folds
from .member import Mixtures
from .rule import BayesRule, Committee
from .training import fit_committee

# Noise models are cheap to fit beside a size search, and gain from more curves.
_COMMITTEE_SAMPLE = 4


@dataclass(frozen=True)
class Discriminant:
    """A fitted classifier."""

    fits: list[Fit]
    outlines: list[Fit] | None  # one component for each label, if the rule uses them
    rule: BayesRule | Committee

    @property
    def most_regimes(self) -> int:
        return max(fit.parameters.gate.shape[1] for fit in self.fits)

    def components(self, log_priors: Floats, block: Block) -> Ints:
        """Return each curve's likeliest component of its predicted label."""
        found = np.empty(block.n_curves, np.intp)
        for mixture, chosen, own in self._by_prediction(log_priors, block):
            found[chosen] = likeliest_components(mixture, own)
        return found

    def regime_posterior(self, log_priors: Floats, block: Block) -> Floats:
        """Return (regime, point) under each curve's predicted label and component."""
        found = np.full((self.most_regimes, len(block.values)), np.nan)
        for mixture, chosen, own in self._by_prediction(log_priors, block):
            posterior = regime_posterior(mixture, own)
            found[: len(posterior), chosen[block.curve_of_point]] = posterior
        return found

    def _by_prediction(
        self, log_priors: Floats, block: Block
    ) -> Iterator[tuple[Parameters, Bools, Block]]:
        predicted = (self.rule.scores(block) + log_priors).argmax(axis=1)
        for label in np.unique(predicted):
            chosen = predicted == label
            members = block.take(np.flatnonzero(chosen))
            yield self.fits[label].parameters, chosen, members


def fit_discriminant(
    curves: list[Curves],
    samples: list[Block],
    scaling: Scaling,
    settings: list[Settings],
    automatic_noise: bool,
    on_step: Callable[[], object] | None = None,
) -> Discriminant:
    """Fit from each label's curves, sample and settings."""
    labels = range(len(curves))

    def fit(label: int, own: Settings) -> Fit:
        return fit_mixture(curves[label], samples[label], scaling, own, on_step)

    def outline(label: int) -> Fit:
        if fits[label].parameters.n_components == 1:
            return fits[label]
        sizes = settings[label].sizes.with_one_component()
        return fit(label, replace(settings[label], sizes=sizes, n_init=1))

    def larger_sample(label: int) -> Block:
        if samples[label].n_curves == curves[label].n_curves:
            return samples[label]
        return Block.of(load_sample(curves[label], seed, _COMMITTEE_SAMPLE), scaling)

    fits = parallel_map(lambda label: fit(label, settings[label]), labels)
    mixtures = [each.parameters for each in fits]
    if not automatic_noise:
        return Discriminant(fits, None, BayesRule(Mixtures(mixtures), scaling))

    seed = settings[0].seed
    folds = Folds.draw([larger_sample(label) for label in labels], seed)
    steps = [
        IndependentSteps(variance_floor(sample), own.shared_variance, own.hard)
        for sample, own in zip(samples, settings, strict=True)
    ]
    suffices = all(
        map(noise_is_independent, mixtures, steps, folds.blocks, folds.of_curve)
    )
    outlines = None if suffices else parallel_map(outline, labels)
    shapes = None if outlines is None else [each.parameters for each in outlines]
    committee = fit_committee(mixtures, shapes, folds, steps, scaling, on_step)
    return Discriminant(fits, outlines, committee)
