"""A digest of what loading uses, which survives being rewritten by xarray."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray


def checksum(texts: Mapping[str, str], arrays: Mapping[str, NDArray[Any]]) -> str:
    """Digest attributes and variables, whatever their order and storage."""
    digest = sha256()
    for name, text in sorted(texts.items()):
        digest.update(f"{name}\0{text}\0".encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}\0{','.join(map(str, array.shape))}\0".encode())
        if array.dtype.kind == "f":  # NaN has many bit patterns
            array = np.where(np.isnan(array), np.nan, array)
        digest.update(array.astype(f"<{array.dtype.kind}8").tobytes())
    return digest.hexdigest()
