"""First partitions of the curves: Ward's method, k-means++ and Lloyd's algorithm.

scikit-learn's KMeans would cost more to call than a whole small fit takes.
"""

from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import ward
from scipy.cluster.vq import vq
from scipy.spatial.distance import pdist

from ..._typing import Floats, Ints

_LLOYD_STEPS = 10
_SPHERED_TRIES = 8


def canonical(labels: Ints) -> Ints:
    """Renumber clusters by first appearance, so that equal partitions look equal."""
    first = np.unique(labels, return_index=True)[1]
    return np.argsort(np.argsort(first))[labels]


class Clusterer:
    """Partitions the rows of a table, never leaving a cluster empty."""

    def __init__(self, features: Floats) -> None:
        self._features = features

    @cached_property
    def _merges(self) -> Ints:
        return ward(pdist(self._features))[:, :2].astype(np.intp)

    def labels(self, n_clusters: int, rng: np.random.Generator | None = None) -> Ints:
        """Run k-means from Ward's partition, or from random seeds if given `rng`."""
        features = self._features
        if n_clusters == 1:
            return np.zeros(len(features), np.intp)
        labels = self._cut(n_clusters)
        seeds = None if rng is None else self._spread_seeds(n_clusters, rng)
        for _ in range(_LLOYD_STEPS):
            if seeds is None:
                members = labels == np.arange(n_clusters)[:, None]
                seeds = members @ features / members.sum(axis=1, keepdims=True)
            nearest = vq(features, seeds, check_finite=False)[0]
            seeds = None
            emptied = np.bincount(nearest, minlength=n_clusters).min() == 0
            if emptied or np.array_equal(nearest, labels):
                break
            labels = nearest
        return canonical(labels)

    def sphered_labels(self, n_clusters: int, rng: np.random.Generator) -> Ints:
        """Partition the leading principal components, all given the same weight.

        This finds clusters that a large random effect hides from plain distances.
        """
        centred = self._features - self._features.mean(axis=0)
        scores, sizes, _ = np.linalg.svd(centred, full_matrices=False)
        n_strong = np.count_nonzero(sizes > 3 * np.median(sizes))
        scores = scores[:, : np.clip(n_strong, n_clusters - 1 or 1, n_clusters + 3)]
        sphered = Clusterer(scores)

        def explained(labels: Ints) -> float:
            members = labels == np.arange(n_clusters)[:, None]
            return round(((members @ scores) ** 2).sum(1) @ (1 / members.sum(1)), 9)

        tries = [sphered.labels(n_clusters, rng) for _ in range(_SPHERED_TRIES)]
        return max(tries, key=explained)

    def _cut(self, n_clusters: int) -> Ints:
        n_rows = len(self._features)
        root = np.arange(2 * n_rows - 1)
        for step in reversed(range(n_rows - n_clusters)):
            root[self._merges[step]] = root[n_rows + step]
        return np.unique(root[:n_rows], return_inverse=True)[1]

    def _spread_seeds(self, n_clusters: int, rng: np.random.Generator) -> Floats:
        features = self._features
        distance = np.full(len(features), np.inf)
        chosen = [int(rng.integers(len(features)))]
        while len(chosen) < n_clusters:
            to_last = ((features - features[chosen[-1]]) ** 2).sum(axis=1)
            distance = np.minimum(distance, to_last + 1e-12)
            chosen.append(rng.choice(len(features), p=distance / distance.sum()))
        return features[chosen]
