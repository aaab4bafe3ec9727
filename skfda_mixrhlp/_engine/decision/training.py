"""Choose the decision rule, and fit its stack, by cross-validation."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import OutOfFoldRefits
from ..data import Block, Scaling
from ..paper import Parameters
from .folds import Folds
from .local_shapes.learning import fit_local_shapes
from .member import Member, Mixtures
from .partial import PartialCalibration
from .regularisation import candidate_nuggets, least_error, with_nugget
from .rule import BayesRule, StackedRule
from .stacking import Stack, fit_stack, typical_scales

_MIN_HELD_OUT = 6  # curves; fewer say nothing of a weight
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical margin then gives odds of six to one
# Validation stops early if the mixtures err so much more than the local shapes: five
# of twenty curves is seldom luck.
_MAX_EXCESS_ERROR = 0.25
_MIN_TO_DROP = 10  # curves
_ENOUGH_TO_STACK = 128  # curves, for two weights and a temperature
# The mixtures decide alone if so many curves are all right by both these margins.
_MIN_CURVES_TO_TRUST = 40
_MIN_RELATIVE_MARGIN = 0.3  # of the median margin
_MIN_MARGIN = 12.0  # nats: about the most that one reading can sway


class Validation(NamedTuple):
    """How the chosen rule did on the members' held-out scores."""

    n_errors: int
    n_curves: int

    @classmethod
    def of(cls, scores: Floats, labels: Ints) -> "Validation":
        """Count the errors of scores (curve, label), under the labels' own shares."""
        counts = np.bincount(labels, minlength=scores.shape[1]).clip(1e-6)
        predicted = (scores + np.log(counts)).argmax(axis=1)
        return cls(int((predicted != labels).sum()), len(labels))


def fit_rule(
    refits: OutOfFoldRefits,
    folds: Folds,
    fits_paper_model: bool,
    scaling: Scaling,
    on_step: Callable[[], object] | None = None,
) -> tuple[BayesRule | StackedRule, list[Parameters], Validation | None]:
    """Add the local shapes to the mixtures where they help, and calibrate the sum.

    If the curves fit the paper's model, its rule stays unless the shapes do better.
    Also returns the rule's mixtures, which may have gained a nugget, and its errors.
    """
    nuggets = candidate_nuggets(refits.mixtures, folds.blocks)
    everything = Block.join(folds.blocks)
    step = on_step or (lambda: None)
    shapes, shape_scores = fit_local_shapes(folds.blocks)
    step()
    labels = folds.labels[folds.is_held]
    can_validate = len(labels) >= _MIN_HELD_OUT and len(np.unique(labels)) > 1
    chosen = 0
    if can_validate:
        held_out, is_scored, is_useful = _validate(refits, nuggets, folds, shape_scores)
        chosen = least_error(held_out[:, is_scored], folds.labels[is_scored])
        step()
    mixtures = [with_nugget(mixture, nuggets[chosen]) for mixture in refits.mixtures]
    members: list[Member] = [Mixtures(mixtures), shapes]
    validation = None
    if not can_validate:
        scores = np.concatenate([m.log_densities(everything) for m in members])
        weights = np.full(len(scores), _UNVALIDATED_WEIGHT / len(scores))
        stack = Stack(typical_scales(scores), weights, np.zeros(len(mixtures)))
        errors = np.full(len(scores), np.nan)
    else:
        scores = np.concatenate([held_out[[chosen]], shape_scores])
        errors = _error_rates(scores[:, is_scored], folds.labels[is_scored])
        rows = is_scored if is_useful else folds.is_held
        scores, labels = scores[:, rows], folds.labels[rows]
        errors[1] = _error_rates(scores, labels)[1]
        standard_error = np.sqrt(errors[1] * (1 - errors[1]) / len(labels))
        if fits_paper_model and errors[0] <= errors[1] + standard_error:
            validation = Validation.of(scores[0], labels)
            return BayesRule(Mixtures(mixtures), scaling), mixtures, validation
        if is_useful and _has_wide_margins(scores[0], labels):
            members, scores, errors = members[:1], scores[:1], errors[:1]
        stack = fit_stack(scores if is_useful else scores[1:], labels)
        if not is_useful:
            stack = Stack(
                np.r_[1, stack.scales], np.r_[0, stack.weights], stack.offsets
            )
        validation = Validation.of(stack.scores(scores) + stack.offsets, labels)
        if not stack.weights[1:].any():
            members, errors = members[:1], errors[:1]
            stack = replace(stack, scales=stack.scales[:1], weights=stack.weights[:1])
    shortest = float(everything.sum_by_curve(everything.observed.astype(float)).min())
    times = np.unique(everything.grid.times) if everything.shared else None
    partial = PartialCalibration.of(folds.blocks)
    rule = StackedRule(members, scaling, stack, errors, 0, shortest, times, partial)
    return rule, mixtures, validation


def _validate(
    refits: OutOfFoldRefits, nuggets: Floats, folds: Folds, shape_scores: Floats
) -> tuple[Floats, Bools, bool]:
    """Return the mixtures' held-out scores, (nugget, curve, label).

    Also returns which curves have any, and whether the mixtures deserve a weight.
    Aligning each curve to each label is the slowest step of a fit, so it ends when it
    can.
    """
    scores = np.zeros((len(nuggets), *shape_scores.shape[1:]))
    everything = Block.join(folds.blocks)
    labels = folds.labels
    is_scored = np.zeros(len(labels), bool)
    aligns = refits.mixtures[0].timing.varies
    for fold in np.unique(folds.numbers[folds.is_held]).tolist():
        refitted = refits.without(fold)
        held = np.flatnonzero(folds.numbers == fold)
        n_parts = max(len(held) // _MIN_TO_DROP, 1) if aligns and fold == 0 else 1
        for rows in (held[first::n_parts] for first in range(n_parts)):
            for of_nugget, nugget in zip(scores, nuggets, strict=True):
                member = Mixtures(
                    [with_nugget(mixture, nugget) for mixture in refitted]
                )
                (of_nugget[rows],) = member.log_densities(everything.take(rows))
            is_scored[rows] = True
            n_scored = is_scored.sum()
            error = _error_rates(scores[:, is_scored], labels[is_scored]).min()
            (shape_error,) = _error_rates(shape_scores[:, is_scored], labels[is_scored])
            allowance = _MAX_EXCESS_ERROR * max(2 * _MIN_TO_DROP / n_scored, 1)
            if n_scored >= _MIN_TO_DROP and error > shape_error + allowance:
                return scores, is_scored, False
        if aligns and is_scored.sum() >= _ENOUGH_TO_STACK:
            break
    return scores, is_scored, True


def _has_wide_margins(scores: Floats, labels: Ints) -> bool:
    """Tell whether scores (curve, label) get many curves right by a wide margin."""
    is_right = labels[:, None] == np.arange(scores.shape[1])
    margins = scores[is_right] - np.where(is_right, -np.inf, scores).max(axis=1)
    needed = max(_MIN_RELATIVE_MARGIN * np.median(margins), _MIN_MARGIN)
    return len(labels) >= _MIN_CURVES_TO_TRUST and margins.min() > needed


def _error_rates(scores: Floats, labels: Ints) -> Floats:
    return (scores.argmax(axis=2) != labels).mean(axis=1)
