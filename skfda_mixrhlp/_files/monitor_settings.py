"""A monitor's tuning and the names of its measures, which format 3 did not store."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._engine.monitoring import MonitorSettings
from .errors import require
from .fields import Field, Lengths, Names, Scope
from .reader import Reader
from .records import Since
from .writer import Writer

# Format 3 stored no tuning. This is what its monitors had, whatever the defaults are.
_FORMAT_3_SETTINGS = MonitorSettings(
    allows_for_logger=False,
    caps_roughness=False,
    puts_causes_first=False,
    longest_gap=1e4,
    part_readings=8.0,
    most_parts=24,
    resolution=0.15,
    spike_height=10.0,
    linked_share=0.3,
    link_ridge=0.02,
    n_zones=4,
    zone_parts=1,
    has_zone_extremes=True,
    n_thresholds=4,
    most_cells=2048,
    longest_cycle=4,
    zone_coverage=0.9,
    least_size=1e-3,
    least_share_spread=0.0,
    fill_distance=5.0,
    stuck_time=0.05,
    silent_time=0.4,
    fewest_repeats=6,
    sensor_strength=12.0,
    ridge=0.01,
    n_imputations=6,
    most_examples=256,
    skip_spread=0.1,
    total_weight=0.8,
    most_loudness=1.7,
    norm_order=6,
    handicap=5.0,
    most_handicap=6.0,
    shape_weight=0.4,
    share_weight=0.5,
    clear_strength=3.0,
    rare_share=0.05,
    suspect_score=3.5,
    # Format 3 had no use for these, since its monitors cannot be updated.
    kind_distance=1.1,
    kind_separation=2.5,
    false_discoveries=0.01,
    n_recent=9,
    most_rows=200,
    refit_interval=40,
    most_verdicts=1000,
    most_pictured=50,
    most_exemplars=32,
    noise_score=1.5,
    set_aside_tolerance=0.45,
    confirmed_tolerance=0.8,
    realign_interval=20,
    drift_windows=(5, 10, 20, 40),
    drift_level=3e-4,
    ewma_spans=(4, 16, 64),
    ewma_clip=3.0,
    exit_probability=1e-3,
    skip_probability=1e-2,
    fastest_pace=0.7,
    most_gap_steps=64,
    sure_probability=0.99,
)
_FORMAT_3_MEASURES = (
    *("duration", "total", "skipped", "roughness", "level"),
    *("linked level", "linked spread", "part level", "part roughness"),
)


class _Settings(Field):
    """A JSON attribute, so that a new setting needs no declaration."""

    def write(self, writer: Writer, value: Any, scope: Scope) -> Lengths:
        writer.json("monitor_settings", asdict(value))
        return {}

    def read(self, reader: Reader, scope: Scope) -> MonitorSettings:
        stored = reader.json("monitor_settings", dict)
        for name, value in stored.items():
            kind = type(getattr(_FORMAT_3_SETTINGS, name))
            stored[name] = kind(value)
            require(
                all(0 <= number <= 1e4 for number in np.ravel(value)),
                f"{name} in monitor_settings must be from 0 to 10000",
            )
        return replace(_FORMAT_3_SETTINGS, **stored)


SETTINGS = Since(4, _Settings(), before=_FORMAT_3_SETTINGS)
MEASURE_NAMES = Since(4, Names("phase_measures"), before=_FORMAT_3_MEASURES)
