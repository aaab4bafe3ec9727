"""Each kind of timing. A reader is given its mixture's regimes and noise."""

import numpy as np

from .._engine.cycles import MOST_CELLS, Individual, Variation, variation_of
from .._engine.paper import Common, Parameters, Timing
from .errors import require
from .kinds import Kind, Kinds
from .reader import Reader
from .schema import HUGE
from .writer import Writer


def _write_individual(writer: Writer, clock: Individual) -> None:
    writer.append(
        clock_n_cells=len(clock.knots),
        clock_times=clock.knots,
        clock_origin=clock.origin,
        clock_start_spread=clock.start_spread,
        clock_pace_spread=clock.pace_spread,
        clock_pull=clock.pull,
    )


def _individual(reader: Reader, row: int, mixture: Parameters) -> Individual:
    require(
        isinstance(mixture.noise, Variation),
        "an individual timing needs the noise 'variation'",
    )
    # The kernels' work arrays have room for so many cells, and for the steps from
    # an origin among them.
    n_cells = reader.count("clock_n_cells", row, 2, MOST_CELLS)
    knots = variation_of(mixture).knots
    require(
        np.array_equal(reader.part("clock_times", row, n_cells), knots),
        "clock_times must equal variation_knots",
    )
    return Individual(
        knots=knots,
        origin=float(reader.between(0, n_cells - 1, "clock_origin", row)),
        start_spread=float(reader.between(1 / HUGE, HUGE, "clock_start_spread", row)),
        pace_spread=float(reader.between(0, HUGE, "clock_pace_spread", row)),
        pull=float(reader.between(0, HUGE, "clock_pull", row)),
    )


TIMINGS = Kinds[Timing](
    "timings",
    common=Kind(Common, lambda *_: None, lambda *_: Common()),
    individual=Kind(Individual, _write_individual, _individual),
)
