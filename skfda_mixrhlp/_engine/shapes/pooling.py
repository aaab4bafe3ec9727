"""Convolve one cycle with the filters, and pool their responses in zones of its time.

`counting` does the like for many curves on one grid, which it takes side by side. A
cycle has a length and zones of its own, so here the filters go side by side instead.
"""

import numpy as np

from ..._typing import Floats
from ..runtime import kernel
from .filters import N_TAPS

_LANES = 32  # room for the filters, in whole vectors


@kernel
def pool_responses(
    values: Floats,
    is_read: Floats,
    n_cells: int,
    least_read: Floats,
    zone_coverage: float,
    filters: Floats,
    thresholds: Floats,
    sizes: Floats,
    shares: Floats,
) -> None:
    """Fill `sizes` and `shares` for one cycle, which holds its value past both ends.

    Parameters
    ----------
    values, is_read : (channel, cell)
        With gaps bridged; and 1 where a cell has a reading, else 0.
    n_cells : int
        The cells that are shared among the zones. Those after `values` are unread.
    least_read : (channel,)
        The share of its cells that a window needs to have readings in.
    zone_coverage : float
        Times `least_read`, the share of its windows that a zone needs; else it is NaN.
    filters : (filter, tap)
    thresholds : (channel, width, filter, threshold)
        At width w, a tap is the mean of 2**w cells.
    sizes : (channel, width, zone, filter)
        The mean absolute response.
    shares : (channel, width, zone, filter, threshold)
        The share of the responses that lie above each threshold.
    """
    last = values.shape[1] - 1
    n_widths, n_filters, n_thresholds = thresholds.shape[1:]
    n_zones = sizes.shape[2]
    margin = N_TAPS << n_widths
    value_sums = np.zeros(n_cells + 2 * margin + 1)
    read_sums = np.zeros(n_cells + 2 * margin + 1)
    taps = np.zeros(N_TAPS)
    # These have a lane for each filter. `totals` has the sizes, then each threshold's.
    responses = np.zeros(_LANES)
    weights = np.zeros(N_TAPS * _LANES)
    limits = np.zeros(n_thresholds * _LANES)
    totals = np.zeros((1 + n_thresholds) * _LANES)
    n_lanes = np.uintp(len(responses))
    for f in range(n_filters):
        for k in range(N_TAPS):
            weights[k * _LANES + f] = filters[f, k]
    for c in range(len(values)):
        for j in range(n_cells + 2 * margin):
            cell = min(max(j - margin, 0), last)
            value_sums[j + 1] = value_sums[j] + values[c, cell]
            is_beyond = j < margin or j >= margin + n_cells
            read_sums[j + 1] = read_sums[j] + (
                is_beyond or is_read[c, cell] * (j - margin <= last)
            )
        for w in range(n_widths):
            width = 1 << w
            for f in range(n_filters):
                for t in range(n_thresholds):
                    limits[t * _LANES + f] = thresholds[c, w, f, t]
            for z in range(n_zones):
                n_tried = n_used = 0
                begin = (z * n_cells + n_zones - 1) // n_zones
                stop = ((z + 1) * n_cells + n_zones - 1) // n_zones
                # Wide windows that nearly coincide say the same.
                for cell in range(begin, stop, max(width // 4, 1)):
                    j = cell + margin - N_TAPS * width // 2
                    n_tried += 1
                    n_read = read_sums[j + N_TAPS * width] - read_sums[j]
                    # A line across half a tap changes little.
                    if n_read + width // 2 < least_read[c] * N_TAPS * width:
                        continue
                    n_used += 1
                    for k in range(N_TAPS):
                        first = j + k * width
                        taps[k] = (
                            value_sums[first + width] - value_sums[first]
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
                is_covered = n_used > zone_coverage * least_read[c] * n_tried
                scale = 1 / n_used if is_covered else np.nan
                for f in range(n_filters):
                    sizes[c, w, z, f] = scale * totals[f]
                    for t in range(n_thresholds):
                        shares[c, w, z, f, t] = scale * totals[(t + 1) * _LANES + f]
                for place in range(len(totals)):
                    totals[place] = 0.0
