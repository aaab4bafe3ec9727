"""The usual band: where the readings of good cycles lie around the template.

It is taken from the cycles' own errors, at each knot of their component's time. The
model's noise would not do: it is fitted to predict a reading from those before it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._typing import Floats
from ..cycles import interpolate
from .measures.aligned import AlignedCycles
from .measures.measurer import Measurer
from .measures.phases import template_and_spreads
from .measures.table import MeasureTable
from .statistics import nanquantiles

_OUTSIDE = 0.025  # of the readings, on each side
_FEWEST = 3  # cycles that must show a knot


class Course(NamedTuple):
    """What is expected of some cycles, (point, channel)."""

    usual: Floats
    below: Floats  # how far the band reaches
    above: Floats


@dataclass(frozen=True)
class Band:
    """Of each of the band's columns; NaN where too few cycles show it."""

    centres: Floats
    reaches: Floats  # (2, column): below and above

    @classmethod
    def of(cls, table: MeasureTable, measurer: Measurer) -> Self:
        """Take the median of good cycles' errors, and conformal quantiles around it."""
        columns = measurer.columns
        errors = table.values[:, columns.band]
        least_reaches = measurer.settings.resolution * columns.resolutions[columns.band]
        counts = (~np.isnan(errors)).sum(axis=0)
        shares = ((_OUTSIDE * (counts + 1) - 1) / (counts - 1).clip(1)).clip(0)
        lows, centres, highs = nanquantiles(errors, [shares, 0.5, 1 - shares])
        centres = np.where(counts >= _FEWEST, centres, np.nan)
        reaches = centres - lows, highs - centres
        return cls(centres, np.maximum(reaches, least_reaches))

    @classmethod
    def modelled(cls, measurer: Measurer) -> Self:
        """Take two standard deviations of the model, for a file that has no band."""
        spreads = np.concatenate(
            [
                template_and_spreads(model.component, model.knots)[1].ravel()
                for model in measurer.phase_models
            ]
        )
        return cls(np.zeros(len(spreads)), np.tile(2 * spreads, (2, 1)))

    def along(
        self, measurer: Measurer, k: int, cycles: AlignedCycles, shifts: Floats
    ) -> Course:
        """Warp it to cycles of component `k`, with `shifts` by (curve, column)."""
        knots, block = measurer.phase_models[k].knots, cycles.block
        centres = measurer.at_knots(self.centres + shifts, k)
        places = np.nan_to_num(cycles.places)
        usual = [
            interpolate(knots, _bridged(knots, of_curve), times)
            for of_curve, times in zip(
                centres, np.split(places, block.starts[1:-1]), strict=True
            )
        ]
        below, above = (
            interpolate(knots, _bridged(knots, reaches), places)
            for reaches in measurer.at_knots(self.reaches, k)
        )
        return Course(cycles.templates + np.vstack(usual), below, above)


def _bridged(knots: Floats, table: Floats) -> Floats:
    """Fill the gaps of (knot, channel) by lines; an empty channel is 0."""
    filled, is_known = np.nan_to_num(table), ~np.isnan(table)
    for c in np.flatnonzero(is_known.any(axis=0) & ~is_known.all(axis=0)):
        filled[:, c] = np.interp(knots, knots[is_known[:, c]], table[is_known[:, c], c])
    return filled
