"""Fit a mixture to each label, and the rule that chooses between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import OutOfFoldRefits, finish_on_all_curves, fit_mixtures, fit_samples
from ..data import Block, Curves, Scaling, is_all_of, load_samples
from ..paper import (
    Fit,
    Parameters,
    Settings,
    Totals,
    fit_varying,
    likeliest_components,
    regime_posterior,
)
from .folds import Folds
from .member import Mixtures
from .outlines import fit_outlines
from .rule import BayesRule, StackedRule
from .training import fit_rule

# Validation and the local shapes gain from more curves than a search needs.
_COMMITTEE_SAMPLE = 4


@dataclass(frozen=True)
class Discriminant:
    """A fitted classifier."""

    fits: list[Fit]
    outlines: list[Fit] | None  # one component for each label, under automatic noise
    rule: BayesRule | StackedRule

    @property
    def most_regimes(self) -> int:
        return max(fit.parameters.gate.shape[1] for fit in self.fits)

    def named(self, phases: tuple[Any, ...] | None) -> "Discriminant":
        """Give the regimes of all labels the same names."""
        named = {
            id(fit): replace(fit, phases=phases)
            for fit in self.fits + (self.outlines or [])
        }
        outlines = self.outlines and [named[id(fit)] for fit in self.outlines]
        return Discriminant([named[id(fit)] for fit in self.fits], outlines, self.rule)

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
    on_step: Callable[[], object] | None = None,
) -> Discriminant:
    """Fit from each label's curves, sample and settings."""
    if settings[0].noise != "auto":
        fits = fit_varying(fit_mixtures, curves, samples, scaling, settings, on_step)
        family = Mixtures([each.parameters for each in fits])
        return Discriminant(fits, None, BayesRule(family, fits[0].scaling))

    drafts = fit_samples(samples, scaling, settings, on_step)
    fits = finish_on_all_curves(drafts, curves, samples, scaling, settings[0], on_step)
    mixtures, seed = [each.parameters for each in fits], settings[0].seed
    samples = [replace(sample, phase_starts=None) for sample in samples]
    outlines = fit_outlines(fits, curves, samples, scaling, settings)
    if len(fits) == 1:  # the other labels had no weight, so there is nothing to weigh
        return Discriminant(fits, outlines, BayesRule(Mixtures(mixtures), scaling))

    sums: list[Totals | None] = [draft.run.totals for draft in drafts]
    large = [i for i, own in enumerate(curves) if not is_all_of(samples[i], own)]
    parts, fewest = [curves[i] for i in large], [1] * len(large)
    pieces = load_samples(parts, seed, fewest, _COMMITTEE_SAMPLE) if large else []
    for i, piece in zip(large, pieces, strict=True):
        samples[i], sums[i] = Block.of(piece, scaling), None
    refits = OutOfFoldRefits(mixtures, [draft.steps for draft in drafts], samples, sums)
    is_adequate = all(draft.is_adequate for draft in drafts)
    rule = fit_rule(refits, Folds.draw(samples, seed), is_adequate, scaling, on_step)
    return Discriminant(fits, outlines, rule)
