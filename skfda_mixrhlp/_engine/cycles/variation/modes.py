"""Functional PCA of the residuals: smooth modes that the curves of all groups share."""

from collections.abc import Callable

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeBins, kish_factor
from ...paper import Parameters, principal_axes, varying_channels, varying_part
from ..template.averaging import aligned_errors, presence
from ..template.model import TemplateModel, align, tables_of
from ..warped import by_component
from .noise import Alignment, EmissionTables, Variation


def mode_residuals(
    alignment: Alignment, tables: EmissionTables, knots: Floats
) -> Floats:
    """Return what level and gain leave of each curve, (curve, channel, knot)."""
    effects = alignment._replace(effects=alignment.effects[..., :2])
    errors = aligned_errors(effects, tables.loadings[..., :2])
    errors = np.where(presence(alignment) > 0.5, errors, np.nan)
    return TimeBins.grouping(knots, len(knots)).bridge(errors)


def group_residuals(model: TemplateModel) -> list[Floats]:
    """Return the `mode_residuals` of each of a model's groups."""
    pairs = zip(model.alignments, model.tables, strict=True)
    return [mode_residuals(*pair, model.noise.knots) for pair in pairs]


def principal_modes(groups: list[Floats], weights: list[Floats], rank: int) -> Floats:
    """Return the leading axes of the groups' `mode_residuals`, as loadings."""
    tables = []
    freedom = 0.0
    for errors, weight in zip(groups, weights, strict=True):
        if np.count_nonzero(weight) > 1:
            errors, weight = errors[weight > 0], weight[weight > 0]
            errors = errors - np.average(errors, axis=0, weights=weight)
            tables.append(errors * np.sqrt(weight)[:, None, None])
            freedom += weight.sum() * (1 - 1 / len(weight))
    _, n_channels, n_knots = groups[0].shape
    rank = min(rank, int(freedom / 2), n_knots // 2)
    modes = np.zeros((n_knots, n_channels, rank))
    for c in range(n_channels if rank else 0):
        table = np.concatenate([errors[:, c] for errors in tables])
        spectrum, axes = principal_axes(table, rank)
        modes[:, c, : len(spectrum)] = axes * np.sqrt(spectrum * len(table) / freedom)
    return modes


def modes_without_folds(
    mixtures: list[Parameters], blocks: list[Block], folds: list[Ints]
) -> Callable[[int], Floats] | None:
    """Return what estimates the shared modes without a fold, if there are any."""
    noise = mixtures[0].noise
    if not isinstance(noise, Variation) or not noise.modes.size:
        return None
    groups, weights, group_folds = [], [], []
    for mixture, block, block_folds in zip(mixtures, blocks, folds, strict=True):
        mixture, block = varying_part(mixture, block)
        for _, rows, component, curves in by_component(mixture, block):
            alignment = align(component, curves)
            groups.append(mode_residuals(alignment, tables_of(component), noise.knots))
            weights.append(block.weights[rows] * kish_factor(block))
            group_folds.append(block_folds[rows])
    pairs = list(zip(weights, group_folds, strict=True))
    rank = noise.modes.shape[2]
    embedding = np.eye(len(noise.level))[:, varying_channels(mixtures[0])]
    return lambda fold: (
        embedding @ principal_modes(groups, [w * (f != fold) for w, f in pairs], rank)
    )
