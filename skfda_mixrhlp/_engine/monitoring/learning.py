"""Learn what is expected from a table of measures, and calibrate on held-out rows.

Each cycle is scored by what the others show, as in Vovk's cross-conformal predictor.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..runtime import checkpoint, parallel_map
from .calibration import Calibration
from .expected import Deviations, Expectation
from .measures.measurer import Measurer
from .measures.table import MeasureTable
from .scoring import Pooled, Scorer
from .screening import highest, outlying
from .statistics import moments, winsorised

_N_FOLDS = 10  # the scored model has nine tenths of the cycles, and so errs to safety


@dataclass(frozen=True)
class Limits:
    """How deviations become a score, and that a p-value."""

    scorer: Scorer
    calibration: Calibration  # of scores
    finding_calibration: Calibration  # of the strength of a cycle's oddest finding

    @classmethod
    def of(
        cls, scorer: Scorer, pooled: Pooled, weights: Floats, is_good: Bools
    ) -> Self:
        """Calibrate on good cycles that were not learnt from when they were scored."""
        good, set_aside = pooled.take(is_good), np.average(~is_good, weights=weights)
        scorer, weights = scorer.with_findings_scaled(good), weights[is_good]
        return cls(
            scorer,
            Calibration.of(scorer.scores(good), weights, set_aside),
            Calibration.of(scorer.oddest_strengths(good), weights),
        )


class Learnt(NamedTuple):
    """What a table shows."""

    expectation: Expectation
    limits: Limits
    held_out: Pooled
    is_trusted: Bools  # whether a row shows what is usual
    is_good: Bools  # whether it calibrates


def learn(
    measurer: Measurer,
    table: MeasureTable,
    weights: Floats,
    is_trusted: Bools,
    is_fault: Bools,
    contamination: float,
) -> Learnt:
    """Learn from the trusted rows; with the known faults, a share may be set aside."""
    settings = measurer.settings
    room = max(contamination - weights[is_fault].sum() / weights.sum(), 0)
    room *= weights.sum() / weights[~is_fault].sum()
    # Faults that are trusted hide each other in part, and would pass for heavy tails.
    scorer, pooled = _held_out(measurer, table, is_trusted, has_tails=False)
    scores = np.where(is_fault, -np.inf, scorer.scores(pooled))
    is_suspect = highest(scores, weights, room) & (scores > settings.suspect_score)
    if (is_suspect & is_trusted).sum() > 1:
        is_trusted = is_trusted & ~is_suspect
    scorer, pooled = _held_out(measurer, table, is_trusted, has_tails=True)

    is_good = ~is_fault
    scores = scorer.scores(pooled)[is_good]
    is_good[~is_fault] = ~outlying(scores, weights[is_good], room, settings)
    is_trusted = is_trusted & is_good
    return Learnt(
        Expectation.of(table.take(is_trusted), measurer),
        Limits.of(scorer, pooled, weights, is_good),
        pooled,
        is_trusted,
        is_good,
    )


def _held_out(
    measurer: Measurer, table: MeasureTable, is_trusted: Bools, has_tails: bool
) -> tuple[Scorer, Pooled]:
    folds = _blocked_folds(table.components)

    def deviations_of(fold: int) -> Deviations:
        checkpoint()
        others = table.take(is_trusted & (folds != fold))
        expectation = Expectation.of(others, measurer, has_tails)
        return expectation.deviations(table.take(folds == fold))

    parts = parallel_map(deviations_of, np.unique(folds).tolist())
    places = np.argsort(np.argsort(folds, kind="stable"))
    deviations = Deviations(*(np.vstack(f)[places] for f in zip(*parts, strict=True)))
    usual_squares = moments(winsorised(deviations.shapes[is_trusted] ** 2)).means
    scorer = Scorer.unscaled(measurer.columns, measurer.settings, usual_squares)
    pooled = scorer.pooled(deviations)
    return scorer.with_views_scaled(pooled.take(is_trusted)), pooled


def _blocked_folds(components: Ints) -> Ints:
    """Cut each component's cycles into runs, since neighbours vouch for each other."""
    folds = np.empty(len(components), np.intp)
    for k, count in enumerate(np.bincount(components)):
        folds[components == k] = (
            np.arange(count) * _N_FOLDS // max(count, 1) + k
        ) % _N_FOLDS
    return folds
