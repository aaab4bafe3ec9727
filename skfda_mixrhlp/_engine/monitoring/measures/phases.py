"""Cut aligned cycles into phases and parts of phases, and take measures there.

A *segment* is a stretch of a component's time with one most probable regime.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...cycles import IndividualTiming, adapted_component, warping_and_changes
from ...data import Block, TimeGrid
from ...paper import Parameters
from ..settings import MonitorSettings
from ..statistics import moments, winsorised
from .aligned import AlignedCycles, previous
from .table import Columns, Kind

LONG_GAP = 3.5  # sampling steps, in which a change or an extreme may go unseen
_MOST_KNOTS = 128
_GROSS_MISFIT = 2.0  # times the model's spread
_WIDENING = 25.0  # of its variance


class Measured(NamedTuple):
    """One measure; all broadcast to (curve, stretch, channel)."""

    values: Floats  # on its kind's scale; NaN where there is none
    shown: Floats  # as a user would work it out
    readings: Floats  # behind it
    usual: Floats | float = np.nan  # of `shown`, unless the reference tells it
    time: Floats | float = np.nan  # if it is of one reading


@dataclass(frozen=True)
class PhaseMeasure:
    """A kind of finding, the stretches in which it is sought, and its formula."""

    kind: Kind
    stretch: Literal["cycle", "segment", "part"]
    compute: Callable[[PhasedCycles], Measured]

    @property
    def has_channels(self) -> bool:
        return self.kind.aspect != "duration"


class Adaptation(NamedTuple):
    """How the cycles of a machine that has drifted differ from those of the fit."""

    duration_factors: Floats  # (segment,)
    offsets: Floats  # (knot, channel)


@dataclass(frozen=True)
class PhaseModel:
    """One component's segments, and how its errors usually behave."""

    component: Parameters
    boundaries: Floats  # (segment - 1,)
    segment_regimes: Ints  # (segment,)
    tick: float  # the usual time between readings
    roughness: Floats  # (channel,): the mean absolute difference of successive errors
    links: Floats  # (channel, channel): a column predicts its errors from the others'
    settings: MonitorSettings
    # (segment,), of the log durations that a controller logged. A change that no signal
    # shows is always guessed at its usual time, so guesses vary less.
    logged_spreads: Floats | None = None
    adaptation: Adaptation | None = None

    @cached_property
    def knots(self) -> Floats:
        """The times of the component at which errors are kept, for the usual band."""
        if isinstance(self.component.timing, IndividualTiming):
            return self.component.timing.hmm.knots
        return np.linspace(-1, 1, min(round(2 / self.tick) + 1, _MOST_KNOTS))

    @cached_property
    def aligner(self) -> Parameters:
        """The component by which cycles are aligned.

        Errors are still taken from the fitted template, so measures keep their meaning.
        """
        timing = self.component.timing
        if self.adaptation is None or not isinstance(timing, IndividualTiming):
            return self.component
        middles = self.knots[timing.hmm.firsts + timing.hmm.counts // 2]
        factors, offsets = self.adaptation
        factors = factors[np.searchsorted(self.boundaries, middles)]
        return adapted_component(self.component, factors, offsets)

    @cached_property
    def adapted_levels(self) -> Floats:
        """How far the aligner's template lies above the fitted, (segment, channel)."""
        if self.adaptation is None:
            return np.zeros((len(self.segment_regimes), len(self.roughness)))
        parts = self._by_segment(self.adaptation.offsets)
        return np.array([part.mean(axis=0) for part in parts])

    @cached_property
    def rises(self) -> Floats:
        """The template's range within each (segment, channel), but for its steps."""
        parts = self._by_segment(template_and_spreads(self.component, self.knots)[0])
        return np.array([np.ptp(p[1:-1] if len(p) > 3 else p, axis=0) for p in parts])

    @property
    def is_ramp(self) -> Bools:
        """Whether a (segment, channel) moves by more than its roughness per reading."""
        lengths = np.diff(self.boundaries, prepend=-1, append=1)
        return self.rises * self.tick > lengths[:, None] * self.roughness

    def _by_segment(self, table: Floats) -> list[Floats]:
        """Split (knot, channel). A segment between two knots gets the next one."""
        firsts = np.searchsorted(self.knots, self.boundaries).clip(max=len(table) - 1)
        bounds = pairwise([0, *firsts, len(table)])
        return [table[first : max(stop, first + 1)] for first, stop in bounds]

    def align(self, block: Block) -> AlignedCycles:
        """Guess the cycles' changes, whatever a controller has logged."""
        return self._aligned_by(self.aligner, block)

    def reconsidered(self, aligned: AlignedCycles) -> AlignedCycles:
        """Align gross misfits again with a wider noise, and keep what fits better.

        To the model a gross fault is as unlikely in one phase as in the next, so it
        misplaces the changes. The alarm is the same, but its reasons are false.
        """
        misfits = aligned.misfits()
        rows = np.flatnonzero(misfits > _GROSS_MISFIT * self._spread)
        if len(rows) == 0 or not self.component.timing.varies:
            return aligned
        covariances = _WIDENING * self.aligner.covariances
        widened = replace(self.aligner, covariances=covariances)
        again = self._aligned_by(widened, aligned.block.take(rows))
        n_phases = [
            (np.diff(edges) > self.tick / 2).sum(axis=1)
            for edges in (aligned.edges[rows], again.edges)
        ]
        is_closer = again.misfits() < 0.9 * misfits[rows]
        (better,) = np.nonzero(is_closer & (n_phases[1] >= n_phases[0]))
        if len(better) == 0:
            return aligned
        again = self.with_logged_changes(again.take(better))
        return aligned.with_rows(rows[better], again)

    def _aligned_by(self, aligner: Parameters, block: Block) -> AlignedCycles:
        warped = warping_and_changes(self.component, aligner, block, self.boundaries)
        return AlignedCycles(block, *warped)

    @cached_property
    def _spread(self) -> float:
        """The model's usual size of an error, over all knots and channels."""
        return float(template_and_spreads(self.component, self.knots)[1].mean())

    @cached_property
    def n_parts(self) -> Ints:
        """Into how many equal parts each segment is cut."""
        lengths = np.diff(self.boundaries, prepend=-1, append=1)
        settings = self.settings
        shortest = max(settings.part_readings * self.tick, 2 / settings.most_parts)
        fewest = 1 + (lengths > 3.5 * self.tick)  # two halves show a slope
        return np.maximum(np.floor(lengths / shortest + 0.501), fewest).astype(np.intp)

    @cached_property
    def segment_of_part(self) -> Ints:
        return np.arange(len(self.n_parts)).repeat(self.n_parts)

    def columns(self, measure: PhaseMeasure, component: int) -> Columns:
        """Name a measure's columns. The whole cycle goes with its last segment."""
        segments = np.arange(len(self.n_parts))
        stretches = {
            "cycle": segments[-1:],
            "segment": segments,
            "part": self.segment_of_part,
        }
        is_logged = measure.kind.name == "duration" and self.logged_spreads is not None
        return Columns.of(
            np.array(measure.kind),
            np.arange(len(self.roughness)) if measure.has_channels else -1,
            components=component,
            segments=stretches[measure.stretch][:, None],
            resolutions=self.roughness if measure.has_channels else self.tick,
            least_spreads=np.c_[self.logged_spreads] if is_logged else 0.0,
        )

    def with_logged_changes(self, aligned: AlignedCycles) -> AlignedCycles:
        """Put the changes where the controller logged them, if it did."""
        starts = aligned.block.phase_starts
        if starts is None:
            return aligned
        # A phase starts with its first reading, and a change lies between two.
        logged = starts[:, self.segment_regimes[1:]] - self.tick / 2
        changes = np.where(np.isnan(logged), aligned.changes, logged)
        return replace(aligned, changes=changes)

    def unexplained(self, errors: Floats) -> Floats:
        """Return what the other channels leave of each error; NaN if unlinked."""
        if not self.links.any():
            return np.full(errors.shape, np.nan)
        n_missing = 1.0 * np.isnan(errors) @ (1.0 * (self.links != 0))
        is_known = (n_missing == 0) & self.links.any(axis=0)
        return np.where(is_known, errors - np.nan_to_num(errors) @ self.links, np.nan)

    def log_durations(self, lengths: Floats) -> Floats:
        """Durations vary by ratio, but a change may be a few readings off."""
        return np.log(lengths + 2 * self.tick)

    def durations(self, logs: Floats) -> Floats:
        """Undo `log_durations`."""
        return np.exp(logs) - 2 * self.tick


def template_and_spreads(component: Parameters, times: Floats) -> tuple[Floats, Floats]:
    """Return the template and the model's spread around it, (time, channel)."""
    grid = TimeGrid(times)
    template = component.noise.templates(component, grid)[0]
    variances = component.noise.point_variances(component, grid)[0]
    detail = (template - component.mean_curves(grid)[0]) ** 2
    return template, np.sqrt((variances - detail).clip(1e-12))


def fit_errors(
    groups: list[AlignedCycles], n_channels: int, settings: MonitorSettings
) -> tuple[Floats, Floats]:
    """Return a `PhaseModel`'s roughness and links, from good cycles."""
    if not groups:
        return np.ones(n_channels), np.zeros((n_channels, n_channels))
    differences = np.vstack([group.differences for group in groups])
    roughness = moments(np.abs(differences)).means + 1e-6
    if n_channels == 1:
        return roughness, np.zeros((1, 1))
    errors = np.vstack([group.errors[group.block.observed] for group in groups])
    errors = np.nan_to_num(winsorised(errors))
    # The precision matrix has each channel's ridge regression on all the others.
    gram = errors.T @ errors
    squares = gram.diagonal() + 1e-12
    precision = np.linalg.inv(gram + settings.link_ridge * np.diag(squares))
    is_linked = precision.diagonal() * squares * (1 - settings.linked_share) > 1
    links = np.eye(n_channels) - precision / precision.diagonal()
    return roughness, links * is_linked


class PhasedCycles:
    """Aligned cycles without their spikes, which would blur means."""

    def __init__(self, model: PhaseModel, aligned: AlignedCycles) -> None:
        self.model = model
        self.with_spikes = aligned
        self.aligned = aligned.without_spikes(
            model.roughness, model.settings.spike_height
        )
        self.block = self.aligned.block
        self.edges = edges = aligned.edges

        times = self.block.point_times
        curves = self.block.curve_of_point
        self.segment_of_point = segments = np.zeros(len(times), np.intp)
        for edge in edges[:, 1:-1].T:
            segments += (times >= edge[curves]) & (edge < edges[:, -1])[curves]
        lengths = np.diff(edges)[curves, segments].clip(1e-12)
        self.progress = (times - edges[curves, segments]) / lengths  # in its segment

        n_parts = model.n_parts[segments]
        within = (self.progress * n_parts + 1e-6).clip(0, n_parts - 1)
        self._first_parts = model.n_parts.cumsum() - model.n_parts
        self._part_of_point = self._first_parts[segments] + within.astype(np.intp)

    @cached_property
    def shows_start(self) -> Bools:
        """Whether each recording begins when its cycle does, (curve, 1)."""
        return self.edges[:, :1] < -1 + 1.5 * self.model.tick

    @cached_property
    def is_whole(self) -> Bools:
        """Whether each (curve, segment) lies within its recording."""
        is_known = np.pad(np.isfinite(self.aligned.changes), ((0, 0), (1, 1)))
        is_known[:, :1] = self.shows_start
        if self.model.component.timing.is_complete:
            is_known |= self.edges == self.edges[:, -1:]
        return is_known[:, :-1] & is_known[:, 1:]

    @cached_property
    def longest_gaps(self) -> Floats:
        """The longest stretch of lost readings that each (curve, segment) touches."""
        block, tick = self.block, self.model.tick
        points = np.flatnonzero(block.observed)
        times, curves = block.point_times[points], block.curve_of_point[points]
        (gaps,) = np.nonzero((np.diff(times) > 1.5 * tick) & (np.diff(curves) == 0))
        before, after, curves = times[gaps, None], times[gaps + 1, None], curves[gaps]
        touches = (before < self.edges[curves, 1:]) & (self.edges[curves, :-1] < after)
        longest = np.zeros((block.n_curves, touches.shape[1]))
        np.maximum.at(longest, curves, touches * (after - before - tick))
        return longest

    @cached_property
    def gaps(self) -> Floats:
        """The time since each (point, channel)'s last reading, in sampling steps."""
        times = self.block.point_times[:, None] + 0 * self.block.values
        return (times - previous(times, self.block)) / self.model.tick

    @cached_property
    def noise_differences(self) -> Floats:
        """The size of successive errors' differences, but across a change or a gap."""
        segments = self.segment_of_point[:, None]
        is_across = np.diff(segments, axis=0, prepend=0) != 0
        if self.model.settings.allows_for_logger:
            before = previous(segments + 0 * self.block.values, self.block)
            is_across = (before != segments) | (self.gaps > LONG_GAP)
        return np.where(is_across, np.nan, np.abs(self.aligned.differences))

    def times(self, stretch: str) -> tuple[Floats, Floats]:
        """Return when each (curve, stretch) starts and ends."""
        if stretch == "cycle":
            return self.edges[:, :1], self.edges[:, -1:]
        if stretch == "segment":
            return self.edges[:, :-1], self.edges[:, 1:]
        segments = self.model.segment_of_part
        widths = (np.diff(self.edges) / self.model.n_parts)[:, segments]
        n_before = np.arange(len(segments)) - self._first_parts[segments]
        starts = self.edges[:, segments] + widths * n_before
        return starts, starts + widths

    def mean(self, table: Floats, stretch: str) -> tuple[Floats, Floats]:
        """Return the means and counts of (point, channel) in each segment or part.

        A part that is all of its segment says nothing more, and has no mean.
        """
        segments = self.model.segment_of_part
        size, places = len(self.model.n_parts), self.segment_of_point
        if stretch == "part":
            size, places = len(segments), self._part_of_point
        shape = self.block.n_curves, size, table.shape[1]
        bins = (self.block.curve_of_point * size + places)[:, None] * shape[2]
        is_known = ~np.isnan(table)
        bins = (bins + np.arange(shape[2]))[is_known]
        sums = np.bincount(bins, table[is_known], np.prod(shape)).reshape(shape)
        counts = np.bincount(bins, None, np.prod(shape)).reshape(shape).astype(float)
        means = sums / np.where(counts > 0, counts, np.nan)
        if stretch == "part":
            means[:, self.model.n_parts[segments] == 1] = np.nan
        return means, counts

    def argmax(self, table: Floats) -> Ints:
        """Return the point of each (curve, segment, channel)'s greatest; else -1."""
        n_segments = len(self.model.n_parts)
        places = self.block.curve_of_point * n_segments + self.segment_of_point
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        greatest = np.full((self.block.n_curves * n_segments, table.shape[1]), np.nan)
        greatest[places[firsts]] = np.fmax.reduceat(table, firsts)
        tied = np.where(table == greatest[places], np.arange(len(table))[:, None], -1)
        points = np.full(greatest.shape, -1)
        points[places[firsts]] = np.maximum.reduceat(tied, firsts)
        return points.reshape(self.block.n_curves, n_segments, -1)

    def root(self, spreads: Floats) -> Floats:
        """Put spreads on `Scale.ROOT`, on which rounding must not stand out."""
        return np.sqrt(spreads + self.model.settings.resolution * self.model.roughness)
