"""How large and how common each local shape is in each quarter of a cycle.

These measures need no alignment, which can hide a fault or be misled by one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from ..runtime import checkpoint
from ..shapes import SHAPES
from .findings import Findings, Kind
from .sliding import N_TAPS, N_ZONES, WHOLE, slide

_N_THRESHOLDS = 4  # of each shape; the shapes' thresholds fill in each other
_MOST_CELLS = 2048  # of the longest training cycle; more readings are averaged
_LONGEST = 4  # times that cycle; a longer one's duration says enough
_N_SAMPLED = 2048  # windows, from which thresholds are taken
_TIED = 1e-5  # a threshold lies so far above a value that many windows share
_SMALLEST = 1e-3  # of a channel's spread: sizes are compared by ratio above it
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall in step with nothing
_SUMMARIES = np.add, np.maximum, np.minimum


class Seen(NamedTuple):
    """The measures of some curves; NaN where too little was observed."""

    sizes: Floats  # (curve, channel, width, zone, shape): logs of the mean size
    shares: Floats  # (curve, channel, width, zone, shape, threshold): of the time
    levels: Floats  # (curve, channel, zone, 3): the mean, the highest and the lowest
    edges: Floats  # (curve, zone + 1): the times between which the zones lie

    @property
    def table(self) -> Floats:
        """All measures as (curve, measure). A share is noisy, so it is the cycle's."""
        parts = self.sizes, self.shares.mean(axis=3), self.levels
        return np.hstack([own.reshape(len(own), -1) for own in parts])


@dataclass(frozen=True)
class Lens:
    """Slides each shape along each channel, at widths that double."""

    step: float  # the length of a cell
    is_complete: bool
    densities: Floats  # (channel,): the share of the cells that usually have a reading
    thresholds: Floats  # (channel, width, shape, threshold)
    usual_shares: Floats  # (channel, width, zone, shape, threshold)

    @classmethod
    def of(cls, block: Block, tick: float, is_complete: bool) -> Lens:
        """Choose the widths and thresholds; `usual_shares` is left for later."""
        step, none = max(tick, 2 / _MOST_CELLS), np.zeros(0)
        blank = cls(step, is_complete, none, none, none)
        sheets = [(values, seen) for values, seen, _ in blank._sheets(block)]
        known = [s[:, s.any(axis=0).argmax() :].mean(axis=1) for _, s in sheets]
        length = np.median([values.shape[1] for values, _ in sheets])
        n_widths = 1 + int(np.log2(max((length - 1) / (N_TAPS - 1), 1)))
        shape = block.n_channels, n_widths, len(SHAPES), _N_THRESHOLDS
        # Each shape has its own quantiles, so that similar ones fill in each other.
        offsets = np.arange(1, n_widths * len(SHAPES) + 1) * _GOLDEN % 1
        shares = (np.arange(_N_THRESHOLDS) + offsets[:, None]) / _N_THRESHOLDS
        ranks = (shares * _N_SAMPLED).astype(np.intp).reshape(shape[1:])

        lengths = np.array([values.shape[1] for values, _ in sheets])
        joined, ends = np.hstack([values for values, _ in sheets]), lengths.cumsum()
        cells = (np.arange(_N_SAMPLED) * _GOLDEN % 1 * ends[-1]).astype(np.intp)
        curves = np.searchsorted(ends, cells, side="right")
        first, last = (ends - lengths)[curves, None], ends[curves, None] - 1
        thresholds = np.empty(shape)
        for w in range(n_widths):
            reach = np.arange(N_TAPS * 2**w) - N_TAPS * 2**w // 2
            windows = (cells[:, None] + reach).clip(first, last)
            windows = windows.reshape(_N_SAMPLED, N_TAPS, -1).T.copy()
            for own, values in zip(thresholds, joined, strict=True):
                taps = values[windows].mean(axis=0)
                own[w] = np.take_along_axis(np.sort(SHAPES @ taps), ranks[w], 1)
        densities = np.median(known, axis=0)
        return replace(blank, densities=densities, thresholds=thresholds + _TIED)

    def _sheets(self, block: Block) -> Iterator[tuple[Floats, Floats, int]]:
        """Yield each curve's values and marks (channel, cell), and its length."""
        times = block.grid.times[block.slot_of_point]
        span = int(2 / self.step + 1.5)
        places = np.floor((times + 1) / self.step + 0.5 + 1e-6)
        places = places.clip(0, _LONGEST * span).astype(np.intp)
        for first, stop in pairwise(block.starts):
            is_seen = block.observed[first:stop]
            cells, own = places[first:stop][is_seen], block.values[first:stop][is_seen]
            n_cells = int(cells[-1]) + 1
            values, seen = np.zeros((2, block.n_channels, n_cells))
            is_plain = np.array_equal(cells, np.arange(n_cells))
            is_whole = is_plain & ~np.isnan(own).any(axis=0)  # one reading in each cell
            if is_plain:
                values[is_whole], seen[is_whole] = own.T[is_whole], 1.0
            for c in np.flatnonzero(~is_whole):
                readings = own[:, c]
                is_read = ~np.isnan(readings)
                counts = np.bincount(cells[is_read], minlength=n_cells)
                (full,) = counts.nonzero()
                if len(full):
                    sums = np.bincount(cells[is_read], readings[is_read])[full]
                    values[c] = np.interp(np.arange(n_cells), full, sums / counts[full])
                    seen[c, full] = 1.0
            yield values, seen, n_cells if self.is_complete else max(n_cells, span)

    def look(self, block: Block) -> Seen:
        n_channels, n_widths, n_shapes, n_thresholds = self.thresholds.shape
        shape = block.n_curves, n_channels, n_widths, N_ZONES, n_shapes
        sizes, shares = np.zeros(shape), np.zeros((*shape, n_thresholds))
        levels = np.full((block.n_curves, n_channels, N_ZONES, 3), np.nan)
        edges = np.empty((block.n_curves, N_ZONES + 1))
        # Where cells are often empty, a window may lack more of them than usual.
        least = self.densities**4
        for i, (values, seen, n_cells) in enumerate(self._sheets(block)):
            checkpoint()
            slide(
                values,
                seen,
                n_cells,
                least,
                SHAPES,
                self.thresholds,
                sizes[i],
                shares[i],
            )
            cuts = -(-np.arange(N_ZONES + 1) * n_cells // N_ZONES)
            edges[i] = -1 + self.step * cuts.clip(max=values.shape[1] - 1)
            zones = np.flatnonzero(np.diff(cuts.clip(max=values.shape[1])))
            firsts, lengths = cuts[zones], np.diff(cuts)[zones]
            sums, *ends = (f.reduceat(values, firsts, 1) for f in _SUMMARIES)
            found = np.dstack([sums / np.diff(firsts, append=values.shape[1]), *ends])
            is_seen = (
                np.add.reduceat(seen, firsts, 1) > WHOLE * least[:, None] * lengths
            )
            levels[i][:, zones] = np.where(is_seen[..., None], found, np.nan)
        return Seen(np.log(sizes + _SMALLEST), shares, levels, edges)

    def groups(self) -> Ints:
        """Return the finding of each measure: a channel's width and zone, or less."""
        c, w, s, t = self.thresholds.shape
        sizes = [s] * (c * w * N_ZONES) + [s * t] * (c * w) + [3] * (c * N_ZONES)
        return np.arange(len(sizes)).repeat(sizes)

    def plainness(self) -> Floats:
        """Return each finding's weight as a reason: a share is the hardest to check."""
        c, w, _, _ = self.thresholds.shape
        return np.repeat([1.0, 0.5, 1.0], [c * w * N_ZONES, c * w, c * N_ZONES])

    def findings(
        self,
        seen: Seen,
        residuals: Floats,
        spreads: Floats,
        strengths: Floats,
        shares: Floats,
    ) -> Findings:
        """Describe each group of measures by the one that is farthest off.

        `residuals` are (curve, measure), and the last two (curve, group).
        """
        n, (c, w, s, t) = len(residuals), self.thresholds.shape
        cuts = np.cumsum([c * w * N_ZONES * s, c * w * s * t])
        shapes = (n, c, w, N_ZONES, s), (n, c, w, 1, s * t), (n, c, 1, N_ZONES, 3)
        channels, widths, zones = np.ogrid[:c, :w, :N_ZONES]
        rows, found, first = np.arange(n).reshape(n, 1, 1, 1), [], 0
        parts = (np.split(each, cuts, axis=-1) for each in (residuals, spreads))
        for part, (shape, own, units) in enumerate(zip(shapes, *parts, strict=True)):
            sizes = np.nan_to_num(np.abs(own)).reshape(shape)
            # Of sizes, only a pure shape's has a plain meaning, and not the level's.
            best = (
                1 + sizes[..., 1:N_TAPS].argmax(-1) if part == 0 else sizes.argmax(-1)
            )
            off = np.take_along_axis((own * units).reshape(shape), best[..., None], -1)
            off, zone = off[..., 0], zones
            if part == 0:
                now = seen.sizes[rows, channels, widths, zones, best]
                # The taps have unit length, so this is a root mean square.
                values = (np.exp([now - off, now]) - _SMALLEST).clip(0) / N_TAPS**0.5
                kind = np.array(Kind.SIZE)
            elif part == 1:
                # A cycle's share is its zones' mean; name the zone that moved it most.
                at = channels, widths, zones, best // t, best % t
                usual, now = self.usual_shares[at], seen.shares[(rows, *at)]
                moves = np.nan_to_num((now - usual) * off)
                zone = moves.argmax(axis=-1, keepdims=True)
                values = np.take_along_axis(np.array([usual, now]), zone[None], -1)
                kind, best = np.array(Kind.SHARE), best // t
            else:
                now = seen.levels[rows, channels, zones, best]
                values, kind = np.array([now - off, now]), Kind.MEAN + best
            groups, first = slice(first, first + off[0].size), first + off[0].size
            found.append(
                Findings.of(
                    ~np.isnan(off),
                    kind=kind,
                    channel=channels,
                    start=seen.edges[rows, zone],
                    end=seen.edges[rows, zone + 1],
                    usual=values[0],
                    found=values[1],
                    strength=strengths[:, groups].reshape(off.shape),
                    share=shares[:, groups].reshape(off.shape),
                    shape=best,
                    width=(N_TAPS * 2**widths)[:, : off.shape[2]],
                )
            )
        return Findings.join(found)
