"""Replace a file in one step, so that a failure leaves the old one whole."""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def write_atomically(path: str, contents: bytes) -> None:
    """Write as `open` would, through links and with the usual permissions."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or path.endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, "Name a file, not a directory", path)
    is_new = not target.exists()
    if not is_new and not target.is_file():
        raise ValueError(f"path must name a regular file; {path!r} is not one.")
    if not is_new and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)

    # Not tempfile, whose files only their owner may read.
    temporary = target.with_name(f".mixrhlp-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb") as file:
            if not is_new:
                shutil.copymode(target, temporary)
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, error.strerror, path) from error
        raise
    _sync_directory(target.parent)


def _sync_directory(directory: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
