"""A fitted monitor, and the chain from cycles to scores."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats
from ..data import Block
from ..runtime import parallel_map
from .calibration import Calibration
from .expected import Expectation
from .measures.measurer import Measurer
from .online.scoring import OnlineScorer
from .scoring import Scorer


@dataclass(frozen=True)
class MonitorState:
    """All that a monitor has learnt."""

    measurer: Measurer
    expectation: Expectation
    scorer: Scorer
    calibration: Calibration  # of scores
    finding_calibration: Calibration  # of the strength of a cycle's oddest finding
    online: OnlineScorer
    n_set_aside: int

    def scores(self, block: Block) -> Floats:
        def score(batch: Block) -> Floats:
            table = self.measurer.measure(batch).table
            return self.scorer.scores(self.expectation.deviations(table))

        return np.concatenate(parallel_map(score, self.measurer.batches(block)))

    def running_p_values(self, block: Block) -> Floats:
        """Return (1, point); NaN before a curve's first reading and after its last."""
        return self.online.p_values(self.measurer, self.expectation.phases, block)[None]
