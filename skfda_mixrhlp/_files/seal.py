"""A digest of the whole file, after the point at which HDF5 stops reading.

The HDF5 library can loop for ever or crash on a damaged file, so damage must be
found before it sees one. Other programs ignore the seal, and drop it on writing.
"""

import os
from hashlib import sha256
from typing import BinaryIO

from .errors import UnusableFileError, damaged

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEAL_PREFIX = b"\nskfda_mixrhlp sha256 "
_SEAL_LENGTH = len(_SEAL_PREFIX) + 64
_BYTES_AT_ONCE = 2**20
# Where each version of HDF5's superblock states the length of the file.
_LENGTH_AT = {b"\0": 40, b"\1": 44, b"\2": 28, b"\3": 28}


def sealed(body: bytes) -> bytes:
    """Append the seal."""
    return body + _SEAL_PREFIX + sha256(body).hexdigest().encode()


def check_seal(file: BinaryIO) -> None:
    """Refuse all but a whole HDF5 file whose seal, if it has one, is unbroken."""
    header = file.read(64)
    if not _HDF5_SIGNATURE.startswith(header[:8]):
        raise UnusableFileError(
            "is not a model file: it does not begin as netCDF-4 does. Pass a file "
            "that save_model wrote."
        )
    size = file.seek(0, os.SEEK_END)
    start = _LENGTH_AT.get(header[8:9], 0)
    surplus = size - int.from_bytes(header[start : start + 8], "little")
    if size < _SEAL_LENGTH or surplus < 0 or 0 < surplus < _SEAL_LENGTH:
        raise damaged(f"it is truncated, or misstates its length of {size} bytes")

    length = file.seek(size - _SEAL_LENGTH)
    seal = file.read()
    if surplus == _SEAL_LENGTH or seal.startswith(_SEAL_PREFIX):
        digest = sha256()
        file.seek(0)
        for first in range(0, length, _BYTES_AT_ONCE):
            digest.update(file.read(min(_BYTES_AT_ONCE, length - first)))
        if seal != _SEAL_PREFIX + digest.hexdigest().encode():
            raise damaged("its bytes have changed since it was saved")
