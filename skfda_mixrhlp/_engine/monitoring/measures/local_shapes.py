"""Convolutional features: how large and how common each local shape is in each zone.

These measures need no alignment, which can hide a fault or be misled by one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._typing import Floats, Ints
from ...data import Block, golden_sequence
from ...runtime import checkpoint, parallel_map
from ...shapes import (
    N_SAMPLED,
    N_TAPS,
    SHAPE_NAMES,
    SHAPES,
    count_widths,
    pool_responses,
    threshold_quantiles,
)
from ..findings import Findings
from ..settings import MonitorSettings
from .table import Columns, Kind, View

_SIZE = Kind("size", "shape", "spread", "size of {} over {} readings", View.SHAPES)
_SHARE = Kind(
    "share", "shape", "share", "time share of a {} over {} readings", View.SHAPES
)
_LEVELS = np.array(
    [
        Kind("mean", "level", "value", "mean", View.SHAPES),
        Kind("highest", "level", "value", "highest reading", View.SHAPES),
        Kind("lowest", "level", "value", "lowest reading", View.SHAPES),
    ]
)
_TIED = 1e-5  # a threshold lies so far above a value that many windows share
_MEASURES_AT_ONCE = 2**21  # some tens of megabytes, with their zones


class ShapeMeasures(NamedTuple):
    """The measures of some curves; NaN where too little was observed."""

    sizes: Floats  # (curve, channel, width, zone, filter): logs of the mean size
    shares: Floats  # (curve, channel, width, zone, filter, threshold): of the time
    levels: Floats  # (curve, channel, zone, level): see `_LEVELS`
    edges: Floats  # (curve, zone + 1): the times between which the zones lie

    @property
    def table(self) -> Floats:
        """All measures as (curve, measure). A share is noisy, so it is the cycle's."""
        parts = self.sizes, self.shares.mean(axis=3), self.levels
        return np.hstack([part.reshape(len(part), -1) for part in parts])


@dataclass(frozen=True)
class ConvolutionalFeatures:
    """Slides each filter along each channel, at widths that double."""

    step: float  # the length of a cell
    is_complete: bool
    densities: Floats  # (channel,): the share of the cells that usually have a reading
    thresholds: Floats  # (channel, width, filter, threshold)
    usual_shares: Floats  # (channel, width, zone, filter, threshold)
    settings: MonitorSettings

    @cached_property
    def columns(self) -> Columns:
        """Those of `ShapeMeasures.table`. A group has one channel, width and zone."""
        n_channels, n_widths, _, n_thresholds = self.thresholds.shape
        n_zones = self.settings.n_zones
        shares = self._kinds(_SHARE).repeat(n_thresholds, 1)[:, None]
        layouts = [
            (self._kinds(_SIZE)[:, None], 0.0, n_widths, n_zones),
            (shares, self.settings.least_share_spread, n_widths, 1),
            (_LEVELS[: self._n_levels], 0.0, 1, n_zones),
        ]
        parts, n_groups = [], 0
        for kinds, least, *shape in layouts:
            groups = np.arange(n_channels * np.prod(shape)).reshape(-1, *shape, 1)
            channels = np.arange(n_channels).reshape(-1, 1, 1, 1)
            fields = {"groups": n_groups + groups, "least_spreads": least}
            parts.append(Columns.of(kinds, channels, **fields))
            n_groups += groups.size
        return Columns.join(parts)

    def batches(self, n_curves: int) -> list[Ints]:
        """Return the rows of so few curves that their measures fit in memory."""
        size = max(_MEASURES_AT_ONCE // (5 * self.thresholds.size), 1)
        return np.split(np.arange(n_curves), range(size, n_curves, size))

    def measure(self, block: Block) -> ShapeMeasures:
        settings = self.settings
        n_parts = settings.n_zones * settings.zone_parts
        n_channels, n_widths, n_filters, n_thresholds = self.thresholds.shape
        shape = block.n_curves, n_channels, n_widths, settings.n_zones, n_filters
        sizes, shares = np.empty(shape), np.empty((*shape, n_thresholds))
        levels = np.empty((*shape[:2], settings.n_zones, self._n_levels))
        edges = np.empty((block.n_curves, settings.n_zones + 1))
        part_sizes = np.empty((n_channels, n_widths, n_parts, n_filters))
        part_shares = np.empty((*part_sizes.shape, n_thresholds))
        # Where cells are often empty, a window may lack more of them than usual.
        least_read = self.densities**4
        bank = least_read, settings.zone_coverage, SHAPES, self.thresholds
        for i, (values, is_read, n_cells) in enumerate(self.on_cells(block)):
            checkpoint()
            pool_responses(values, is_read, n_cells, *bank, part_sizes, part_shares)
            cuts = -(-np.arange(n_parts + 1) * n_cells // n_parts)
            zone_cuts = cuts[:: settings.zone_parts].clip(max=values.shape[1] - 1)
            edges[i] = -1 + self.step * zone_cuts
            sizes[i] = np.log(self._by_zone(part_sizes, cuts) + settings.least_size)
            flat_shares = part_shares.reshape(n_channels, n_widths, n_parts, -1)
            shares[i] = self._by_zone(flat_shares, cuts).reshape(shares.shape[1:])
            levels[i] = self._by_zone(self._levels(values, is_read, cuts), cuts)
        return ShapeMeasures(sizes, shares, levels, edges)

    @property
    def _n_levels(self) -> int:
        return len(_LEVELS) if self.settings.has_zone_extremes else 1

    @cached_property
    def _zone_weights(self) -> Floats:
        """Triangular windows (zone, part), so that a small shift is a small change."""
        n_zones, zone_parts = self.settings.n_zones, self.settings.zone_parts
        middles = (np.arange(n_zones * zone_parts) + 0.5) / zone_parts - 0.5
        return (1 - np.abs(middles - np.arange(n_zones)[:, None])).clip(0)

    def _by_zone(self, table: Floats, cuts: Ints) -> Floats:
        """Average (..., part, measure), where enough of a zone is known."""
        weights = self._zone_weights * np.diff(cuts)
        is_known = ~np.isnan(table[..., :1])
        known = weights @ is_known
        is_covered = known > self.settings.zone_coverage * weights.sum(axis=1)[:, None]
        return (
            weights @ np.where(is_known, table, 0) / np.where(is_covered, known, np.nan)
        )

    def _levels(self, values: Floats, is_read: Floats, cuts: Ints) -> Floats:
        """Return the (channel, part, level) of one cycle's cells."""
        n_recorded = values.shape[1]
        parts = np.flatnonzero(np.diff(cuts.clip(max=n_recorded)))
        firsts = cuts[parts]
        summaries = [
            np.add.reduceat(values, firsts, 1) / np.diff(firsts, append=n_recorded),
            np.maximum.reduceat(values, firsts, 1),
            np.minimum.reduceat(values, firsts, 1),
        ][: self._n_levels]
        needed = self.settings.zone_coverage * self.densities[:, None] ** 4
        is_covered = np.add.reduceat(is_read, firsts, 1) > needed * np.diff(cuts)[parts]
        levels = np.full((len(values), len(cuts) - 1, len(summaries)), np.nan)
        levels[:, parts] = np.where(is_covered[..., None], np.dstack(summaries), np.nan)
        return levels

    def on_cells(self, block: Block) -> Iterator[tuple[Floats, Floats, int]]:
        """Yield each curve as `pool_responses` takes it: its first three arguments."""
        times = block.point_times
        span = int(2 / self.step + 1.5)
        places = np.floor((times + 1) / self.step + 0.5 + 1e-6)
        places = places.clip(0, self.settings.longest_cycle * span).astype(np.intp)
        for first, stop in pairwise(block.starts):
            points = first + np.flatnonzero(block.observed[first:stop])
            readings, n_cells = block.values[points].T, int(places[points[-1]]) + 1
            bins = np.arange(block.n_channels)[:, None] * n_cells + places[points]
            is_known, shape = ~np.isnan(readings), (block.n_channels, n_cells)
            counts = np.bincount(bins[is_known], None, np.prod(shape)).reshape(shape)
            sums = np.bincount(bins[is_known], readings[is_known], counts.size)
            values = sums.reshape(shape) / counts.clip(1)
            for c in np.flatnonzero(counts.any(axis=1) & ~counts.all(axis=1)):
                (read,) = counts[c].nonzero()
                values[c] = np.interp(np.arange(n_cells), read, values[c, read])
            length = n_cells if self.is_complete else max(n_cells, span)
            yield values, 1.0 * (counts > 0), length

    def findings(
        self,
        measures: ShapeMeasures,
        residuals: Floats,
        excess: Floats,
        strengths: Floats,
        shares: Floats,
    ) -> Findings:
        """Describe each group of measures by the one that is farthest off.

        The `residuals` are (curve, measure), and `excess` is the same in each measure's
        own unit. The last two are (curve, group).
        """
        columns, curves = self.columns, np.arange(len(residuals))[:, None]
        n_widths, _, n_thresholds = self.thresholds.shape[1:]
        n_zones, parts = self.settings.n_zones, []
        for names in ["size"], ["share"], [kind.name for kind in _LEVELS]:
            members: Ints = np.flatnonzero(np.isin(columns.names, names))
            groups = np.unique(columns.groups[members])
            members = members.reshape(len(groups), -1)
            # Of sizes, only a pure shape's has a plain meaning, and not the level's.
            members = members[:, 1:N_TAPS] if names == ["size"] else members
            farthest = np.nan_to_num(np.abs(residuals[:, members])).argmax(axis=2)
            chosen = members[np.arange(len(groups)), farthest]
            zones = np.arange(len(groups)) % n_zones
            found = measures.table[curves, chosen]
            values = np.array([found - excess[curves, chosen], found])
            if names == ["size"]:  # the taps have unit length: a root mean square
                values = (np.exp(values) - self.settings.least_size).clip(0)
                values /= N_TAPS**0.5
            elif names == ["share"]:
                # A cycle's share is its zones' mean; name the zone that moved it most.
                channels, widths = np.divmod(np.arange(len(groups)), n_widths)
                place: Any = (
                    channels,
                    widths,
                    slice(None),
                    *np.divmod(farthest, n_thresholds),
                )
                by_zone = np.array(
                    [self.usual_shares[place], measures.shares[curves, *place]]
                )
                moves = (by_zone[1] - by_zone[0]) * excess[curves, chosen, None]
                zones = np.nan_to_num(moves).argmax(axis=2)
                values = by_zone[:, curves, np.arange(len(groups)), zones]
            parts.append(
                Findings.of(
                    ~np.isnan(excess[curves, chosen]),
                    kind=columns.kinds[chosen],
                    channel=columns.channels[chosen],
                    start=measures.edges[curves, zones],
                    end=measures.edges[curves, zones + 1],
                    usual=values[0],
                    found=values[1],
                    strength=strengths[:, groups],
                    share=shares[:, groups],
                )
            )
        return Findings.join(parts)

    def _kinds(self, kind: Kind) -> NDArray[Any]:
        """Return a kind for each (width, filter). The finest ripple is a texture."""
        return np.array(
            [
                [
                    replace(
                        kind,
                        detail=kind.detail.format(name, N_TAPS << w),
                        aspect="texture" if (w, name) == (0, "ripple") else "shape",
                    )
                    for name in SHAPE_NAMES
                ]
                for w in range(self.thresholds.shape[1])
            ]
        )


def fit_features(
    block: Block, tick: float, is_complete: bool, settings: MonitorSettings
) -> tuple[ConvolutionalFeatures, Floats]:
    """Choose the widths and thresholds for some curves; also return their table."""
    step, unknown = max(tick, 2 / settings.most_cells), np.zeros(0)
    features = ConvolutionalFeatures(
        step, is_complete, unknown, unknown, unknown, settings
    )
    values, is_read, _ = zip(*features.on_cells(block), strict=True)
    densities = [read[:, read.any(axis=0).argmax() :].mean(axis=1) for read in is_read]
    features = replace(
        features,
        densities=np.median(densities, axis=0),
        thresholds=_thresholds(values, settings.n_thresholds),
    )

    def summarise(rows: Ints) -> tuple[Floats, Floats, Floats]:
        measures = features.measure(block.take(rows))
        shares = measures.shares
        return measures.table, np.nansum(shares, 0), np.isfinite(shares).sum(0)

    parts = parallel_map(summarise, features.batches(block.n_curves))
    tables, sums, counts = zip(*parts, strict=True)
    usual_shares = np.sum(sums, axis=0) / np.sum(counts, axis=0).clip(1)
    return replace(features, usual_shares=usual_shares), np.vstack(tables)


def _thresholds(curves: tuple[Floats, ...], n_thresholds: int) -> Floats:
    """Take quantiles of the responses at some cells of curves (channel, cell)."""
    lengths = np.array([values.shape[1] for values in curves])
    n_widths = count_widths(float(np.median(lengths)))
    quantiles = threshold_quantiles(n_widths * len(SHAPES), n_thresholds)
    ranks = (quantiles * N_SAMPLED).astype(np.intp).reshape(n_widths, len(SHAPES), -1)

    joined, ends = np.hstack(curves), lengths.cumsum()
    cells = (golden_sequence(N_SAMPLED) * ends[-1]).astype(np.intp)
    owners = np.searchsorted(ends, cells, side="right")[:, None]
    thresholds = np.empty((len(joined), *ranks.shape))
    for w in range(n_widths):
        reach = np.arange(N_TAPS << w) - (N_TAPS << w) // 2
        windows = (cells[:, None] + reach).clip(
            (ends - lengths)[owners], ends[owners] - 1
        )
        windows = windows.reshape(N_SAMPLED, N_TAPS, -1).T.copy()
        for c, values in enumerate(joined):
            responses = np.sort(SHAPES @ values[windows].mean(axis=0))
            thresholds[c, w] = np.take_along_axis(responses, ranks[w], 1)
    return thresholds + _TIED
