"""Draw observed curves, with their gaps."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._engine.data import Piece
from .._output.warping import curve_by_curve
from .._typing import Floats
from ._time_axis import TimeAxis

# A line bridges a gap of up to this many of the curve's usual steps.
_LONGEST_BRIDGE = 3


def draw_curves(
    ax: Axes,
    curves: Piece,
    channel: int,
    time_axis: TimeAxis,
    *,
    colour: str,
    alpha: float,
    width: float = 0.7,
) -> LineCollection:
    """Draw one channel of some curves as a single collection."""
    stretches = [
        np.column_stack([time_axis(times), values])
        for times, values in _stretches(curves, channel)
        if len(times)
    ]
    lines = LineCollection(
        [stretch for stretch in stretches if len(stretch) > 1],
        colors=colour,
        alpha=alpha,
        linewidths=width,
        zorder=1,
        gid="curves",
    )
    ax.add_collection(lines)
    if lone := [stretch[0] for stretch in stretches if len(stretch) == 1]:
        x, y = np.transpose(lone)
        ax.plot(x, y, ".", color=colour, alpha=alpha, ms=3, zorder=1, gid="lone points")
    ax.autoscale_view()
    return lines


def opacity(n_curves: int) -> float:
    """Return an alpha at which so many curves do not hide what is drawn on them."""
    return float(np.clip(2.2 / np.sqrt(max(n_curves, 1)), 0.05, 0.7))


def values_of(curve: Piece) -> Floats:
    """Return the values of a single curve, (time, channel)."""
    return np.asarray(curve.values, dtype=float).reshape(-1, curve.n_channels)


def _stretches(curves: Piece, channel: int) -> Iterator[tuple[Floats, Floats]]:
    """Yield the times and values of each unbroken run of observed points."""
    for times, all_values in curve_by_curve(curves):
        values = all_values[:, channel].astype(float)
        seen = np.flatnonzero(~np.isnan(values))
        steps = np.diff(seen)
        usual = np.median(steps) if len(steps) else 1
        for run in np.split(seen, np.flatnonzero(steps > _LONGEST_BRIDGE * usual) + 1):
            yield times[run], values[run]
