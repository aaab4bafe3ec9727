"""Find the faults among cycles that nobody has labelled.

A rare fault stands out by its score. A common one does not, since its cycles vouch for
each other, so it is sought as a cluster of their local shapes.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage, to_tree
from scipy.spatial.distance import squareform

from ..._typing import Bools, Floats, Ints
from .expected import RidgeReconstruction
from .settings import MonitorSettings
from .statistics import Scaler, moments, nanquantile, winsorised

_LEAST_TAIL = 0.6  # in standard deviations; a normal tail has 0.5
_MOST_COMPARED = 1024  # cycles; the cost grows as their square
_FEWEST_OF_A_KIND = 3


def highest(scores: Floats, weights: Floats, share: float) -> Bools:
    """Pick the highest scores, up to a share of the weight."""
    order = np.argsort(-scores, kind="stable")
    is_picked = np.empty(len(scores), bool)
    is_picked[order] = weights[order].cumsum() <= (share + 1e-9) * weights.sum()
    return is_picked


def outlying(
    scores: Floats, weights: Floats, share: float, settings: MonitorSettings
) -> Bools:
    """Pick the most scores that the exponential tail of the others cannot explain.

    This is Benjamini and Hochberg's step-up rule. A good cycle that is picked breaks
    the promised rate, so very few may be expected among them.
    """
    ordered = np.sort(scores)
    for count in range(int(highest(scores, weights, share).sum()), 0, -1):
        others, least = ordered[:-count], ordered[-count]
        tail = Scaler.of_tails(others[:, None], _LEAST_TAIL)
        expected = len(others) / 4 * np.exp(-tail(least)[0])
        if expected <= settings.false_discoveries * count and least > others[-1]:
            return scores >= least
    return np.zeros(len(scores), bool)


def oddness(shapes: Floats, components: Ints, settings: MonitorSettings) -> Floats:
    """Return each cycle's distance from its component's bulk, in their spreads."""
    centred = shapes - moments(winsorised(shapes)).means
    fewest = max(settings.rare_share * len(components), 2)
    for k in np.flatnonzero(np.bincount(components) > fewest):
        centred[components == k] -= moments(centred[components == k]).means
    scaled = RidgeReconstruction.of(winsorised(centred), settings).standardised(centred)
    logs = np.log(moments(scaled.T**2).means + 1e-12)[:, None]
    return Scaler.of(logs, 0.1)(logs)[:, 0]


class KindFinder:
    """Finds kinds of cycles that stand apart, among the nodes of Ward's clustering."""

    def __init__(
        self, shapes: Floats, weights: Floats, settings: MonitorSettings
    ) -> None:
        # Medians and a 60% quantile, since the odd kinds may be a third of the cycles.
        centred = shapes - nanquantile(shapes, 0.5)
        spreads = np.nan_to_num(nanquantile(np.abs(centred), 0.6))
        spreads += 0.1 * np.median(spreads) + 1e-6
        scaled = np.nan_to_num(centred / spreads).clip(-20, 20)
        rows = np.unique(np.arange(_MOST_COMPARED) * len(shapes) // _MOST_COMPARED)
        products = scaled @ scaled[rows].T
        self._gram = products[rows]
        sizes = self._gram.diagonal()
        self._nearest = (sizes - 2 * products).argmin(axis=1)
        distances = np.sqrt((sizes[:, None] + sizes - 2 * self._gram).clip(0))
        self._tree = to_tree(linkage(squareform(distances, checks=False), "ward"))
        self._weights = np.bincount(self._nearest, weights, len(rows)) / weights.sum()
        self._settings = settings

    def kinds(self, share: float, margin: float = 0.0) -> list[Bools]:
        """Return the farthest kinds that have at most a share of the weight in all.

        A `margin` asks for that much more distance.
        """
        candidates, nodes = [], [self._tree]
        while nodes:
            node = nodes.pop()
            if node.count < _FEWEST_OF_A_KIND:
                continue
            is_member = np.isin(range(len(self._gram)), node.pre_order())
            is_minor = 2 * node.count < len(is_member)
            if is_minor and self._weights[is_member].sum() <= share + 1e-9:
                distance = self._distance(is_member)
                # Chance alone sets a few cycles farther apart than it does many.
                least = self._settings.kind_distance + margin + 2 / node.count
                if distance > least and self._has_valley(is_member):
                    candidates.append((distance, is_member))
                    continue
            nodes += [node.left, node.right]
        kinds = []
        for _, is_member in sorted(candidates, key=lambda pair: -pair[0]):
            if (weight := self._weights[is_member].sum()) <= share + 1e-9:
                kinds.append(is_member[self._nearest])
                share -= weight
        return kinds

    def _distance(self, is_member: Bools) -> float:
        """Return how far the members lie from the others' mean, in their reach."""
        others = ~is_member / (~is_member).sum()
        products = self._gram @ others
        squares = self._gram.diagonal() - 2 * products + others @ products
        reach = np.quantile(squares[~is_member], 0.9)
        return float(np.sqrt(abs(np.median(squares[is_member]) / (reach + 1e-12))))

    def _has_valley(self, is_member: Bools) -> bool:
        """Tell whether few cycles lie between the members' mean and the others'."""
        places = np.zeros(len(is_member))
        for sign, group in (1, is_member), (-1, ~is_member):
            products = self._gram @ group - self._gram.diagonal() * group
            places += sign * products / (group.sum() - group)  # leaving each one out
        low, middle = np.quantile(places[is_member], [0.16, 0.5])
        usual, high = np.quantile(places[~is_member], [0.5, 0.9])
        spreads = middle - low + (high - usual) / 1.28
        return bool(middle - usual > self._settings.kind_separation * spreads)


def starts_as_usual(curves: tuple[Floats, ...], is_member: Bools) -> bool:
    """Tell whether a kind of cycles (channel, cell) goes as the others do at first.

    A recipe mostly differs from the start, and a fault sets in on the way.
    """
    lengths = np.array([values.shape[1] for values in curves])
    n_cells = max(int(min(np.median(lengths[is_member]), np.median(lengths)) / 2), 1)
    cells = np.arange(n_cells)
    starts = np.array([values.take(cells, axis=1, mode="clip") for values in curves])
    usual = np.median(starts[~is_member], axis=0)
    distances = np.abs(starts - usual).mean(axis=(1, 2))
    return bool(
        np.median(distances[is_member]) <= np.quantile(distances[~is_member], 0.95)
    )
