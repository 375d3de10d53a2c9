"""Headers that many rasters of a stack share are read once."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Callable, TypeVar

_T = TypeVar("_T")
_KEPT = 4096


def while_unchanged(read: Callable[[Path], _T]) -> Callable[[Path], _T]:
    """Keep what `read` returns for a file, until the file's size or time changes."""

    @lru_cache(maxsize=_KEPT)
    def kept(path: Path, *_: int) -> _T:
        return read(path)

    def current(path: Path) -> _T:
        state = path.stat()
        return kept(path, state.st_size, state.st_mtime_ns, state.st_ino)

    return current
