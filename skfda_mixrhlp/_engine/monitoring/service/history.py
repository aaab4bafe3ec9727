"""The bounded memory of a monitor, and the running median of its recent cycles."""

from collections.abc import Iterable, Sequence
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
    is_alarm: bool = False


def rows_of(table: MeasureTable, fingerprints: Iterable[int]) -> list[Row]:
    """Split a table."""
    return [
        Row(int(fingerprint), int(k), _single(values), readings.copy())
        for fingerprint, values, readings, k in zip(fingerprints, *table, strict=True)
    ]


def _single(values: Floats) -> Floats:
    return values.clip(-_LARGEST, _LARGEST).astype(np.float32)


def table_of(rows: Sequence[Row]) -> MeasureTable:
    """Stack rows."""
    return MeasureTable(
        np.array([row.values for row in rows], float),
        np.array([row.readings for row in rows]),
        np.array([row.component for row in rows]),
    )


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


def pooled_of(verdicts: list[Verdict], sensors: Floats) -> Pooled:
    """Stack verdicts, given the strengths of their sensors' faults."""
    return Pooled(
        np.array([verdict.squares for verdict in verdicts]),
        np.array([verdict.views for verdict in verdicts]),
        np.array([verdict.oddest for verdict in verdicts]),
        sensors,
    )


@dataclass(frozen=True)
class History:
    """All are in the order of recording, the latest last."""

    settings: MonitorSettings
    contamination: float
    n_updates: int  # the cycles that `update` has taken
    n_since_refit: int  # -1 while it still judges by the fit alone
    common_score: float  # more recent cycles reach it than can be faults
    recent: tuple[Row, ...]  # the latest cycles, from which the baselines come
    examples: tuple[Row, ...]  # each less its baseline: how far good cycles stray
    verdicts: tuple[Verdict, ...]
    alarm_baselines: tuple[Row, ...]  # what was expected of the latest alarms
    charts: Floats  # (cycle, chart): the largest values while watching
    exemplars: tuple[Exemplar, ...]
    faulty: Ints  # the fingerprints of cycles that must not be learnt
    drift: DriftChart

    @property
    def is_adapting(self) -> bool:
        return self.n_since_refit >= 0

    @cached_property
    def windows(self) -> list[list[Row]]:
        """Each component's latest rows."""
        windows: list[list[Row]] = [[] for _ in self.drift.centres]
        for row in self.recent:
            windows[row.component].append(row)
        return [rows[-self.settings.n_recent :] for rows in windows]

    @cached_property
    def baselines(self) -> Floats:
        """What the next cycle of each component should measure, (component, column)."""
        return np.array([median(rows or self.recent[-1:]) for rows in self.windows])

    def baselines_before(self, rows: Sequence[Row]) -> Floats:
        """Return each new row's baseline, if those before it are learnt."""
        windows, baselines = [list(window) for window in self.windows], []
        for row in rows:
            window = windows[row.component]
            baselines.append(
                median(window[-self.settings.n_recent :] or self.recent[-1:])
            )
            window.append(row)
        return np.array(baselines)

    def with_verdict(self, verdict: Verdict, rate: float) -> Self:
        """Count one more cycle."""
        verdicts = [*self.verdicts, verdict][-self.settings.most_verdicts :]
        # A sudden change raises alarms until the median has moved. All of them would
        # blind the limits, and none would let a machine that often changes raise many.
        length = (self.settings.n_recent + 1) // 2
        is_alarm = [False, *(v.p_value <= rate for v in verdicts[-length - 1 :])]
        if is_alarm[-length - 1 :] == [False] + [True] * length:
            for place in range(1 - length, 0):
                verdicts[place] = verdicts[place]._replace(calibrates=False)
        return replace(
            self,
            n_updates=self.n_updates + 1,
            n_since_refit=self.n_since_refit + self.is_adapting,
            verdicts=tuple(verdicts),
        )

    def with_alarm(self, row: Row, baseline: Floats) -> Self:
        """Remember what was expected of a cycle."""
        rows = *self.alarm_baselines, row._replace(values=_single(baseline))
        return replace(self, alarm_baselines=rows[-self.settings.most_pictured :])

    def with_example(self, row: Row, offsets: Floats) -> Self:
        """Remember how far a good cycle has strayed."""
        rows = *self.examples, row._replace(values=_single(row.values - offsets))
        return replace(self, examples=rows[-self.settings.most_rows :])

    def with_recent(self, rows: Sequence[Row]) -> Self:
        """Add rows. The latest of each component stay, however old they are."""
        joined = replace(self, recent=(*self.recent, *rows))
        # The owner may yet call the latest ones faulty.
        n_kept = self.settings.most_rows // (4 if self.is_adapting else 1)
        needed = {id(row) for window in joined.windows for row in window}
        old = (row for row in joined.recent[:-n_kept] if id(row) in needed)
        return replace(self, recent=(*old, *joined.recent[-n_kept:]))


def median(rows: Sequence[Row]) -> Floats:
    """Return each column's median among a few rows; NaN if none has it."""
    values = np.array([row.values for row in rows])
    is_known = ~np.isnan(values)
    values[~is_known] = np.inf
    # An odd-even transposition sort, since NumPy sorts one short column at a time.
    for turn in range(len(values)):
        low, high = values[turn % 2 : -1 : 2], values[turn % 2 + 1 :: 2]
        low[:], high[:] = np.minimum(low, high), np.maximum(low, high)
    counts, columns = is_known.sum(axis=0), np.arange(values.shape[1])
    middles = values[(counts - 1) // 2, columns] / 2 + values[counts // 2, columns] / 2
    return np.where(counts > 0, middles, np.nan).astype(float)
