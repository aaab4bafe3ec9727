"""Each phase's duration, and each channel's level, shape and texture in it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..cycles import Individual, own_shapes
from ..data import Block, TimeGrid, points_of
from ..paper import Parameters
from .findings import Findings, Kind
from .usual import Norm, moments, winsorised

_PART = 8  # readings: the least in which a texture shows
_MOST_PARTS = 24  # of a cycle
_LINKED = 0.3  # the share of a channel's variance that the others must explain
_RIDGE = 0.02  # of each channel's variance, for channels that nearly coincide
GRAIN = 0.15  # of a channel's usual jitter: a smaller difference means nothing
_VAGUER = 0.8  # the whole cycle's length says less of a cause than a phase's
_LOUDEST = 1.7  # times a texture's root: a gross fault must not excuse itself
_SURELY = 0.1  # a phase that was never skipped is then off by 10 spreads
# So are these compared, since their laws are then close to normal.
_LOGS, _ROOTS = [Kind.DURATION, Kind.TOTAL], [Kind.TEXTURE, Kind.LINKED_SPREAD]


def previous(table: Floats, block: Block) -> Floats:
    """Return the last known value before each (point, channel), within its curve."""
    points = np.arange(len(table))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(table), -1, points))
    before = np.vstack([np.full(latest[:1].shape, -1), latest[:-1]])
    is_own = before >= block.starts[block.curve_of_point][:, None]
    return np.where(is_own, np.take_along_axis(table, before, 0), np.nan)


class Aligned(NamedTuple):
    """Curves of one component, on its clock."""

    block: Block
    errors: Floats  # (point, channel): the readings less the component's shape
    changes: Floats  # (curve, change); infinite outside the recording

    @classmethod
    def of(cls, component: Parameters, marks: Floats, block: Block) -> Aligned:
        passing = component.timing.passing_times(
            component, block, marks, np.array([0.5])
        )
        return cls(block, block.values - own_shapes(component, block), passing[:, 0])

    def take(self, rows: Ints) -> Aligned:
        points = points_of(self.block.starts, rows)[0]
        return Aligned(self.block.take(rows), self.errors[points], self.changes[rows])

    @property
    def edges(self) -> Floats:
        """When each span starts, and the last ends, within the recording."""
        first, last = self.block.windows.T[..., None]
        inner = np.maximum.accumulate(self.changes.clip(first, last), axis=1)
        return np.hstack([first, inner, last])

    @property
    def jitters(self) -> Floats:
        """How far each error lies from its channel's one before, (point, channel)."""
        return np.abs(self.errors - previous(self.errors, self.block))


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
    marks: Floats
    leaders: Ints  # (span,): its regime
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
        lengths = np.diff(self.marks, prepend=-1, append=1)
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
        return np.where(channels < 0, 0, 1 + np.isin(kinds, _ROOTS))

    def measure(self, aligned: Aligned) -> Measured:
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
            return sums / np.where(counts > 0, counts, np.nan), counts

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
        if not isinstance(timing, Individual):
            return aligned.errors
        clock, knots = timing.clock, timing.clock.knots
        ends = np.interp(
            [clock.start_cell, clock.end_cell], np.arange(len(knots)), knots
        )
        bounds = np.r_[ends[0], self.marks, ends[1]]
        places = bounds[spans] + done * np.diff(bounds)[spans]
        # Between the cells on either side of a change, a shape is of neither span.
        firsts = np.r_[0, np.searchsorted(knots, self.marks), len(knots)]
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
        """Return what the other channels leave of each error; NaN if they say nothing."""
        is_known = (np.isnan(errors) @ (self.links != 0) == 0) & self.links.any(axis=0)
        return np.where(is_known, errors - np.nan_to_num(errors) @ self.links, np.nan)

    def log_durations(self, lengths: Floats) -> Floats:
        """Durations vary by ratio, but for the few readings that a change may be off."""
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
        summed = self.log_durations(total) + (0 if len(self.marks) else np.nan)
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

    def norm(self, measured: Measured) -> tuple[Norm, Floats]:
        """Return what is usual among good cycles, and their usual counts."""
        kinds, _, channels = self.layout
        table = np.where(measured.counts > 0, measured.values, np.nan)
        table = np.where(kinds == Kind.SKIPPED, table, winsorised(table))
        counts, centres, variances = moments(table)
        usual = moments(np.where(np.isnan(table), np.nan, measured.counts))[1].clip(1)
        # A still stretch is granted half the spread that the channel's jitter would give.
        grains = self.grains[channels]
        floors = np.select(
            [kinds == Kind.SKIPPED, channels < 0, np.isin(kinds, _ROOTS)],
            [
                _SURELY,
                0.5 * self.tick * np.exp(-centres.clip(-99)),
                0.2 * (grains / usual) ** 0.5,
            ],
            grains * np.maximum(0.5 / usual**0.5, GRAIN),
        )
        return Norm(counts, centres, np.maximum(variances**0.5, floors)), usual

    def strengths(self, measured: Measured, norm: Norm, usual_counts: Floats) -> Floats:
        """Return how odd each (curve, measure) is, in standard deviations."""
        kinds, spans, channels = self.layout
        scores = norm.scores(measured.values)
        # A phase that the recording cuts can be too long, and not too short.
        is_cut = (channels < 0) & (measured.counts == 0)
        scores = np.abs(np.where(is_cut & ~(scores > 0), np.nan, scores))
        # A mean of fewer readings, or of noisier ones, strays farther by itself.
        scores *= np.where(
            channels < 0, 1, (measured.counts / usual_counts).clip(max=1) ** 0.5
        )
        textures = 2 * len(self.parts) + 1 + spans * len(self.grains) + channels
        usual = (norm.centres + norm.spreads)[textures].clip(1e-9)
        louder = np.nan_to_num(measured.values[:, textures] / usual).clip(1, _LOUDEST)
        scores[:, kinds == Kind.TOTAL] *= _VAGUER
        is_mean = (channels >= 0) & (kinds != Kind.TEXTURE)
        return scores / np.where(is_mean, louder**2, 1)

    def findings(
        self, measured: Measured, norm: Norm, strengths: Floats, shares: Floats
    ) -> Findings:
        kinds, spans, channels = self.layout
        is_log, is_root = np.isin(kinds, _LOGS), np.isin(kinds, _ROOTS)
        is_skip = kinds == Kind.SKIPPED
        usual, now = (
            np.select([is_log, is_root], [np.exp(own * is_log), own**2], own)
            for own in (norm.centres, measured.values)
        )
        usual = measured.found + usual - now
        usual[:, is_skip] = np.exp(norm.centres[: is_skip.sum()]) - 2 * self.tick
        usual = np.where(is_log | is_root | is_skip, usual.clip(0), usual)
        oddest = np.nan_to_num(strengths[:, kinds == Kind.DURATION]).argmax(axis=1)
        is_over = measured.starts >= measured.ends.max(axis=1, keepdims=True)
        return Findings.of(
            ~np.isnan(strengths) & ~(is_skip & (measured.values == 0)),
            kind=np.where(is_skip & is_over, Kind.UNREACHED, kinds),
            regime=self.leaders[np.where(kinds == Kind.TOTAL, oddest[:, None], spans)],
            channel=channels,
            start=measured.starts,
            end=measured.ends,
            usual=usual,
            found=measured.found,
            strength=strengths,
            share=shares,
        )
