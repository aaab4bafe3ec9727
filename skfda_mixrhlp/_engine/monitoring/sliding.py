"""The kernel that slides local shapes along one curve."""

import numpy as np

from ..._typing import Floats
from ..runtime import kernel
from ..shapes import SHAPES

N_ZONES = 4  # more would place a finding better, and suffer more from shifts in time
N_TAPS = SHAPES.shape[1]
_LANES = 32  # room for the shapes, in whole vectors
WHOLE = 0.9  # the share of its usual readings and windows that a zone needs


@kernel
def slide(
    values: Floats,
    seen: Floats,
    n_cells: int,
    least: Floats,
    shapes: Floats,
    thresholds: Floats,
    sizes: Floats,
    shares: Floats,
) -> None:
    """Fill one curve's `sizes` and `shares`. It holds its value past both ends."""
    last, n_widths = values.shape[1] - 1, thresholds.shape[1]
    margin = N_TAPS << n_widths
    sums, marks = np.zeros(n_cells + 2 * margin + 1), np.zeros(n_cells + 2 * margin + 1)
    # The shapes lie along vectors. `totals` has their sizes, then each threshold's.
    n_shapes, n_levels = thresholds.shape[2:]
    taps, totals = np.zeros(N_TAPS), np.zeros((1 + n_levels) * _LANES)
    weights, limits = np.zeros(N_TAPS * _LANES), np.zeros(n_levels * _LANES)
    responses = np.zeros(_LANES)
    for s in range(n_shapes):
        for k in range(N_TAPS):
            weights[k * _LANES + s] = shapes[s, k]
    n_lanes = np.uintp(len(responses))
    for c in range(len(values)):
        for j in range(n_cells + 2 * margin):
            cell = min(max(j - margin, 0), last)
            sums[j + 1] = sums[j] + values[c, cell]
            is_beyond = j < margin or j >= margin + n_cells
            marks[j + 1] = marks[j] + (
                is_beyond or seen[c, cell] * (j - margin <= last)
            )
        for w in range(n_widths):
            width = 1 << w
            for s in range(n_shapes):
                for t in range(n_levels):
                    limits[t * _LANES + s] = thresholds[c, w, s, t]
            for z in range(N_ZONES):
                n_tried, n_used = 0, 0
                begin = (z * n_cells + N_ZONES - 1) // N_ZONES
                stop = ((z + 1) * n_cells + N_ZONES - 1) // N_ZONES
                # Wide windows that nearly coincide say the same.
                for cell in range(begin, stop, max(width // 4, 1)):
                    j, n_tried = cell + margin - N_TAPS * width // 2, n_tried + 1
                    n_read = marks[j + N_TAPS * width] - marks[j]
                    # A line across half a tap changes little.
                    if n_read + width // 2 < least[c] * N_TAPS * width:
                        continue
                    n_used += 1
                    for k in range(N_TAPS):
                        taps[k] = (
                            sums[j + (k + 1) * width] - sums[j + k * width]
                        ) / width
                    for lane in range(n_lanes):
                        response = 0.0
                        for k in range(N_TAPS):
                            response += weights[np.uintp(k * _LANES) + lane] * taps[k]
                        responses[lane] = response
                        totals[lane] += abs(response)
                    for row in range(np.uintp(0), np.uintp(len(limits)), n_lanes):
                        for lane in range(n_lanes):
                            is_above = responses[lane] > limits[row + lane]
                            totals[n_lanes + row + lane] += 1.0 if is_above else 0.0
                scale = 1 / n_used if n_used > WHOLE * least[c] * n_tried else np.nan
                for s in range(n_shapes):
                    sizes[c, w, z, s] = scale * totals[s]
                    for t in range(n_levels):
                        shares[c, w, z, s, t] = scale * totals[(t + 1) * _LANES + s]
                for place in range(len(totals)):
                    totals[place] = 0.0
