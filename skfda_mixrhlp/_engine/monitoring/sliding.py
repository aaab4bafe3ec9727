"""The kernel that slides local shapes along one curve."""

import numpy as np

from ..._typing import Floats
from ..runtime import kernel
from ..shapes import SHAPES

N_ZONES = 4  # more would place a finding better, and suffer more from shifts in time
N_TAPS = SHAPES.shape[1]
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
    taps = np.zeros(N_TAPS)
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
                    for s in range(len(shapes)):
                        response = 0.0
                        for k in range(N_TAPS):
                            response += shapes[s, k] * taps[k]
                        sizes[c, w, z, s] += abs(response)
                        for t in range(thresholds.shape[3]):
                            shares[c, w, z, s, t] += response > thresholds[c, w, s, t]
                scale = 1 / n_used if n_used > WHOLE * least[c] * n_tried else np.nan
                for s in range(len(shapes)):
                    sizes[c, w, z, s] *= scale
                    for t in range(thresholds.shape[3]):
                        shares[c, w, z, s, t] *= scale
