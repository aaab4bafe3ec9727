"""Weigh the labels' mixtures and the local shapes by cross-validation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._typing import Floats, Ints
from ..cycles import without_folds
from ..data import Block, Scaling
from ..paper import Draft, Parameters
from .folds import Folds
from .local_shapes.learning import fit_local_shapes
from .member import Family, Mixtures
from .rule import BayesRule, Committee
from .stacking import Stack, fit_stack, typical_scales

_MIN_HELD_OUT = 6
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical lead then gives odds of six to one
_ENOUGH_TO_JUDGE = 20  # curves
_HOPELESS = 0.25  # more error than the local shapes have
_ENOUGH_TO_TRUST = 40  # curves
_SAFE_LEAD = 0.3  # of the usual lead of the right label over the next
_ONE_READING = 12.0  # nats: about the most that one reading can sway


def fit_rule(
    mixtures: list[Parameters],
    drafts: list[Draft],
    folds: Folds,
    scaling: Scaling,
    on_step: Callable[[], object] | None = None,
) -> BayesRule | Committee:
    """Add the local shapes to the mixtures where they help, and calibrate the sum."""
    everything, step = Block.join(folds.blocks), on_step or (lambda: None)
    term, of_shapes = fit_local_shapes(folds.blocks)
    step()
    families: list[Family] = [Mixtures(mixtures), term]
    labels = folds.labels[folds.is_held]
    if len(labels) < _MIN_HELD_OUT or len(np.unique(labels)) < 2:
        scores = np.concatenate([f.log_densities(everything) for f in families])
        weights = np.full(len(scores), _UNVALIDATED_WEIGHT / len(scores))
        stack = Stack(typical_scales(scores), weights, np.zeros(len(mixtures)))
        errors = np.full(len(scores), np.nan)
    else:
        scores = np.concatenate([of_shapes, of_shapes])[:, folds.is_held]
        errors, is_useful = _validate(mixtures, drafts, folds, scores)
        step()
        is_adequate = all(draft.is_adequate for draft in drafts)
        if is_adequate and errors[0] <= errors[1] + _chance(errors[1], len(labels)):
            return BayesRule(Mixtures(mixtures), scaling)
        if is_useful and _needs_no_help(scores[0], labels):
            families, scores, errors = families[:1], scores[:1], errors[:1]
        stack = fit_stack(scores if is_useful else scores[1:], labels)
        if not is_useful:
            stack = Stack(
                np.r_[1, stack.scales], np.r_[0, stack.weights], stack.offsets
            )
        if not stack.weights[1:].any():
            families, errors = families[:1], errors[:1]
            stack = replace(stack, scales=stack.scales[:1], weights=stack.weights[:1])
    shortest = float(everything.sum_by_curve(everything.observed.astype(float)).min())
    times = np.unique(everything.grid.times) if everything.shared else None
    return Committee(families, scaling, stack, errors, 0, shortest, times)


def _validate(
    mixtures: list[Parameters], drafts: list[Draft], folds: Folds, scores: Floats
) -> tuple[Floats, bool]:
    """Write the mixtures' held-out scores above the shapes' (model, curve, label).

    Returns both errors, and whether it was worth going through all the folds: each
    curve under each label's clocks is the dearest step when labels are many.
    """
    steps = [draft.steps for draft in drafts]
    others = without_folds(mixtures, steps, folds.blocks, folds.of_curve)
    labels, of_curve = folds.labels[folds.is_held], folds.numbers[folds.is_held]
    for fold, forgetful in others.items():
        scores[:1, of_curve == fold] = Mixtures(forgetful).log_densities(
            folds.held(fold)
        )
        seen = of_curve <= fold
        own, rival = _errors(scores[:, seen], labels[seen])
        if seen.sum() >= _ENOUGH_TO_JUDGE and own > rival + _HOPELESS:
            return np.array([own, _errors(scores, labels)[1]]), False
    return _errors(scores, labels), True


def _needs_no_help(scores: Floats, labels: Ints) -> bool:
    """Tell whether scores (curve, label) get many curves right, and none narrowly."""
    is_right = labels[:, None] == np.arange(scores.shape[1])
    leads = scores[is_right] - np.where(is_right, -np.inf, scores).max(axis=1)
    is_safe = leads.min() > max(_SAFE_LEAD * np.median(leads), _ONE_READING)
    return len(labels) >= _ENOUGH_TO_TRUST and is_safe


def _errors(scores: Floats, labels: Ints) -> Floats:
    return (scores.argmax(axis=2) != labels).mean(axis=1)


def _chance(error: float, n_curves: int) -> float:
    """Return the standard error of an error rate."""
    return float(np.sqrt(error * (1 - error) / n_curves))
