"""Cut aligned cycles into phases and parts of phases, and take measures there.

A *segment* is a stretch of a component's time with one most probable regime.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...paper import Parameters
from ..settings import MonitorSettings
from ..statistics import moments, winsorised
from .aligned import AlignedCycles
from .table import Columns, Kind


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
        return aligned._replace(
            changes=np.where(np.isnan(logged), aligned.changes, logged)
        )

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
