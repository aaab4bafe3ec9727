"""Initialise EM: cluster the curves, then segment each cluster optimally."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._typing import Bools, Floats, Ints
from ..data import Block, Clusterer, Design, TimeBins, TimeGrid
from .common import CommonTiming
from .gate import fit_gate, gate_from_cuts
from .independent import Independent
from .parameters import Parameters
from .regression import Powers, least_squares
from .segmentation import Segmentations, segment
from .steps import Steps

_N_BINS_RANGE = (100, 1000)  # more than the fewest only if the regimes need them
_PSEUDO_COUNT = 1e-3  # keeps a gate finite when its regimes are separable


class Initialiser:
    """Makes starts of any size for one block, and reuses what they share.

    If the noise absorbs them, the curves' own levels are taken out first: they are
    the commonest random effect, and would drown the shapes.
    """

    def __init__(
        self,
        block: Block,
        steps: Steps[Any],
        gate_degree: int,
        degrees: range,
        max_regimes: int,
    ) -> None:
        self.block, self.steps, self.gate_degree = block, steps, gate_degree
        self._degrees, self._max_regimes = degrees, max_regimes
        self._segmentations: dict[bytes, Segmentations] = {}
        self._partitions: dict[int, Ints] = {}

        n_bins = int(np.clip(2 * max_regimes * degrees.stop, *_N_BINS_RANGE))
        self._bins = TimeBins.grouping(block.observed_times, n_bins)
        n_bins = len(self._bins.times)
        self._bin_of_slot = self._bins.cells(block.grid.times)

        seen = ~np.isnan(block.values.T)
        values = np.where(seen, block.values.T, 0.0)
        self._point_moments = np.stack([seen, values, values * values])
        cell = block.curve_of_point * n_bins + self._bin_of_slot[block.slot_of_point]
        moments = _sum_by(cell, self._point_moments, block.n_curves * n_bins)
        counts, sums, squares = moments.reshape(3, block.n_channels, -1, n_bins)
        self._levels = np.zeros((block.n_channels, block.n_curves, 1))
        if steps.absorbs_levels:
            typical = sums.sum(1, keepdims=True) / counts.sum(1, keepdims=True).clip(1)
            excess = (sums - counts * typical).sum(axis=2, keepdims=True)
            self._levels = level = excess / counts.sum(axis=2, keepdims=True).clip(1)
            squares = squares - level * (2 * sums - counts * level)
            sums = sums - counts * level
        self._moments = np.stack([counts, sums, squares])

    @cached_property
    def bin_means(self) -> Floats:
        """Each curve's bin means, (curve, channel, bin); gaps are bridged."""
        counts, sums = np.swapaxes(self._moments[:2], 1, 2)
        return self._bins.bridge(sums / np.where(counts > 0, counts, np.nan))

    @cached_property
    def clusterer(self) -> Clusterer:
        return Clusterer(self.bin_means.reshape(self.block.n_curves, -1))

    @cached_property
    def clusterer_with_levels(self) -> Clusterer:
        bin_means = self.bin_means + np.swapaxes(self._levels, 0, 1)
        return Clusterer(bin_means.reshape(self.block.n_curves, -1))

    @cached_property
    def redundancy(self) -> float:
        """About how many neighbouring points are worth one independent point."""
        if not self.steps.absorbs_levels:
            return 1.0
        bin_means = self.bin_means - self.bin_means.mean(axis=0)
        bin_means -= bin_means.mean(axis=2, keepdims=True)
        lagged = (bin_means[..., 1:] * bin_means[..., :-1]).sum()
        correlation = np.clip(lagged / ((bin_means**2).sum() + 1e-12), 0, 0.9)
        return float((1 + correlation) / (1 - correlation))

    def partition(self, n_clusters: int) -> Ints:
        """Return the one partition of this size that needs no random numbers."""
        if n_clusters not in self._partitions:
            self._partitions[n_clusters] = self.clusterer.labels(n_clusters)
        return self._partitions[n_clusters]

    def deviance(self, n_regimes: Ints, degree: int) -> float:
        """Return -2 log-likelihood, but for a constant, of the optimal hard cuts."""
        labels = self.partition(len(n_regimes))
        sizes = np.bincount(labels, self.block.weights)
        pairs = zip(self.segmentations(labels), n_regimes, strict=True)
        cost = sum(cuts.costs[degree, count - 1] for cuts, count in pairs)
        return 2 * float(cost - sizes @ np.log(sizes))

    def segmentations(self, labels: Ints) -> list[Segmentations]:
        """Segment each cluster."""
        by_cluster = []
        for component in range(labels.max() + 1):
            members = labels == component
            key = members.tobytes()
            if key not in self._segmentations:
                self._segmentations[key] = segment(
                    self._bins.times,
                    (members * self.block.weights) @ self._moments,
                    self._degrees,
                    self._max_regimes,
                    self.steps.floor,
                )
            by_cluster.append(self._segmentations[key])
        return by_cluster

    def parameters(
        self, design: Design, n_regimes: Ints, softness: float | None, labels: Ints
    ) -> tuple[Parameters, Ints]:
        """Fit each piece of each cluster; `softness` widens the changes.

        If it is None, the pieces are sets of times with similar levels, not spans.
        Also returns each curve's component, since the clusters are matched to the
        numbers of regimes that suit them.
        """
        block = self.block
        n_components = len(n_regimes)
        regressors = block.grid.evaluate(design)
        gate = np.zeros((n_components, n_regimes.max(), self.gate_degree + 1))
        regime_of_bin = np.zeros((n_components, len(self._bins.times)), np.intp)
        if n_regimes.max() > 1:
            degree = len(regressors) - 1
            by_cluster = self.segmentations(labels)
            costs = np.array([cuts.costs[degree, n_regimes - 1] for cuts in by_cluster])
            clusters, components = linear_sum_assignment(costs)
            if n_regimes.min() == n_regimes.max():
                components = clusters
            labels = components[labels]
            for k, cuts in zip(components, by_cluster, strict=True):
                count = n_regimes[k]
                if softness is None:
                    regime_of_bin[k], gate[k, :count] = self._regimes_by_level(
                        labels == k, count
                    )
                    continue
                edges = cuts.edges(degree, count)
                regime_of_bin[k] = np.repeat(np.arange(count), np.diff(edges))
                gate[k, :count] = self._gate(edges, softness)

        regimes = np.arange(n_regimes.max())[:, None]
        inside = (regime_of_bin[:, None, self._bin_of_slot] == regimes)[:, :, None]
        counts, sums, squares = self._cluster_moments(labels)[:, :, None] * inside
        coefficients, explained = least_squares(regressors, counts, sums[..., None, :])
        squared_errors = squares.sum(axis=-1) - explained[..., 0, 0]
        counts = counts.sum(axis=-1)
        variances = squared_errors.sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
        # One point at the cluster's variance keeps a short piece from collapsing.
        weight = 0.0 if self.steps.shared_variance else 1.0
        variances = weight * squared_errors + variances[:, None]
        variances /= weight * counts + 1
        variances = np.maximum(variances, self.steps.floor)
        parameters = Parameters(
            design,
            np.bincount(labels, block.weights) / block.weights.sum(),
            n_regimes,
            gate,
            np.ascontiguousarray(coefficients[..., 0, :]),
            variances[..., None] * np.eye(block.n_channels),
            Independent(),
            CommonTiming(),
        )
        return parameters, labels

    def _cluster_moments(self, labels: Ints) -> Floats:
        """Return (3, cluster, channel, time)."""
        block = self.block
        members = (labels == np.arange(labels.max() + 1)[:, None]) * block.weights
        if block.shared:
            by_curve = self._point_moments.reshape(3, block.n_channels, len(labels), -1)
            return np.swapaxes(members @ by_curve, 1, 2)
        return self._point_moments[:, None] * members[:, None, block.curve_of_point]

    def _regimes_by_level(self, members: Bools, n_regimes: int) -> tuple[Ints, Floats]:
        levels = self.bin_means[members].mean(axis=0).T
        regime_of_bin = Clusterer(levels).labels(n_regimes)
        counts = (regime_of_bin == np.arange(n_regimes)[:, None]) + _PSEUDO_COUNT
        design = TimeGrid(self._bins.times).evaluate(Powers(self.gate_degree))
        flat = np.zeros((1, n_regimes, len(design)))
        gate = fit_gate(flat, np.array([n_regimes]), design, counts[None])
        return regime_of_bin, gate[0]

    def _gate(self, edges: Ints, softness: float) -> Floats:
        cuts = edges[1:-1]
        lengths = np.diff(self._bins.edges[edges])
        bin_gaps = self._bins.times[cuts] - self._bins.times[cuts - 1]
        shorter = np.minimum(lengths[:-1], lengths[1:])
        widths = np.maximum(bin_gaps / 4, softness * shorter)
        return gate_from_cuts(self._bins.edges[cuts], widths, self.gate_degree)


def _sum_by(groups: Ints, values: Floats, n_groups: int) -> Floats:
    rows = values.reshape(-1, len(groups))
    return np.array([np.bincount(groups, row, n_groups) for row in rows])
