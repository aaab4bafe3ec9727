"""The bounded memory of a monitor, and the moving average of its recent cycles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...._typing import Floats, Ints
from ..measures.table import MeasureTable
from ..scoring import Pooled
from ..settings import MonitorSettings
from .drift import DriftChart
from .exemplars import Exemplar

_LARGEST = 1e30  # what single precision can hold


class Row(NamedTuple):
    """One cycle's measures, less the effects of its conditions."""

    fingerprint: int
    component: int
    values: Floats  # in single precision, which halves the memory and the file
    readings: Floats
    is_example: bool = True  # false for the first cycles after a sudden change
    is_restart: bool = False  # whether earlier rows say nothing of those from here on


def rows_of(table: MeasureTable, fingerprints: Ints) -> list[Row]:
    """Split a table."""
    return [
        Row(int(fingerprint), int(k), values.astype(np.float32), readings.copy())
        for fingerprint, values, readings, k in zip(
            fingerprints,
            table.values.clip(-_LARGEST, _LARGEST),
            *table[1:],
            strict=True,
        )
    ]


def table_of(rows: tuple[Row, ...]) -> MeasureTable:
    """Stack rows."""
    return MeasureTable(
        np.array([row.values for row in rows], float),
        np.array([row.readings for row in rows]),
        np.array([row.component for row in rows]),
    )


class Pending(NamedTuple):
    """A cycle that was odd, and is learnt only if the next ones are too."""

    number: int
    name: object
    row: Row
    is_faulty: bool  # by the owner's word, or like such a cycle


class Verdict(NamedTuple):
    """How a cycle was judged when it came."""

    fingerprint: int
    p_value: float  # NaN for a training cycle
    squares: Floats  # these three are a row of `Pooled`
    views: Floats
    oddest: Floats
    sensors: Floats  # the sensors' statistics
    reasons: Floats  # (reason, field) of `Findings`; NaN where there is none
    calibrates: bool


@dataclass(frozen=True)
class History:
    """All are in the order of recording, the latest last."""

    settings: MonitorSettings
    contamination: float
    n_updates: int  # the cycles that `update` has taken
    n_since_refit: int  # -1 while it still judges by the fit alone
    rows: tuple[Row, ...]  # that were learnt
    pending: tuple[Pending, ...]
    verdicts: tuple[Verdict, ...]
    charts: Floats  # (cycle, chart): the largest values while watching
    exemplars: tuple[Exemplar, ...]
    faulty: Ints  # the fingerprints of cycles that must not be learnt
    drift: DriftChart

    @property
    def is_adapting(self) -> bool:
        return self.n_since_refit >= 0

    @cached_property
    def baselines(self) -> Floats:
        """What the next cycle of each component should measure, (component, column)."""
        return np.array([_mean(window) for window in self._windows(self.rows)])

    def baselines_before(self, rows: list[Row]) -> Floats:
        """Return each new row's baseline, if those before it are learnt."""
        windows = self._windows(self.rows)
        return _moving_means(rows, windows, self.settings.n_recent)

    def with_rows(self, rows: list[Row]) -> Self:
        """Learn more rows. The latest of each component stay, however old they are."""
        joined = (*self.rows, *rows)
        n_old = len(joined) - self.settings.most_rows
        if n_old <= 0:
            return replace(self, rows=joined)
        needed = {id(row) for window in self._windows(joined) for row in window}
        old = (row for row in joined[:n_old] if id(row) in needed)
        return replace(self, rows=(*old, *joined[n_old:]))

    def examples(self) -> tuple[tuple[Row, ...], Floats]:
        """Return the rows that followed a few of their component, and their baselines."""
        n_before, is_kept = [0] * len(self.drift.centres), []
        for row in self.rows:
            n_before[row.component] *= not row.is_restart
            is_kept.append(row.is_example and n_before[row.component] >= 3)
            n_before[row.component] += 1
        windows: list[list[Row]] = [[] for _ in n_before]
        baselines = _moving_means(list(self.rows), windows, self.settings.n_recent)
        rows = tuple(row for row, kept in zip(self.rows, is_kept, strict=True) if kept)
        return rows, baselines[np.array(is_kept)]

    def _windows(self, rows: tuple[Row, ...]) -> list[list[Row]]:
        """Return each component's recent rows; the last of any, if it has none."""
        windows: list[list[Row]] = [[] for _ in self.drift.centres]
        for row in rows:
            _advance(windows[row.component], row, self.settings.n_recent)
        return [window or list(rows[-1:]) for window in windows]


def pooled_of(verdicts: list[Verdict], sensors: Floats) -> Pooled:
    """Stack verdicts, given the strengths of their sensors' faults."""
    return Pooled(
        np.array([verdict.squares for verdict in verdicts]),
        np.array([verdict.views for verdict in verdicts]),
        np.array([verdict.oddest for verdict in verdicts]),
        sensors,
    )


def _advance(window: list[Row], row: Row, size: int) -> None:
    window.append(row)
    del window[: -1 if row.is_restart else -size]


def _moving_means(rows: list[Row], windows: list[list[Row]], size: int) -> Floats:
    means = np.empty((len(rows), len(rows[0].values)))
    for i, row in enumerate(rows):
        means[i] = _mean(windows[row.component] or [row])
        _advance(windows[row.component], row, size)
    return means


def _mean(window: list[Row]) -> Floats:
    values = np.array([row.values for row in window])
    means = values.mean(axis=0).astype(float)
    gaps = np.flatnonzero(np.isnan(means))
    counts = (~np.isnan(values[:, gaps])).sum(axis=0)
    means[gaps] = np.nansum(values[:, gaps], axis=0) / np.where(counts, counts, np.nan)
    return means
