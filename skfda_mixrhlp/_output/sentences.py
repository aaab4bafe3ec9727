"""Findings as short sentences for a machine's owner."""

from typing import Any

import numpy as np
import pandas as pd

from .._engine.monitoring import Findings, Kind
from .._engine.paper import Fit
from .._input import Domain
from .findings import tabulated

_AMOUNTS = "{found}, usually {usual}"
_STRETCH = "from {start} to {end} in {phase}"
_JITTERED = "{channel} jittered by {found} between readings "
_SENTENCES = {
    "duration": "{phase} took " + _AMOUNTS,
    "age": "{phase} has run for {found}, and usually takes {usual}",
    "total": "the cycle took " + _AMOUNTS,
    "skipped": "{phase} was skipped",
    "unreached": "the cycle stopped before {phase}",
    "level": "{channel} averaged {found} in {phase}, usually {usual}",
    "part level": "{channel} averaged {found} " + _STRETCH + ", usually {usual}",
    "excursion": "{channel} averaged {found} " + _STRETCH + ", usually {usual}",
    "noisy stretch": _JITTERED + _STRETCH + ", usually {usual}",
    "linked level": "{channel} averaged {found} in {phase}, where the other channels "
    "suggest {usual}",
    "linked spread": "{channel} moved apart from the other channels in {phase}, by "
    + _AMOUNTS,
    "roughness": _JITTERED + "in {phase}, usually {usual}",
    "part roughness": _JITTERED + _STRETCH + ", usually {usual}",
    "peak": "{channel} rose to {found} at {time} in {phase}, usually {usual}",
    "dip": "{channel} fell to {found} at {time} in {phase}, usually {usual}",
    "cycle highest": "the highest {channel} was " + _AMOUNTS,
    "cycle lowest": "the lowest {channel} was " + _AMOUNTS,
    "mean": "{channel} averaged about {found} from {start} to {end}, usually {usual}",
    "fill": "{channel} read the fill value {found} at {start}",
    "moved": "{channel} read {found}, and is otherwise always {usual}",
    "stuck": "{channel} was stuck for {found} from {start}",
    "silent": "{channel} gave no reading for {found} from {start}",
}
_OTHERWISE = (
    "{channel} had an unusual course from {start} to {end} ({detail}: " + _AMOUNTS + ")"
)
_UNITS = ("d", 86400, 3), ("h", 3600, 3), ("min", 60, 3), ("s", 1, 1), ("ms", 1e-3, 0)


def sentences(findings: Findings, fit: Fit, domain: Domain) -> list[str]:
    """Say each finding."""
    table = tabulated(findings, np.zeros(len(findings.kind)), fit, domain)
    return [
        _sentence(kind, row, domain)
        for kind, row in zip(findings.kind, table.to_dict("records"), strict=True)
    ]


def channel_name(channel: Any, domain: Domain) -> str:
    """Name a channel in a sentence."""
    if isinstance(channel, str):
        return channel
    return f"channel {channel}" if domain.has_channels else "the signal"


def amounts(found: Any, usual: Any) -> tuple[str, str]:
    """Write two values with the digits that part them. Times name their unit once."""
    suffix = ""
    if isinstance(found, pd.Timedelta):
        found, usual = found.total_seconds(), usual.total_seconds()
        largest = max(abs(found), abs(usual))
        unit, length = next((u, s) for u, s, least in _UNITS if largest >= least * s)
        found, usual, suffix = found / length, usual / length, f" {unit}"
    size = np.nan_to_num(max(abs(found), abs(usual)))
    difference = np.nan_to_num(abs(found - usual)) or size
    digits = int(np.clip(np.ceil(np.log10(size / difference)) + 2, 2, 7)) if size else 2
    found, usual = (0.0 if abs(x) < 1e-5 * size else x for x in (found, usual))
    return _number(found, digits) + suffix, _number(usual, digits)


def _number(value: float, digits: int) -> str:
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0)
    return np.format_float_positional(value, decimals, trim="-")


def _moment(time: Any) -> str:
    if isinstance(time, pd.Timedelta):
        return amounts(time, time * 1.05)[0] if time else "the start"
    return _number(time, 3) if isinstance(time, float | int) else str(time)


def _sentence(kind: Kind, row: dict[Any, Any], domain: Domain) -> str:
    found, usual = amounts(row["found"], row["usual"])
    start, end = row["start"], row["end"]
    channel = channel_name(row["channel"], domain)
    if kind.name.startswith("cycle") and not isinstance(row["channel"], str):
        channel = f"reading of {channel}" if domain.has_channels else "reading"
    return _SENTENCES.get(kind.name, _OTHERWISE).format(
        phase=row.get("phase", f"regime {row['regime']}"),
        channel=channel,
        found=found,
        usual=usual,
        start=_moment(start),
        end=_moment(end),
        time=_moment(start + (end - start) / 2),
        detail=kind.detail,
    )
