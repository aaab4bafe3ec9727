"""Weigh the labels' mixtures and the local shapes by cross-validation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import OutOfFoldRefits
from ..data import Block, Scaling
from .folds import Folds
from .local_shapes.learning import fit_local_shapes
from .member import Member, Mixtures
from .rule import BayesRule, StackedRule
from .stacking import Stack, fit_stack, typical_scales

_MIN_HELD_OUT = 6  # curves; fewer say nothing of a weight
_UNVALIDATED_WEIGHT = 1.0  # in all: a typical lead then gives odds of six to one
# More error than the local shapes have: five of twenty curves, which is seldom chance.
_HOPELESS, _FEWEST_JUDGES = 0.25, 10
_ENOUGH_TO_WEIGH = 128  # curves, for two weights and a temperature
_ENOUGH_TO_TRUST = 40  # curves
_SAFE_LEAD = 0.3  # of the usual lead of the right label over the next
_ONE_READING = 12.0  # nats: about the most that one reading can sway


def fit_rule(
    refits: OutOfFoldRefits,
    folds: Folds,
    is_adequate: bool,
    scaling: Scaling,
    on_step: Callable[[], object] | None = None,
) -> BayesRule | StackedRule:
    """Add the local shapes to the mixtures where they help, and calibrate the sum.

    If the paper's model `is_adequate`, its rule is kept unless the shapes do better.
    """
    mixtures = refits.mixtures
    everything, step = Block.join(folds.blocks), on_step or (lambda: None)
    term, of_shapes = fit_local_shapes(folds.blocks)
    step()
    families: list[Member] = [Mixtures(mixtures), term]
    labels = folds.labels[folds.is_held]
    if len(labels) < _MIN_HELD_OUT or len(np.unique(labels)) < 2:
        scores = np.concatenate([f.log_densities(everything) for f in families])
        weights = np.full(len(scores), _UNVALIDATED_WEIGHT / len(scores))
        stack = Stack(typical_scales(scores), weights, np.zeros(len(mixtures)))
        errors = np.full(len(scores), np.nan)
    else:
        scores = np.concatenate([of_shapes, of_shapes])
        is_scored, is_useful = _validate(refits, folds, scores)
        step()
        errors = _errors(scores[:, is_scored], folds.labels[is_scored])
        rows = is_scored if is_useful else folds.is_held
        scores, labels = scores[:, rows], folds.labels[rows]
        errors[1] = _errors(scores, labels)[1]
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
    return StackedRule(families, scaling, stack, errors, 0, shortest, times)


def _validate(
    refits: OutOfFoldRefits, folds: Folds, scores: Floats
) -> tuple[Bools, bool]:
    """Write the mixtures' held-out scores above the shapes' (model, curve, label).

    Returns which curves have one, and whether the mixtures deserve any weight. Aligning
    each curve to each label is the dearest step of a fit, so it ends when it can.
    """
    everything, labels = Block.join(folds.blocks), folds.labels
    is_scored, aligns = np.zeros(len(labels), bool), refits.mixtures[0].timing.varies
    for fold in np.unique(folds.numbers[folds.is_held]).tolist():
        others, held = refits.without(fold), np.flatnonzero(folds.numbers == fold)
        n_parts = max(len(held) // _FEWEST_JUDGES, 1) if aligns and fold == 0 else 1
        for rows in (held[first::n_parts] for first in range(n_parts)):
            scores[:1, rows] = Mixtures(others).log_densities(everything.take(rows))
            is_scored[rows] = True
            own, rival = _errors(scores[:, is_scored], labels[is_scored])
            margin = _HOPELESS * max(2 * _FEWEST_JUDGES / is_scored.sum(), 1)
            if is_scored.sum() >= _FEWEST_JUDGES and own > rival + margin:
                return is_scored, False
        if aligns and is_scored.sum() >= _ENOUGH_TO_WEIGH:
            break
    return is_scored, True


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
