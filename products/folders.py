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
_UNPACKED = "insar_unpacked"  # the subfolder of an import's output that holds the contents of ZIPs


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
    """List a folder.

    Parameters
    ----------
    folder : Path
        It need not exist.

    Returns
    -------
    list of Path
        Its files and subfolders, by name.
    """
    return [path for paths in _by_name(folder).values() for path in paths]


def child(folder: Path, *names: str) -> Path | None:
    """Find the first of some names that exists in a folder.

    Parameters
    ----------
    folder : Path
        Where to look.
    *names : str
        In any letter case.

    Returns
    -------
    Path or None
        As it is spelt on the disk.
    """
    for name in names:
        if paths := _by_name(folder).get(name.lower()):
            return folder / name if folder / name in paths else paths[0]
    return None


def beside(path: Path, suffix: str) -> Path | None:
    """Find the file whose name is another's plus an ending.

    Parameters
    ----------
    path : Path
        The other file.
    suffix : str
        Such as ".par". If it is empty, `path` itself is looked for.

    Returns
    -------
    Path or None
        As it is spelt on the disk.
    """
    return child(path.parent, path.name + suffix)


@lru_cache(maxsize=256)
def matching(folder: Path | None, pattern: str) -> tuple[Path, ...]:
    """List the entries of a folder whose names match.

    Parameters
    ----------
    folder : Path or None
        None has no entries.
    pattern : str
        A regular expression, searched for in any letter case.

    Returns
    -------
    tuple of Path
        By name.
    """
    return tuple(path for path in (entries(folder) if folder else []) if re.search(pattern, path.name, re.IGNORECASE))


def upwards(path: Path, *names: str) -> Path | None:
    """Find the nearest of some names in the four folders above a file.

    Parameters
    ----------
    path : Path
        The file.
    *names : str
        In any letter case.

    Returns
    -------
    Path or None
        A file or a folder.
    """
    return next(filter(None, (child(folder, *names) for folder in list(path.parents)[:_MAX_DEPTH])), None)


def start_of(path: Path, size: int = 4096) -> bytes:
    """Read a file's first bytes.

    Parameters
    ----------
    path : Path
        The file.
    size : int
        How many, at most.

    Returns
    -------
    bytes
        Empty if it is no file.
    """
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(size)


def walk(folder: Path) -> list[Path]:
    """List the files below a folder, four levels deep, without those that an import has put there.

    Parameters
    ----------
    folder : Path
        The top.

    Returns
    -------
    list of Path
        Folders that are one product, such as X.znap, count as files.
    """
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
        elif depth and not _is_part_of_another(path):
            yield from _walk(path, depth - 1)


def _is_part_of_another(folder: Path) -> bool:
    """Whether a folder belongs to a .dim beside it, to an import, or to the system."""
    name = folder.name
    if name.lower().endswith(".data"):
        return child(folder.parent, folder.stem + ".dim") is not None
    if name.endswith("_parts"):
        return all(re.match(r"[0-9a-f]{12}\.", path.name) for path in entries(folder))
    return name in (_UNPACKED, "__MACOSX") or name.startswith(".")
