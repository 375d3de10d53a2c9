"""Keeping two runs out of one folder."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..core.errors import InsarError

_NAME = ".insar-lock"
_HELD = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Refuse to start while another run, in this process or any other, writes its maps into the folder.

    The lock is the operating system's, so a killed run leaves none.

    Parameters
    ----------
    folder
        An existing output folder.

    Yields
    ------
    None
    """
    path = folder / _NAME
    with path.open("ab") as file:
        if not _lock(file) or not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
            raise InsarError(f"Another run is writing into '{folder}'. Wait for it to end, or choose another folder.")
        try:
            yield
        finally:
            if sys.platform == "win32":  # an open file cannot be removed there
                file.close()
            with suppress(OSError):
                path.unlink()


def _lock(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in _HELD  # some network file systems have no locks at all
    return True
