"""What the name of a column or a dimension says about its role."""

import re
from typing import Any

_TIME = "t|time|timestamp|datetime|timepoint|ds"
_AXIS = (
    "date|year|month|week|day|hour|minute|second|sec|ms|step|elapsed|age|lag|"
    "depth|distance|frequency|wavelength|wavenumber"
)
_CURVE = (
    "id|curve|series|instance|case|recording|run|trial|subject|patient|customer|"
    "name|meter|sensor|device|station|site|channel|ch"
)
_LABEL = "label|class|target|y|group|category|cluster"


def names_time(name: Any) -> bool:
    """Tell whether a name says time itself, as "time" and "Time (s)" do."""
    return _has_word(name, _TIME)


def names_axis(name: Any) -> bool:
    """Tell whether a name says time, or something else that curves run along."""
    return _has_word(name, f"{_TIME}|{_AXIS}")


def names_curves(name: Any) -> bool:
    """Tell whether a name says what tells curves apart, as "meter_id" does."""
    return _has_word(name, _CURVE) and not names_time(name)


def names_ids(name: Any) -> bool:
    """Tell whether a column surely holds ids, where "sensor" might hold readings."""
    return _has_word(name, "id|name|curve|subject|patient")


def names_labels(name: Any) -> bool:
    return _has_word(name, _LABEL)


def _has_word(name: Any, choices: str) -> bool:
    if not isinstance(name, str):
        return False
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    # One letter says little beside other words, and "T" may be a temperature.
    words = [w for w in words if len(w) > 1 or (w == words[0] and w.islower())]
    return any(re.fullmatch(f"({choices})s?", word.lower()) for word in words)
