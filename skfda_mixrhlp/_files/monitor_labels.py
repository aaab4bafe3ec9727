"""What a monitor keeps in its user's terms: conditions, and the cycles set aside."""

from dataclasses import astuple
from typing import Any

from .._input.conditions import Condition, ConditionCoding
from .._output.findings import set_aside_array
from .errors import require
from .fields import Names, bools, count
from .records import Converted, OrNone, Record, Since


def _coding(stored: dict[str, Any]) -> ConditionCoding:
    levels, conditions = list(stored["levels"]), []
    for name, (n_levels, low, high) in zip(
        stored["names"], stored["sizes"], strict=True
    ):
        require(low <= high and n_levels <= len(levels), "condition_sizes are wrong")
        kept = tuple(levels[:n_levels]) or None
        conditions.append(Condition(name, kept, float(low), float(high)))
        del levels[:n_levels]
    return ConditionCoding(tuple(conditions))


def _coding_fields(coding: ConditionCoding) -> dict[str, Any]:
    names, levels, lows, highs = zip(*map(astuple, coding.conditions), strict=True)
    return {
        "names": names,
        "sizes": list(
            zip((len(known or ()) for known in levels), lows, highs, strict=True)
        ),
        "levels": [level for known in levels for level in known or ()],
    }


_CODING = Converted(
    Record(
        dict,
        names=Names("condition_names"),
        sizes=Names("condition_sizes"),  # the number of levels, and the range
        levels=Names("condition_levels"),
    ),
    to_file=_coding_fields,
    from_file=_coding,
)
_SET_ASIDE = Converted(
    Record(
        dict,
        {"training_cycle": count("n_training_cycles", "number of training cycles")},
        flags=bools("set_aside(training_cycle)", "whether it was taken for a fault"),
        names=OrNone(Names("training_cycle_names")),
    ),
    to_file=lambda array: {
        "flags": array.values,
        "names": array.get_index("curve").tolist() if "curve" in array.coords else None,
    },
    from_file=lambda stored: set_aside_array(**stored),
)
CODING = Since(
    4, OrNone(_CODING, bools("has_conditions", "whether it needs any")), None
)
SET_ASIDE = Since(
    4,
    OrNone(_SET_ASIDE, bools("has_set_aside", "whether those cycles are known")),
    None,
)
