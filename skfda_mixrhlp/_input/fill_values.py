"""Notice a stand-in for a missing reading, which a model without outliers believes."""

import re

import numpy as np

from .._engine.data import ChunkedCurves, Curves
from .warn import warn_user

_LOOKED_AT = 2**12  # values, to learn what is ordinary
_NINES = re.compile(r"9{2,}(\.9*)?")
_LIMITS = {127, 128, 255, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1}
_FAR_IF_FAMILIAR, _FAR = 5.0, 1e4  # in ranges of the ordinary values


def warn_of_fill_values(curves: Curves, owner: str) -> None:
    """Name an extreme that is absurd, or that is a usual fill value and far out."""
    if isinstance(curves, ChunkedCurves):  # not worth a pass over the disk
        return
    for channel in np.moveaxis(curves.values, -1, 0):
        ends = np.fmin.reduce(channel, None), np.fmax.reduce(channel, None)
        places = (np.arange(_LOOKED_AT) * 0.6180339887 % 1 * channel.size).astype(int)
        some = channel.flat[np.unique(places)].astype(float)
        some = some[
            ~np.isnan(some) & (some != float(ends[0])) & (some != float(ends[1]))
        ]
        if len(some) < 10:
            continue
        low, high = np.quantile(some / 4, [0.02, 0.98])  # no difference overflows
        for value in map(float, ends):
            far = _FAR_IF_FAMILIAR if _is_familiar(value) else _FAR
            if max(low - value / 4, value / 4 - high) / far > high - low > 0:
                warn_user(
                    f"X holds the value {value:g}, which looks like a fill value, and "
                    f"this {owner} takes every value for a reading. Replace it with "
                    'NaN, or use a MixRHLP model with noise="auto", which allows for '
                    "bad readings."
                )
                return


def _is_familiar(value: float) -> bool:
    return abs(value) in _LIMITS or bool(_NINES.fullmatch(f"{abs(value):.7g}"))
