"""The measures that are taken in phases.

A new monitor takes them all. A saved one lists its own, so none may be removed.
"""

from .durations import DURATION, SKIPPED, TOTAL
from .extremes import HIGHEST, LOWEST
from .levels import LEVEL, PART_LEVEL
from .links import LINKED_LEVEL, LINKED_SPREAD
from .peaks import DIP, PEAK
from .roughness import PART_ROUGHNESS, ROUGHNESS

PHASE_MEASURES = {
    measure.kind.name: measure
    for measure in (
        DURATION,
        TOTAL,
        SKIPPED,
        ROUGHNESS,
        LEVEL,
        LINKED_LEVEL,
        LINKED_SPREAD,
        PART_LEVEL,
        PART_ROUGHNESS,
        PEAK,
        DIP,
        HIGHEST,
        LOWEST,
    )
}
