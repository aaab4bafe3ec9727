"""Spectral k-means into a given number of groups, whether or not gaps part them."""

import numpy as np
from scipy.linalg import eigh
from sklearn.metrics import adjusted_rand_score

from ...._typing import Floats, Ints
from ...data import Block, Clusterer, TimeBins
from ...paper import joint_log_densities
from ...runtime import parallel_map
from ...shapes import similarities
from ..template.coarse import CoarseModels
from ..template.model import TemplateModel

_SPARE_AXES = 3  # beyond one for each group
_ROUNDS = 2  # EM does the rest
# Nats for each value. Templates gain that much from any split of a continuum, so groups
# like those of the view that is blind to timing keep their lead up to there.
_HEAD_START = 0.08
_ALIKE = 0.5  # an adjusted Rand index: a seventh of two groups has changed sides


def partition(
    block: Block,
    coarse: CoarseModels,
    model_class: type[TemplateModel],
    n_groups: int,
    seed: int,
    n_init: int,
) -> list[Ints]:
    """Cluster several views of the curves, and keep what templates then fit best.

    Plain distances would part curves by their timing. The shares of time that they
    spend in each local shape do not, so all views begin from those.
    """
    grams = similarities(block)
    cells = TimeBins.of(coarse.block)
    table = cells.interpolate(coarse.block, coarse.block.values)
    table = (table - table.mean(axis=0)).reshape(block.n_curves, -1)
    views = [grams[0], grams[-1], table @ table.T]
    whole, zoned, plain = (view / (np.trace(view) + 1e-300) for view in views)

    def clustered(view: Floats) -> Ints:
        return _k_means(_directions(view, n_groups), n_groups, seed, n_init)

    starts = parallel_map(clustered, [whole, zoned, whole + zoned + plain])
    distinct = list({labels.tobytes(): labels for labels in starts}.values())
    results = parallel_map(
        lambda labels: _reassigned(coarse, model_class, labels), distinct
    )
    n_values = coarse.block.channel_counts.sum()
    scores = np.array([score for score, _ in results]) / n_values
    scores += [_HEAD_START * are_alike(rival, results[0][1]) for _, rival in results]
    labels = results[scores.round(6).argmax()][1]
    return [np.flatnonzero(labels == k) for k in range(n_groups)]


def are_alike(labels: Ints, others: Ints) -> bool:
    """Tell whether two labellings make much the same groups."""
    return bool(round(adjusted_rand_score(labels, others), 9) > _ALIKE)


def _directions(products: Floats, n_groups: int) -> Floats:
    """Return unit vectors along the leading principal axes."""
    n_curves = len(products)
    first = max(n_curves - n_groups - _SPARE_AXES, 0)
    spectrum, axes = eigh(products, subset_by_index=[first, n_curves - 1])
    scores = axes * np.sqrt(spectrum.clip(0))
    return scores / (np.linalg.norm(scores, axis=1, keepdims=True) + 1e-9)


def _k_means(table: Floats, n_groups: int, seed: int, n_init: int) -> Ints:
    def explained(labels: Ints) -> float:
        members = labels == np.arange(n_groups)[:, None]
        return round(((members @ table) ** 2).sum(1) @ (1 / members.sum(1)), 6)

    clusterer = Clusterer(table)
    rng = np.random.default_rng(seed)
    tries = [clusterer.labels(n_groups, seeds) for seeds in [None, *[rng] * 2 * n_init]]
    return max(tries, key=explained)


def _reassigned(
    coarse: CoarseModels, model_class: type[TemplateModel], labels: Ints
) -> tuple[float, Ints]:
    """Move each curve to its best template, while no group is emptied."""
    groups = range(labels.max() + 1)
    for _ in range(_ROUNDS):
        rows = [np.flatnonzero(labels == k) for k in groups]
        mixture = coarse.joined(model_class, rows).parameters
        joint = joint_log_densities(mixture, coarse.block)
        moved = joint.argmax(axis=1)
        if len(np.unique(moved)) < len(groups) or np.array_equal(moved, labels):
            break
        labels = moved
    return float(coarse.block.weights @ joint[np.arange(len(labels)), labels]), labels
