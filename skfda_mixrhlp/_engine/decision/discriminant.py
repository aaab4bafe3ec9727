"""Mixture discriminant analysis: fit a mixture to each label, and a decision rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..cycles import OutOfFoldRefits, finish_on_all_curves, fit_mixtures, fit_samples
from ..data import Block, Curves, Scaling, is_all_of, load_samples
from ..paper import (
    Fit,
    Settings,
    Totals,
    fit_varying,
)
from .folds import Folds
from .member import Mixtures
from .outlines import fit_outlines
from .rule import BayesRule, StackedRule
from .training import Validation, fit_rule

# Validation and the local shapes gain from so many times the sample of a search.
_SAMPLE_FACTOR = 4


@dataclass(frozen=True)
class Discriminant:
    """A fitted classifier."""

    fits: list[Fit]
    outlines: list[Fit] | None  # one component for each label, under automatic noise
    rule: BayesRule | StackedRule
    validation: Validation | None = None  # if the fit held curves out

    def named(self, phases: tuple[Any, ...] | None) -> "Discriminant":
        """Give the regimes of all labels the same names."""
        named = {
            id(fit): replace(fit, phases=phases)
            for fit in self.fits + (self.outlines or [])
        }
        outlines = self.outlines and [named[id(fit)] for fit in self.outlines]
        fits = [named[id(fit)] for fit in self.fits]
        return replace(self, fits=fits, outlines=outlines)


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
        member = Mixtures([fit.parameters for fit in fits])
        return Discriminant(fits, None, BayesRule(member, fits[0].scaling))

    starts = fit_samples(samples, scaling, settings, on_step)
    fits = finish_on_all_curves(starts, curves, samples, scaling, settings[0], on_step)
    mixtures = [fit.parameters for fit in fits]
    seed = settings[0].seed
    samples = [replace(sample, phase_starts=None) for sample in samples]
    if len(fits) == 1:  # the other labels had no weight, so there is nothing to weigh
        outlines = fit_outlines(fits, curves, samples, scaling, settings)
        return Discriminant(fits, outlines, BayesRule(Mixtures(mixtures), scaling))

    sums: list[Totals | None] = [start.run.totals for start in starts]
    subsampled = [i for i, part in enumerate(curves) if not is_all_of(samples[i], part)]
    parts = [curves[i] for i in subsampled]
    fewest = [1] * len(subsampled)
    pieces = load_samples(parts, seed, fewest, _SAMPLE_FACTOR) if subsampled else []
    larger = list(samples)
    for i, piece in zip(subsampled, pieces, strict=True):
        larger[i] = Block.of(piece, scaling)
        sums[i] = None
    refits = OutOfFoldRefits(mixtures, [start.steps for start in starts], larger, sums)
    fits_paper_model = all(start.fits_paper_model for start in starts)
    rule, mixtures, validation = fit_rule(
        refits, Folds.draw(larger, seed), fits_paper_model, scaling, on_step
    )
    fits = [replace(f, parameters=m) for f, m in zip(fits, mixtures, strict=True)]
    outlines = fit_outlines(fits, curves, samples, scaling, settings)
    return Discriminant(fits, outlines, rule, validation)
