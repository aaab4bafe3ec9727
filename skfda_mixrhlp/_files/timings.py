"""Each kind of timing that a mixture may have. Its noise has been read before."""

import numpy as np

from .._engine.cycles import (
    MOST_CELLS,
    AlignmentHMM,
    CompleteCommonTiming,
    Durations,
    IndividualTiming,
    Variation,
)
from .._engine.paper import CommonTiming
from .._engine.retired import pulled_hmm
from .._typing import Floats
from .checks import (
    HUGE,
    INCREASING,
    INCREASING_FROM_ZERO,
    MAGNITUDE,
    MODERATE,
    SCALE,
    SHARE,
    between,
    index_of,
    must,
)
from .errors import require
from .fields import Computed, Group, Scope
from .records import Converted, OneOf, Record, Rows, Since, as_tuple

_MOST_TICKS = 1e9  # for which the kernels are given room
_TICKS = between(-_MOST_TICKS, _MOST_TICKS)
_CELL = between(0, MOST_CELLS)


def _knots(scope: Scope) -> Floats:
    """Return the times of a component's cells, which are the knots of its noise."""
    noise = scope.values["noise"]
    require(
        isinstance(noise, Variation), "an individual timing needs the noise 'variation'"
    )
    knots = noise.profiles[scope.rows["component"]].knots
    require(
        2 <= len(knots) <= MOST_CELLS,
        f"an alignment HMM must have from 2 to {MOST_CELLS} cells",
    )
    return knots


def _are_statistics(measured: Floats) -> bool:
    known = np.nan_to_num(measured, posinf=np.inf)
    most = [_MOST_TICKS] * 3 + [1]
    return known.shape[1] == 4 and bool(((known >= 0) & (known <= most)).all())


def _check_hmm(hmm: AlignmentHMM) -> None:
    require(
        (hmm.edges[:-1] < hmm.knots).all() and (hmm.knots < hmm.edges[1:]).all(),
        "phased_edges must lie around variation_profile_knots",
    )
    require(
        hmm.horizon[0] <= hmm.origin <= hmm.horizon[1],
        "phased_origin must lie within phased_horizon",
    )
    require(
        max(hmm.start_cell, hmm.end_cell) < len(hmm.knots),
        "phased_start_cell and phased_end_cell must lie among the cells",
    )
    require(
        hmm.is_complete or hmm.durations.skips[-1] == 0,
        "phased_skips must end with 0 unless cycles are complete",
    )


def _check_individual(timing: IndividualTiming) -> None:
    require(
        len({hmm.is_complete for hmm in timing.hmms}) == 1,
        "phased_abort must be 0 for all components or for none",
    )


def _retired_hmm(knots: Floats, times: Floats, **numbers: float) -> AlignmentHMM:
    require(np.array_equal(times, knots), "clock_times must equal variation_knots")
    return pulled_hmm(knots, **numbers)


_regime = Group("phased_", "phased component regime")
_DURATIONS = Record(
    Durations,
    usual=_regime.floats(
        "usual", "usual duration in ticks", between(1e-3, _MOST_TICKS)
    ),
    looseness=_regime.floats("looseness", "factor of the duration's variance", SCALE),
    carry=_regime.floats("carry", "ticks gained for each of a late start", MODERATE),
    skips=_regime.floats("skips", "probability of a skip", between(0, 1 - 1e-12)),
)
_hmm = Group("phased_", "phased component")
_MEASURED = _hmm.floats(
    "measured(regime, statistic)",
    "median, 5% and 95% points in ticks; share skipped",
    must("hold three durations and a share", _are_statistics),
    finite=False,
)
_HMM = Record(
    AlignmentHMM,
    {
        "variation_knot": lambda scope: len(_knots(scope)),
        "cell_edge": lambda scope: len(_knots(scope)) + 1,
        "regime": _hmm.count("n_regimes", "number of regimes", most="variation_knot"),
        "bound": 2,
        "statistic": None,
    },
    knots=Computed(_knots),
    firsts=_hmm.ints(
        "firsts(regime)", "first cell", index_of("variation_knot"), INCREASING_FROM_ZERO
    ),
    edges=_hmm.floats("edges(cell_edge)", "scaled times between the cells", MODERATE),
    expected_ticks=_hmm.floats(
        "dues(variation_knot)", "tick at which a cell is expected", _TICKS, INCREASING
    ),
    durations=_DURATIONS,
    origin=_hmm.floats("origin", "tick of the first time", between(0, _MOST_TICKS)),
    horizon=as_tuple(
        _hmm.floats("horizon(bound)", "ticks past which it halts", _TICKS, INCREASING)
    ),
    start_cell=_hmm.floats("start_cell", "cell at which a usual curve begins", _CELL),
    end_cell=_hmm.floats("end_cell", "its cell at the last training time", _CELL),
    start_spread=_hmm.floats("start_spread", "spread of the start, in cells", SCALE),
    move_variance=_hmm.floats("jitter", "variance of a move of one cell", MAGNITUDE),
    pull=_hmm.floats("pull", "share of pace lost for each tick of lead", MAGNITUDE),
    slowest=_hmm.floats("slowest", "least cells for each tick", between(1 / HUGE, 1)),
    early=_hmm.floats("early", "probability of leaving a regime early", SHARE),
    abort=_hmm.floats("abort", "probability of stopping at any tick", between(0, 0.5)),
    negligible=_hmm.floats("negligible", "pruning threshold", between(1e-200, 1e-6)),
    tempering=_hmm.floats("caution", "likelihood tempering, from 0 to 1", SHARE),
    measured=Converted(
        _MEASURED,
        to_file=lambda table: np.full((1, 4), np.nan) if table is None else table,
        from_file=lambda table: None if np.isnan(table).all() else table,
    ),
    check=_check_hmm,
)

# Format 2 had one for all components. It is saved again as an `_HMM`.
_row = Group("clock_", "clock")
_RETIRED_HMM = Record(
    _retired_hmm,
    {"clock_cell": _row.count("n_cells", "number of cells", 2, MOST_CELLS)},
    knots=Computed(_knots),
    times=_row.floats("times(clock_cell)", "their scaled times: the noise's knots"),
    origin=_row.floats("origin", "cell of the first time", index_of("clock_cell")),
    start_spread=_row.floats("start_spread", "spread of the start, in cells", SCALE),
    move_variance=_row.floats("pace_spread", "variance of a move", MAGNITUDE),
    pull=_row.floats("pull", "share of pace lost for each cell of lead", MAGNITUDE),
)

_row = Group("timetable_", "timetable")
_TIMETABLE = Record(
    CompleteCommonTiming,
    ends=_row.floats("end(component)", "median scaled time of the end", MODERATE),
    spreads=_row.floats("spread(component)", "scale of its Student's t", SCALE),
    tick=_row.floats("tick", "scaled time from one reading to the next", SCALE),
)

_KINDS = {
    "common": Record(CommonTiming),
    "timetable": _TIMETABLE,
    "phased": Record(
        IndividualTiming, hmms=Rows("component", _HMM, tuple), check=_check_individual
    ),
    "individual": Record(IndividualTiming, hmms=Rows("component", _RETIRED_HMM, tuple)),
}
TIMING = Since(
    2, OneOf("timings", "mixture", _KINDS, {"individual": "clock"}), CommonTiming()
)
