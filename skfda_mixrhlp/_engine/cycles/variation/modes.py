"""The smooth modes by which the curves of all groups stray from their means."""

from collections.abc import Callable

import numpy as np

from ...._typing import Floats, Ints
from ...data import Block, TimeCells, worth_of_weight
from ...paper import (
    Parameters,
    principal_axes,
    varying_channels,
    varying_part,
)
from ..template.averaging import aligned_errors, presence
from ..template.model import follow, tables_of
from ..warped import by_component
from .noise import Alignment, EmissionTables, Variation


def strays(course: Alignment, tables: EmissionTables, knots: Floats) -> Floats:
    """Return what level and gain leave of each curve, (curve, channel, knot)."""
    effects = course._replace(effects=course.effects[..., :2])
    errors = aligned_errors(effects, tables.loadings[..., :2])
    errors = np.where(presence(course) > 0.5, errors, np.nan)
    return TimeCells.grouping(knots, len(knots)).bridge(errors)


def principal_modes(groups: list[Floats], weights: list[Floats], rank: int) -> Floats:
    """Return the leading axes of the groups' `strays`, as loadings."""
    tables, freedom = [], 0.0
    for errors, own in zip(groups, weights, strict=True):
        if np.count_nonzero(own) > 1:
            errors, own = errors[own > 0], own[own > 0]
            errors = errors - np.average(errors, axis=0, weights=own)
            tables.append(errors * np.sqrt(own)[:, None, None])
            freedom += own.sum() * (1 - 1 / len(own))
    _, n_channels, n_knots = groups[0].shape
    rank = min(rank, int(freedom / 2), n_knots // 2)
    modes = np.zeros((n_knots, n_channels, rank))
    for c in range(n_channels if rank else 0):
        table = np.concatenate([each[:, c] for each in tables])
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
    groups, weights, of_curve = [], [], []
    for mixture, block, own in zip(mixtures, blocks, folds, strict=True):
        mixture, block = varying_part(mixture, block)
        for _, rows, component, curves in by_component(mixture, block):
            course = follow(component, curves)
            groups.append(strays(course, tables_of(component), noise.knots))
            weights.append(block.weights[rows] * worth_of_weight(block))
            of_curve.append(own[rows])
    pairs, rank = list(zip(weights, of_curve, strict=True)), noise.modes.shape[2]
    place = np.eye(len(noise.level))[:, varying_channels(mixtures[0])]
    return lambda fold: (
        place @ principal_modes(groups, [w * (own != fold) for w, own in pairs], rank)
    )
