"""What good cycles lead one to expect of a table of measures, and deviations from it.

Each measure of a phase is compared with its own mean and spread. Local shapes are
many and correlated, so they are reconstructed from good cycles by ridge regression.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._typing import Floats, Ints
from .measures.measurer import Measurer
from .measures.sensors import Sensors
from .measures.table import Columns, MeasureTable, Scale, View
from .settings import MonitorSettings
from .statistics import moments, winsorised

_PEAK_SPREAD = 0.35  # of a log height, which is mostly at its floor
_FARTHEST = 1e30  # standard deviations, so that high powers stay finite


@dataclass(frozen=True)
class ReferenceStatistics:
    """Of each measure of phases, among good cycles."""

    counts: Floats  # of the cycles that show it
    centres: Floats
    spreads: Floats
    readings: Floats  # the usual number behind it
    tails: Floats  # by how much its normal scores reach farther than normal ones do

    @classmethod
    def of(
        cls,
        values: Floats,
        readings: Floats,
        columns: Columns,
        settings: MonitorSettings,
    ) -> Self:
        is_event = columns.scales == Scale.INDICATOR
        values = np.where(readings > 0, values, np.nan)
        values = np.where(is_event, values, winsorised(values))
        counts, centres, variances = moments(values)
        usual = moments(np.where(np.isnan(values), np.nan, readings)).means.clip(1)
        # A still stretch is granted half the spread that its resolution would give.
        resolutions = columns.resolutions
        floors = np.select(
            [is_event, columns.scales == Scale.LOG, columns.scales == Scale.ROOT],
            [
                settings.skip_spread,
                0.5 * resolutions * np.exp(-centres.clip(-99)),
                0.2 * (resolutions / usual) ** 0.5,
            ],
            resolutions * np.maximum(0.5 / usual**0.5, settings.resolution),
        )
        floors = np.maximum(floors, columns.least_spreads)
        floors[columns.views == View.PEAKS] = _PEAK_SPREAD
        spreads = np.maximum(variances**0.5, floors)
        return cls(counts, centres, spreads, usual, np.ones(len(counts)))

    def with_tails(self, strengths: Floats) -> Self:
        """Widen each measure by the fourth moment of good cycles' `strengths`.

        Else one that alignment often gets wrong would drown all the steady ones.
        """
        kurtoses = moments(strengths**4).means / 3  # 1 if it is normal
        return replace(self, tails=self.tails * kurtoses.clip(1) ** 0.25)

    def normal_scores(
        self, values: Floats, columns: slice | Ints = slice(None)
    ) -> Floats:
        """Turn Student's t for a new value into a normal deviate."""
        counts = self.counts[columns]
        freedom = np.where(counts > 2, counts - 1, np.nan)
        t = (values - self.centres[columns]) / self.spreads[columns]
        t = t.clip(-_FARTHEST, _FARTHEST) / np.sqrt(1 + 1 / counts.clip(1))
        # Wallace's approximation, which never levels off.
        return np.sign(t) * np.sqrt((freedom - 0.5) * np.log1p(t**2 / freedom))

    def strengths(
        self,
        values: Floats,
        readings: Floats,
        columns: Columns,
        settings: MonitorSettings,
    ) -> Floats:
        """Return how odd each (curve, measure) is, in standard deviations."""
        is_duration = columns.views == View.DURATIONS
        scores = self.normal_scores(values)
        # A phase that the recording cuts can be too long, and not too short.
        is_censored = is_duration & (readings == 0) & ~(scores > 0)
        scores = np.where(is_censored, np.nan, np.abs(scores))
        scores[:, columns.names == "total"] *= settings.total_weight
        # A mean of fewer readings, or of noisier ones, strays farther by itself.
        coverage = (readings / self.readings).clip(max=1)
        scores *= np.where(is_duration, 1, coverage**0.5)
        rough = columns.roughness_columns
        loudness = values[:, rough] / (self.centres + self.spreads)[rough].clip(1e-9)
        loudness = np.nan_to_num(loudness).clip(1, settings.most_loudness)
        return scores / np.where(columns.is_mean, loudness**2, 1) / self.tails


@dataclass(frozen=True)
class RidgeReconstruction:
    """Expects of a cycle the closest combination of good ones.

    So measures may move far, if they do so together and as they did in good cycles.
    """

    centres: Floats  # (measure,)
    spreads: Floats  # 0 where too few cycles show the measure
    examples: Floats  # (curve, measure), standardised
    settings: MonitorSettings

    @classmethod
    def of(
        cls,
        table: Floats,
        settings: MonitorSettings,
        least_spreads: Floats | float = 0.0,
    ) -> Self:
        counts, centres, variances = moments(table)
        varies = variances > 1e-12
        typical = np.median(variances[varies]) if varies.any() else 1.0
        # Without a floor, rounding in a still measure would lead.
        spreads = np.sqrt(variances + 0.1**2 * typical + least_spreads**2)
        spreads *= 2 * counts > len(table)
        examples = cls(centres, spreads, table, settings).standardised(table)
        return cls(centres, spreads, np.nan_to_num(examples), settings)

    def standardised(self, table: Floats) -> Floats:
        spreads = np.where(self.spreads > 0, self.spreads, np.nan)
        return ((table - self.centres) / spreads).clip(-_FARTHEST, _FARTHEST)

    def residuals(self, table: Floats) -> Floats:
        """Return what it leaves of each standardised measure; NaN stays."""
        table = self.standardised(table)
        is_missing = np.isnan(table)
        known = np.nan_to_num(table)
        products = known @ self.examples.T
        weights = products @ self._inverse
        rows = np.flatnonzero((is_missing & (self.spreads > 0)).any(axis=1))
        for _ in range(self.settings.n_imputations if len(rows) else 0):
            imputed = weights[rows] @ self.examples
            imputed = np.where(is_missing[rows], imputed, known[rows])
            weights[rows] = imputed @ self.examples.T @ self._inverse
        # An example would explain itself, so it gets its leave-one-out weights.
        rows, twins = self._twins(known, products)
        weights[rows] = -self._inverse[twins] / self._inverse[twins, twins][:, None]
        weights[rows, twins] = 0
        return table - weights @ self.examples

    @cached_property
    def _inverse(self) -> Floats:
        n_examples = len(self.examples)
        n_used = max(int((self.spreads > 0).sum()), 1)
        penalty = self.settings.ridge * n_examples * n_used * np.eye(n_examples)
        return np.linalg.inv(self.examples @ self.examples.T + penalty)

    @cached_property
    def _sizes(self) -> Floats:
        return np.einsum("ij,ij->i", self.examples, self.examples)

    def _twins(self, table: Floats, products: Floats) -> tuple[Ints, Ints]:
        """Return the rows that are examples, and which."""
        sizes = (table**2).sum(axis=1)[:, None] + self._sizes
        distances = (sizes - 2 * products) / (sizes + 1e-300)
        rows = np.flatnonzero(distances.min(axis=1) < 1e-9)
        return rows, distances[rows].argmin(axis=1)


class Deviations(NamedTuple):
    """How far each (curve, column) is from what is expected; NaN if unknown."""

    shapes: Floats  # standardised residuals
    phases: Floats  # strengths
    sensors: Floats  # strengths; -inf without a fault


@dataclass(frozen=True)
class Expectation:
    """What is expected of all columns."""

    columns: Columns
    shapes: RidgeReconstruction
    phases: ReferenceStatistics
    sensors: Sensors

    @classmethod
    def of(
        cls, table: MeasureTable, measurer: Measurer, has_tails: bool = True
    ) -> Self:
        """Learn from the measures of good cycles."""
        columns, settings = measurer.columns, measurer.settings
        most = settings.most_examples
        rows = np.unique(np.arange(most) * len(table.values) // most)
        phases = table.values[:, columns.phases], table.readings, columns.of_phases
        shapes = table.values[rows, columns.shapes]
        reference = ReferenceStatistics.of(*phases, settings)
        if has_tails:
            reference = reference.with_tails(reference.strengths(*phases, settings))
        return cls(
            columns,
            RidgeReconstruction.of(
                shapes, settings, columns.least_spreads[columns.shapes]
            ),
            reference,
            measurer.sensors,
        )

    def deviations(self, table: MeasureTable) -> Deviations:
        columns, values = self.columns, table.values
        phases = values[:, columns.phases], table.readings, columns.of_phases
        return Deviations(
            self.shapes.residuals(values[:, columns.shapes]),
            self.phases.strengths(*phases, self.shapes.settings),
            self.sensor_strengths(values[:, columns.sensors]),
        )

    def sensor_strengths(self, statistics: Floats) -> Floats:
        by_kind = statistics.reshape(-1, *self.sensors.limits.shape)
        return self.sensors.strengths(by_kind).reshape(statistics.shape)
