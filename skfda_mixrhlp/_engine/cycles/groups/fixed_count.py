"""Share curves among a given number of components, whether or not gaps part them."""

import numpy as np
from scipy.linalg import eigh
from sklearn.metrics import adjusted_rand_score

from ...._typing import Floats, Ints
from ...data import Block, Clusterer, TimeCells
from ...paper import joint_log_densities
from ...runtime import parallel_map
from ...shapes import similarities
from ..template.coarse import Sketcher
from ..template.model import TemplateModel

_SPARE_AXES = 3  # beyond one for each group
_ROUNDS = 2  # EM does the rest
# Nats for each value. Templates gain that much from any split of a continuum, so groups
# like those of the view that is blind to timing keep their lead up to there.
_HEAD_START = 0.08
_ALIKE = 0.5  # an adjusted Rand index: a seventh of two groups has changed sides


def partition(
    block: Block,
    sketcher: Sketcher,
    kind: type[TemplateModel],
    n_groups: int,
    seed: int,
    n_init: int,
) -> list[Ints]:
    """Cluster several views of the curves, and keep what templates then fit best.

    Plain distances would part curves by their timing. The shares of time that they
    spend in each local shape do not, so all views begin from those.
    """
    products = similarities(block)
    cells = TimeCells.of(sketcher.block)
    table = cells.interpolate(sketcher.block, sketcher.block.values)
    table = (table - table.mean(axis=0)).reshape(block.n_curves, -1)
    views = [products[0], products[-1], table @ table.T]
    whole, zoned, plain = (each / (np.trace(each) + 1e-300) for each in views)

    def clustered(view: Floats) -> Ints:
        return _k_means(_directions(view, n_groups), n_groups, seed, n_init)

    starts = parallel_map(clustered, [whole, zoned, whole + zoned + plain])
    distinct = list({labels.tobytes(): labels for labels in starts}.values())
    found = parallel_map(lambda labels: _refined(sketcher, kind, labels), distinct)
    scores = (
        np.array([score for score, _ in found]) / sketcher.block.channel_counts.sum()
    )
    scores += [_HEAD_START * are_alike(own, found[0][1]) for _, own in found]
    labels = found[scores.round(6).argmax()][1]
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

    clusterer, rng = Clusterer(table), np.random.default_rng(seed)
    tries = [clusterer.labels(n_groups, each) for each in [None, *[rng] * 2 * n_init]]
    return max(tries, key=explained)


def _refined(
    sketcher: Sketcher, kind: type[TemplateModel], labels: Ints
) -> tuple[float, Ints]:
    """Move each curve to its best template, while no group is emptied."""
    groups = range(labels.max() + 1)
    for _ in range(_ROUNDS):
        rows = [np.flatnonzero(labels == k) for k in groups]
        joint = joint_log_densities(
            sketcher.together(kind, rows).parameters, sketcher.block
        )
        moved = joint.argmax(axis=1)
        if len(np.unique(moved)) < len(groups) or np.array_equal(moved, labels):
            break
        labels = moved
    return float(sketcher.block.weights @ joint[np.arange(len(labels)), labels]), labels
