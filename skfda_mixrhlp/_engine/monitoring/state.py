"""A fitted monitor, and the chain from cycles to scores."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ..data import Block
from ..runtime import parallel_map
from .band import Band
from .conditions import effects_of
from .expected import Deviations, Expectation
from .learning import Limits
from .measures.measurer import Measurer
from .measures.table import MeasureTable
from .online.scoring import OnlineScorer
from .service.exemplars import excused, nearest_exemplars
from .service.history import History


class Compared(NamedTuple):
    """Cycles against what was expected of them."""

    deviations: Deviations
    offsets: Floats  # (curve, column): how far recent cycles lie from the expectation
    exemplars: Ints  # the confirmed cycle that each is like; else -1


@dataclass(frozen=True)
class MonitorState:
    """All that a monitor has learnt."""

    measurer: Measurer
    expectation: Expectation
    band: Band
    limits: Limits
    online: OnlineScorer
    n_set_aside: int
    coefficients: Floats | None  # of the conditions, (1 + covariate, column)
    history: History | None  # None if a file did not hold what updating needs

    def effects(self, block: Block) -> Floats:
        """Return how far its conditions move each (curve, column)."""
        if self.coefficients is None or block.covariates is None:
            return np.zeros((block.n_curves, len(self.measurer.columns)))
        return effects_of(block.covariates, self.coefficients)

    def table(self, block: Block) -> MeasureTable:
        """Return the measures, less the effects of the conditions."""
        return self.measurer.measure(block).table.less(self.effects(block))

    def compare(self, table: MeasureTable, baselines: Floats | None = None) -> Compared:
        """Compare a `table` with the reference, or with each row's recent cycles."""
        expectation, history = self.expectation, self.history
        offsets: Floats = np.zeros(table.values.shape)
        if history is not None:
            if baselines is None:
                baselines = history.baselines[table.components]
            if history.is_adapting:
                offsets = self.offsets(baselines)
        deviations = expectation.deviations(table.less(offsets))
        if history is None or not history.exemplars:
            return Compared(deviations, offsets, np.full(len(offsets), -1))
        assert baselines is not None
        departures = table.less(expectation.columns.continuous_only(baselines))
        nearest = nearest_exemplars(history.exemplars, departures, expectation)
        deviations = excused(
            deviations,
            history.exemplars,
            nearest,
            departures,
            expectation,
            self.limits.scorer,
        )
        return Compared(deviations, offsets, nearest)

    def offsets(self, baselines: Floats) -> Floats:
        """Return what moves measures from their baselines to where the fit had them."""
        columns = self.measurer.columns
        offsets = baselines.copy()
        offsets[:, columns.phases] -= self.online.reference.centres
        return columns.continuous_only(offsets)

    def scores(self, block: Block) -> Floats:
        def score(batch: Block) -> Floats:
            deviations = self.compare(self.table(batch)).deviations
            return self.limits.scorer.scores(self.limits.scorer.pooled(deviations))

        return np.concatenate(parallel_map(score, self.measurer.batches(block)))

    def phase_shifts(self, block: Block) -> Floats:
        """Return how far each (curve, column of phases) should lie from the fit's."""
        columns = self.measurer.columns
        shifts = self.effects(block)[:, columns.phases]
        if self.history is None or not self.history.is_adapting:
            return shifts
        offsets = self.offsets(self.history.baselines)[:, columns.phases]
        owners = columns.of_phases.components
        return shifts + np.nan_to_num(offsets[owners, np.arange(len(owners))])

    def running_p_values(self, block: Block) -> Floats:
        """Return (1, point); NaN before a curve's first reading and after its last."""
        sensors, shifts = self.expectation.sensors, self.phase_shifts(block)
        return self.online.p_values(self.measurer, sensors, block, shifts)[None]
