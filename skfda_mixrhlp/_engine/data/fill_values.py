"""The numbers that loggers write for a missing reading."""

import numpy as np

from ..._typing import Bools, Floats

_NINES = [10.0**n - 10.0**-d for n in range(2, 10) for d in range(5)]
_INTEGER_LIMITS = [127, 128, 255, 32767, 32768, 65535, 2**31, 2**32]
_SIZES = np.sort([*_NINES, *_INTEGER_LIMITS])
_HUGE = 1e19  # netCDF's and CMIP's fill values lie above


def is_fill_number(values: Floats) -> Bools:
    """Tell which values are such a number, of either sign, to single precision."""
    sizes = np.abs(values)
    nearest = _SIZES.take(np.searchsorted(_SIZES, sizes * (1 - 1e-7)), mode="clip")
    return (np.abs(sizes - nearest) < 1e-7 * nearest) | (sizes > _HUGE)
