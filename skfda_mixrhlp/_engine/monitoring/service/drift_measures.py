"""The measures that are charted for drift, taken from the table of all measures.

They are those of the phases, the mean of each group of local shapes, and whether each
sensor has a fault. The last two tell of a change that no phase shows.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._typing import Bools, Floats, Ints
from ...shapes import N_TAPS
from ..measures.measurer import Measurer
from ..measures.table import Columns, Kind, Scale, View

# A change of one of these is plain to its owner, and moves many of the others.
_PLAIN = "duration", "skipped", "level", "roughness", "fill", "stuck", "silent", "moved"


@dataclass(frozen=True)
class DriftMeasures:
    """Local shapes come first, then phases, then sensors, as in the table."""

    measurer: Measurer

    @cached_property
    def columns(self) -> Columns:
        table = self.measurer.columns
        shapes = table.take(table.group_starts[self._is_zoned])
        zones = np.arange(len(shapes)) % self.measurer.settings.n_zones
        kinds = np.array(list(map(_of_zone, shapes.kinds, zones.tolist())))
        phases = table.of_phases.take(self.phase_columns)
        others = Columns.join([phases, table.take(table.sensors)])
        shares = np.array(list(map(_as_share, others.kinds)))
        return Columns.join(
            [
                replace(shapes, kinds=kinds),
                replace(others, kinds=shares),
            ]
        )

    @cached_property
    def phase_columns(self) -> Ints:
        """Those that are charted, among the table's columns of phases.

        The jitter on a ramp is left to the local shapes: it changes with the alignment.
        """
        columns, models = self.measurer.columns.of_phases, self.measurer.phase_models
        is_charted = columns.views != View.PEAKS
        live = self.measurer.sensors.is_live.cumsum() - 1
        is_jitter = np.char.endswith(columns.names, "roughness")
        for k, model in enumerate(models):
            rows = is_jitter & (columns.components == k)
            places = columns.segments[rows], live[columns.channels[rows]]
            is_charted[rows] = ~model.is_ramp[places]
        return np.flatnonzero(is_charted)

    @cached_property
    def is_event(self) -> Bools:
        return self.columns.scales == Scale.INDICATOR

    @cached_property
    def is_plain(self) -> Bools:
        return np.isin(self.columns.names, _PLAIN)

    @cached_property
    def multiplicities(self) -> Floats:
        """Bonferroni's factor for a component. Plain measures get half of the risk."""
        is_first = self.columns.components <= 0
        n_plain = (self.is_plain & is_first & ~self.is_event).sum()
        return 2.0 * np.where(self.is_plain, n_plain, (~self.is_plain & is_first).sum())

    def values(self, table: Floats) -> Floats:
        """Return (curve, measure), given the values of a table of measures."""
        columns, starts = self.measurer.columns, self.measurer.columns.group_starts
        sums = np.add.reduceat(table[:, columns.shapes], starts, axis=1, dtype=float)
        means = sums / np.diff(starts, append=columns.shapes.stop)
        is_faulty = table[:, columns.sensors] > self.measurer.sensors.limits.ravel()
        phases = table[:, columns.phases][:, self.phase_columns]
        return np.hstack([means[:, self._is_zoned], phases, is_faulty])

    def unscaled(self, values: Floats, column: int) -> Floats:
        """Return one measure as a length, a value or a spread, but for an origin."""
        measure = self.columns.take(slice(column, column + 1))
        return measure.unscaled(values) / (
            N_TAPS**0.5 if measure.names == "size" else 1
        )

    @cached_property
    def _is_zoned(self) -> Bools:
        columns = self.measurer.columns
        return columns.names[columns.group_starts] != "share"


def _of_zone(kind: Kind, zone: int) -> Kind:
    place = f"around quarter {zone + 1} of the cycle"
    if kind.name != "size":
        return replace(kind, detail=f"{kind.detail} {place}")
    width = kind.detail[kind.detail.index("over") :]
    return replace(kind, detail=f"size of shapes {width}, {place}", scale=Scale.LOG)


def _as_share(kind: Kind) -> Kind:
    """Chart an event by how often it happens."""
    if kind.view != View.SENSORS and kind.scale != Scale.INDICATOR:
        return kind
    detail = f"share of cycles with this: {kind.detail}"
    return replace(kind, unit="share", detail=detail, scale=Scale.INDICATOR)
