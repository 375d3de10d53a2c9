"""Finding a product's files, whatever their letter case."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from ..core.errors import InsarError

MAX_FILES = 100_000
_MAX_DEPTH = 4


def forget_listings() -> None:
    """Listings are kept during one import, or large folders would take quadratic time."""
    _by_name.cache_clear()
    matching.cache_clear()


@lru_cache(maxsize=256)
def _by_name(folder: Path) -> dict[str, list[Path]]:
    names: dict[str, list[Path]] = {}
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if not path.name.startswith("._"):  # macOS leaves these on foreign disks
                names.setdefault(path.name.lower(), []).append(path)
    return names


def entries(folder: Path) -> list[Path]:
    return [path for paths in _by_name(folder).values() for path in paths]


def child(folder: Path, *names: str) -> Path | None:
    """The first of those names that exists in the folder."""
    for name in names:
        if paths := _by_name(folder).get(name.lower()):
            return folder / name if folder / name in paths else paths[0]
    return None


def beside(path: Path, suffix: str) -> Path | None:
    return child(path.parent, path.name + suffix)


@lru_cache(maxsize=256)
def matching(folder: Path | None, pattern: str) -> tuple[Path, ...]:
    return tuple(path for path in (entries(folder) if folder else []) if re.search(pattern, path.name, re.IGNORECASE))


def upwards(path: Path, *names: str) -> Path | None:
    """The nearest of those names in the folders above a file."""
    return next(filter(None, (child(folder, *names) for folder in list(path.parents)[:_MAX_DEPTH])), None)


def start_of(path: Path, size: int = 4096) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


def walk(folder: Path) -> list[Path]:
    """The files below a folder. Folders that are one product, such as X.znap, count as files."""
    found = []
    for path in _walk(folder, _MAX_DEPTH):
        found.append(path)
        if len(found) > MAX_FILES:
            raise InsarError(f"The folder '{folder}' holds over {MAX_FILES:,} files. Choose one product's own folder.")
    return found


def _walk(folder: Path, depth: int) -> Iterator[Path]:
    # An ISCE2 run keeps its results in merged/, beside thousands of burst files.
    merged = child(folder, "merged")
    for path in [merged] if merged and merged.is_dir() else entries(folder):
        if not path.is_dir() or path.suffix.lower() in (".znap", ".safe"):
            yield path
        elif depth:
            yield from _walk(path, depth - 1)
