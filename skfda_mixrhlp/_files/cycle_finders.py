"""What a `CycleFinder` knows: its columns, and its ring or its rule for steps."""

from typing import Any

from .._engine.logs import (
    Baseline,
    Features,
    FittedRing,
    Margins,
    Ring,
    Sampling,
    StepRule,
)
from .._estimators.cycle_finder import FinderState
from .checks import MODERATE, NON_NEGATIVE, POSITIVE, SCALE, SHARE, between
from .errors import require
from .fields import Field, Group, Names
from .records import Converted, OrNone, Record

_FINDER = Group("finder_")
_MOST_ROWS = 10**8  # of a cycle; a window of the log holds several


def _check_ring(ring: Ring) -> None:
    require(ring.counts.sum() == ring.idle, "finder_cells must add up to the cells")


def _check_rule(rule: StepRule) -> None:
    steps = [*rule.idle, *rule.firsts, *rule.lasts, *rule.required, *rule.returning]
    require(all(isinstance(step, str) for step in steps), "steps must be text")


def _column(name: str) -> Field:
    """Declare one column's name, or None."""

    def only(names: tuple[Any, ...]) -> Any:
        require(len(names) == 1, f"{name} must have one entry")
        return names[0]

    return Converted(Names(name), lambda column: (column,), only)


_RING = Record(
    Ring,
    {
        "recipe": None,
        "ring_state": None,
        "ring_feature": lambda scope: 2 * scope.length("channel"),
    },
    check=_check_ring,
    means=_FINDER.floats(
        "means(ring_state, ring_feature)",
        "levels and slopes of each cell, idling, any activity and standing still",
        MODERATE,
    ),
    scales=_FINDER.floats("scales(ring_state, ring_feature)", "their scales", SCALE),
    is_used=_FINDER.bools("is_used(ring_feature)", "whether it follows the cycle"),
    counts=_FINDER.count("cells(recipe)", "cells of each chain", 2, "ring_state"),
    lengths=_FINDER.floats(
        "lengths(recipe)", "rows of a usual cycle", between(1, _MOST_ROWS)
    ),
    gain=_FINDER.floats("gain", "log density that a row gains in its cell", SCALE),
    idles=_FINDER.bools("idles", "whether the ring has an idle state"),
    idle_share=_FINDER.floats(
        "idle_share", "share of cycles that follow idling", SHARE
    ),
)
_BASELINE = Record(
    Baseline,
    {"limit": 2},
    window=_FINDER.count("drift_window", "rows of the baseline", most=_MOST_ROWS),
    quantiles=_FINDER.floats("drift_quantiles(channel)", "its quantile, or 0", SHARE),
    limits=_FINDER.floats("drift_limits(channel, limit)", "its bounds", MODERATE),
)
_FITTED_RING = Record(
    FittedRing,
    ring=_RING,
    features=Record(
        Features,
        centres=_FINDER.floats("centres(channel)", "centre of the readings"),
        scales=_FINDER.floats("spreads(channel)", "scale of the readings", POSITIVE),
        baseline=_BASELINE,
        lag=_FINDER.count("lag", "rows over which a slope is taken", most=_MOST_ROWS),
    ),
    sampling=Record(
        Sampling,
        duration=_FINDER.floats("duration", "time of a usual cycle", NON_NEGATIVE),
        mean_step=_FINDER.floats("mean_step", "its mean step in time", NON_NEGATIVE),
        longest_step=_FINDER.floats("longest_step", "its longest step", NON_NEGATIVE),
    ),
    margins=Record(
        Margins,
        lead=_FINDER.ints("lead", "rows of a cycle before its chain", MODERATE),
        trail=_FINDER.ints("trail", "rows of a cycle after its chain", MODERATE),
        is_apart=_FINDER.bools("is_apart", "whether idling separates the cycles"),
    ),
)
_RULE = Record(
    StepRule,
    check=_check_rule,
    idle=Names("idle_steps"),
    firsts=Names("first_steps"),
    lasts=Names("last_steps"),
    required=Names("required_steps"),
    returning=Names("returning_steps"),
    is_sparse=_FINDER.bools("is_sparse", "whether steps are logged only on change"),
)
# Its scope needs the lengths of "time" and "channel".
FINDER_STATE = Record(
    FinderState,
    time=_column("time_column"),
    channels=OrNone(Names("value_columns")),
    step=_column("step_column"),
    ring=OrNone(_FITTED_RING, _FINDER.bools("has_ring", "whether it has a ring")),
    rule=OrNone(_RULE, _FINDER.bools("has_rule", "whether it reads steps")),
    template=OrNone(
        _FINDER.floats("template(time, channel)", "the usual cycle", finite=False)
    ),
)
