"""Replace a file in one step, so that a failure leaves the old one whole."""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from .._input import warn_user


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
                _copy_access(target, temporary)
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


def _copy_access(old: Path, new: Path) -> None:
    """Let the same people read and write the new file."""
    status = old.stat()
    if hasattr(os, "chown"):
        # One at a time: a group's members may set it, but only root sets the owner.
        for owner, group in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(OSError):
                os.chown(new, owner, group)
    shutil.copymode(old, new)
    with suppress(OSError):
        shutil.copystat(old, new)  # for its access control list
    if new.stat().st_gid != status.st_gid:
        warn_user(
            f"{str(old)!r} loses its group, {status.st_gid}, which this user may not "
            "set. Have a member of that group save it, or restore it with chgrp."
        )


def _sync_directory(directory: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
