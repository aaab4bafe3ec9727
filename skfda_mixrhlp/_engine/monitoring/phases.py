"""Each phase's duration, and each channel's level, shape and texture in it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import IndividualTiming
from ..data import TimeGrid
from ..paper import Parameters
from .aligned import Aligned
from .findings import Kind
from .usual import moments, winsorised

_PART = 8  # readings: the least in which a texture shows
_MOST_PARTS = 24  # of a cycle
_LINKED = 0.3  # the share of a channel's variance that the others must explain
_RIDGE = 0.02  # of each channel's variance, for channels that nearly coincide
GRAIN = 0.15  # of a channel's usual jitter: a smaller difference means nothing
# These are compared as logarithms and as square roots, whose laws are close to normal.
LOGS, ROOTS = [Kind.DURATION, Kind.TOTAL], [Kind.TEXTURE, Kind.LINKED_SPREAD]


class Measured(NamedTuple):
    """All are (curve, measure)."""

    values: Floats  # as they are compared; NaN where there is none
    found: Floats  # as they are shown
    counts: Floats  # of the readings behind them
    starts: Floats
    ends: Floats

    def take(self, rows: Ints) -> Measured:
        return Measured(*(field[rows] for field in self))


@dataclass(frozen=True)
class Frame:
    """Where one component's cycles are measured. A span lasts from mark to mark."""

    component: Parameters
    boundaries: Floats
    segment_regimes: Ints  # (span,): its regime
    tick: float  # the usual time between readings
    grains: Floats  # (channel,): the usual jitter
    links: Floats  # (channel, channel): a column predicts its errors from the others'

    @staticmethod
    def grains_and_links(
        parts: list[Aligned], n_channels: int
    ) -> tuple[Floats, Floats]:
        """Measure those two on the errors of good cycles."""
        if not parts:
            return np.ones(n_channels), np.zeros((n_channels, n_channels))
        grains = moments(np.vstack([own.jitters for own in parts]))[1] + 1e-6
        if n_channels == 1:
            return grains, np.zeros((1, 1))
        errors = np.vstack([own.errors[own.block.observed] for own in parts])
        errors = np.nan_to_num(winsorised(errors))
        gram = errors.T @ errors
        own = gram.diagonal() + 1e-12
        inverse = np.linalg.inv(gram + _RIDGE * np.diag(own))
        is_linked = inverse.diagonal() * own * (1 - _LINKED) > 1
        return grains, (np.eye(n_channels) - inverse / inverse.diagonal()) * is_linked

    @cached_property
    def parts(self) -> Ints:
        """Into how many equal parts each span is cut."""
        lengths = np.diff(self.boundaries, prepend=-1, append=1)
        most = lengths / max(_PART * self.tick, 2 / _MOST_PARTS)
        least = 1 + (lengths > 3.5 * self.tick)  # two halves show a slope
        return np.maximum(np.floor(most + 0.501), least).astype(np.intp)

    @cached_property
    def layout(self) -> Ints:
        """The kind, the span and the channel of each measure, (3, measure)."""
        spans, n_channels = np.arange(len(self.parts)), len(self.grains)
        found = [(Kind.DURATION, r, -1) for r in spans]
        found += [(Kind.TOTAL, spans[-1], -1), *((Kind.SKIPPED, r, -1) for r in spans)]
        whole = Kind.TEXTURE, Kind.LEVEL, Kind.LINKED_LEVEL, Kind.LINKED_SPREAD
        of_parts = [
            (kind, spans.repeat(self.parts)) for kind in (Kind.BUMP, Kind.TEXTURE)
        ]
        for kind, own in [(kind, spans) for kind in whole] + of_parts:
            found += [(kind, r, c) for r in own for c in range(n_channels)]
        return np.array(found, np.intp).T

    @cached_property
    def views(self) -> Ints:
        """Each measure's view: 0 for durations, 1 for means and 2 for textures."""
        kinds, _, channels = self.layout
        return np.where(channels < 0, 0, 1 + np.isin(kinds, ROOTS))

    def measure(self, aligned: Aligned) -> Measured:
        aligned = aligned.without_spikes(self.grains)
        block, errors, edges = aligned.block, aligned.errors, aligned.edges
        times, curves = block.grid.times[block.slot_of_point], block.curve_of_point
        spans = np.zeros(len(times), np.intp)
        for edge in edges[:, 1:-1].T:
            spans += (times >= edge[curves]) & (edge < edges[:, -1])[curves]
        lengths, firsts = np.diff(edges), self.parts.cumsum() - self.parts
        done = (times - edges[curves, spans]) / lengths[curves, spans].clip(1e-12)
        within = (done * self.parts[spans] + 1e-6).clip(0, self.parts[spans] - 1)
        parts = firsts[spans] + within.astype(np.intp)
        owners = np.arange(len(self.parts)).repeat(self.parts)
        width = (lengths / self.parts)[:, owners]
        begin = edges[:, owners] + width * (np.arange(len(owners)) - firsts[owners])

        def mean(table: Floats, of_parts: bool = False) -> tuple[Floats, Floats]:
            size = len(owners if of_parts else firsts)
            bins, shape = curves * size + (parts if of_parts else spans), (-1, size)
            sums, counts = (
                np.dstack(
                    [
                        np.bincount(bins, c, len(edges) * size).reshape(shape)
                        for c in own.T
                    ]
                )
                for own in (np.nan_to_num(table), 1.0 * ~np.isnan(table))
            )
            return sums / np.where(counts > 0, counts, np.nan), counts.astype(float)

        jitters, floor = aligned.jitters, GRAIN * self.grains
        jitters[1:][np.diff(spans) != 0] = np.nan  # a step is no texture
        apart = self.apart(errors)
        even = self._evenly(aligned, spans, done)
        (level, counts), raw = mean(even), mean(block.values)[0]
        (texture, n_steps), (linked, n_linked) = mean(jitters), mean(apart)
        spread = mean(np.abs(apart - linked[curves, spans]))[0]
        (bump, n_own), (rough, n_rough) = mean(even, True), mean(jitters, True)
        lone = np.where(self.parts[owners] > 1, 0, np.nan)[:, None]
        whole = edges[:, :-1, None], edges[:, 1:, None]
        part = begin[..., None], (begin + width)[..., None]
        columns = [
            *self._durations(aligned),
            (np.sqrt(texture + floor), texture, n_steps, *whole),
            (level, raw, counts, *whole),
            (linked, raw, n_linked, *whole),
            (np.sqrt(spread + floor), spread, (n_linked - 1).clip(0), *whole),
            (bump - level[:, owners] + lone, mean(block.values, True)[0], n_own, *part),
            (np.sqrt(rough + floor) + lone, rough, n_rough, *part),
        ]
        flat = (
            [each.reshape(len(edges), -1) for each in np.broadcast_arrays(*own)]
            for own in columns
        )
        return Measured(*map(np.hstack, zip(*flat, strict=True)))

    def _evenly(self, aligned: Aligned, spans: Ints, done: Floats) -> Floats:
        """Return the errors if each whole span is merely stretched.

        A free clock would take an offset on a ramp for a lead.
        """
        timing, block = self.component.timing, aligned.block
        if not isinstance(timing, IndividualTiming):
            return aligned.errors
        hmm, knots = timing.hmm, timing.hmm.knots
        ends = np.interp([hmm.start_cell, hmm.end_cell], np.arange(len(knots)), knots)
        bounds = np.r_[ends[0], self.boundaries, ends[1]]
        places = bounds[spans] + done * np.diff(bounds)[spans]
        # Between the cells on either side of a change, a shape is of neither span.
        firsts = np.r_[0, np.searchsorted(knots, self.boundaries), len(knots)]
        places = places.clip(
            *knots.take([firsts[spans], firsts[spans + 1] - 1], mode="clip")
        )
        (shape,) = self.component.noise.shapes(self.component, TimeGrid(knots))
        usual = np.transpose([np.interp(places, knots, own) for own in shape.T])
        is_whole = self._is_whole(aligned)[block.curve_of_point, spans, None]
        return np.where(is_whole, block.values - usual, aligned.errors)

    def _is_whole(self, aligned: Aligned) -> Bools:
        """Tell which (curve, span) lie within their recordings."""
        edges, ends = aligned.edges, self.component.timing.is_complete
        is_known = np.pad(np.isfinite(aligned.changes), ((0, 0), (1, 1)))
        is_known[:, 0] = edges[:, 0] < -1 + 1.5 * self.tick
        is_known |= ends & (edges == edges[:, -1:])
        return is_known[:, :-1] & is_known[:, 1:]

    def apart(self, errors: Floats) -> Floats:
        """Return what the other channels leave of each error; NaN if unlinked."""
        is_known = (np.isnan(errors) @ (self.links != 0) == 0) & self.links.any(axis=0)
        return np.where(is_known, errors - np.nan_to_num(errors) @ self.links, np.nan)

    def log_durations(self, lengths: Floats) -> Floats:
        """Durations vary by ratio, but a change may be a few readings off."""
        return np.log(lengths + 2 * self.tick)

    def _durations(self, aligned: Aligned) -> list[tuple[Floats, ...]]:
        edges, ends = aligned.edges, self.component.timing.is_complete
        lengths, total = np.diff(edges), np.ptp(edges, axis=1, keepdims=True)
        shows_start = edges[:, :1] < -1 + 1.5 * self.tick
        is_whole = self._is_whole(aligned)
        is_skipped = lengths < self.tick / 2
        # The first and the last span lack the half step beyond their readings.
        is_skipped[:, [0, -1]] = lengths[:, [0, -1]] <= 0
        logs = np.where(is_skipped, np.nan, self.log_durations(lengths))
        summed = self.log_durations(total) + (0 if len(self.boundaries) else np.nan)
        spans = edges[:, :-1], edges[:, 1:]
        return [
            (logs, lengths, 1.0 * is_whole, *spans),
            (summed, total, 1.0 * (shows_start & ends), edges[:, :1], edges[:, -1:]),
            (
                np.where(is_whole, is_skipped, np.nan),
                0 * lengths,
                1 + 0 * lengths,
                *spans,
            ),
        ]
