"""Notice a stand-in for a missing reading, which a model without outliers believes."""

import numpy as np

from .._engine.data import ChunkedCurves, Curves, golden_sequence, is_fill_number
from .warn import warn_user

_LOOKED_AT = 2**12  # values, to learn what is ordinary
_FAR_IF_FAMILIAR, _FAR = 5.0, 1e4  # in ranges of the ordinary values


def warn_of_fill_values(curves: Curves, owner: str) -> None:
    """Name an extreme that is absurd, or that is a usual fill value and far out."""
    if isinstance(curves, ChunkedCurves):  # not worth a pass over the disk
        return
    for channel in np.moveaxis(curves.values, -1, 0):
        ends = np.fmin.reduce(channel, None), np.fmax.reduce(channel, None)
        places = (golden_sequence(_LOOKED_AT) * channel.size).astype(int)
        some = channel.flat[np.unique(places)].astype(float)
        some = some[
            ~np.isnan(some) & (some != float(ends[0])) & (some != float(ends[1]))
        ]
        if len(some) < 10:
            continue
        low, high = np.quantile(some / 4, [0.02, 0.98])  # no difference overflows
        for value in map(float, ends):
            far = _FAR_IF_FAMILIAR if is_fill_number(np.array(value)) else _FAR
            if max(low - value / 4, value / 4 - high) / far > high - low > 0:
                warn_user(
                    f"X holds the value {value:g}, which looks like a fill value, and "
                    f"this {owner} takes every value for a reading. Replace it with "
                    'NaN, or use a MixRHLP model with noise="auto", which allows for '
                    "bad readings."
                )
                return
