"""Find the faults among cycles that nobody has labelled.

A rare fault stands out by its score. A common one does not, since its cycles vouch for
each other, so it is sought as a cluster that the other cycles cannot reconstruct.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..._typing import Bools, Floats, Ints
from .expected import RidgeReconstruction
from .settings import MonitorSettings
from .statistics import Scaler, moments, nanquantile, winsorised

_LEAST_TAIL = 0.6  # in standard deviations; a normal tail has 0.5
_MOST_COMPARED = 1024  # cycles; the cost grows as their cube
_N_NEIGHBOURS = 5
_N_ROUNDS = 4  # of each iteration, which has settled by then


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
    """Finds clusters of cycles that stand apart from the rest, by their local shapes."""

    def __init__(
        self, shapes: Floats, weights: Floats, settings: MonitorSettings
    ) -> None:
        # A quartile, since the odd kinds may be a third of the cycles.
        centred = shapes - nanquantile(shapes, 0.5)
        spreads = np.nan_to_num(nanquantile(np.abs(centred), 0.6))
        spreads += 0.1 * np.median(spreads) + 1e-6
        scaled = np.nan_to_num(centred / spreads).clip(-20, 20)
        n_curves = len(shapes)
        self._rows = np.unique(np.arange(_MOST_COMPARED) * n_curves // _MOST_COMPARED)
        products = scaled @ scaled[self._rows].T
        self._gram = products[self._rows]
        distances = self._gram.diagonal() - 2 * products
        self._nearest = distances.argmin(axis=1)
        distances = distances[self._rows]
        np.fill_diagonal(distances, np.inf)
        self._neighbours = distances.argsort(axis=1)[:, :_N_NEIGHBOURS]
        self._weights = np.bincount(self._nearest, weights, len(self._rows))
        self._settings = settings

    def kinds(self, share: float) -> list[Bools]:
        """Return the kinds that together have at most a share of the cycles."""
        if share * len(self._rows) < 3:
            return []
        # Concentration steps, as for the minimum covariance determinant.
        is_odd = highest(self._gram.diagonal(), self._weights, share)
        for _ in range(_N_ROUNDS):
            is_odd = highest(self._residuals(~is_odd), self._weights, share)
        # The rim of the bulk has its neighbours inside, and a cluster among itself.
        for _ in range(_N_ROUNDS):
            is_odd = is_odd[self._neighbours].mean(axis=1) > 0.5
        if not 0 < 2 * is_odd.sum() < len(is_odd):
            return []
        logs = self._residuals(~is_odd)[:, None]
        scores = Scaler.of(logs[~is_odd], 0.1)(logs)[:, 0]
        clusters = {np.median(scores[rows]): rows for rows in self._clusters(is_odd)}
        kinds, room = [], (share + 1e-9) * self._weights.sum()
        for score, rows in sorted(clusters.items(), reverse=True):
            weight = self._weights[rows].sum()
            if score > self._settings.kind_score and weight <= room:
                kinds.append(rows[self._nearest])
                room -= weight
        return kinds

    def _residuals(self, is_example: Bools) -> Floats:
        """Return the log squares that a kernel ridge leaves; leave-one-out."""
        gram = self._gram - self._gram[is_example].mean(axis=0)
        gram -= gram[:, is_example].mean(axis=1, keepdims=True)
        inner = gram[np.ix_(is_example, is_example)]
        penalty = self._settings.ridge * inner.trace() + 1e-9
        inverse = np.linalg.inv(inner + penalty * np.eye(len(inner)))
        weights = gram[:, is_example] @ inverse
        weights[is_example] = np.eye(len(inner)) - inverse / inverse.diagonal()[:, None]
        shared = (weights * (2 * gram[:, is_example] - weights @ inner)).sum(axis=1)
        return np.log((gram.diagonal() - shared).clip(1e-12))

    def _clusters(self, is_odd: Bools) -> list[Bools]:
        is_linked = np.zeros(self._gram.shape, bool)
        np.put_along_axis(is_linked, self._neighbours, True, axis=1)
        is_linked &= is_odd & is_odd[:, None]
        labels = connected_components(csr_array(is_linked), directed=False)[1]
        return [labels == label for label in np.unique(labels[is_odd])]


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
