"""Checking where results will go, and putting them there only when they are whole."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import InsarError
from ._scratch import remove_abandoned, scratch_name
from .source import FilePath

# Statistics and overviews of the old file would be shown for the new one.
_DERIVED = (".aux.xml", ".ovr", ".msk")
_ERDAS_MARK = b"EHFA_HEADER_TAG"
_ERDAS_HEADER = 1 << 16  # bytes, within which such a file names its raster
_PARTS_OF_A_DATASET = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".csvt", ".tab", ".dat", ".id", ".map")


def check_destinations(paths: Iterable[FilePath | None], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse outputs that cannot be written, repeat each other or would replace an input.

    Parameters
    ----------
    paths
        The output files. None stands for one that nobody asked for.
    inputs
        The inputs, by any name that GDAL or QGIS gives them.
    """
    taken = {_identity(path) for name in inputs for path in files_behind(name)}
    seen = set()
    folders = set()
    for path in (Path(path) for path in paths if path):
        identity = _identity(path)
        if taken & {identity, *(_identity(f"{path}{suffix}") for suffix in _DERIVED)}:
            raise InsarError(f"The output '{path}' is also an input, or holds one. Choose another file name.")
        if identity in seen:
            raise InsarError(f"Two outputs would be written to '{path}'. Give each its own file name.")
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            raise InsarError(f"The output '{path}' is a folder. Give a file name.")
        seen.add(identity)
        folders.add(path.parent)
    for folder in folders:
        _check_writable(folder)


def files_behind(name: FilePath) -> list[str]:
    """The files that a dataset's name may stand for.

    Parameters
    ----------
    name
        A path, or a name such as ``NETCDF:"a.nc":z``, ``/vsizip/a.zip/b.tif`` or ``a.gpkg|layername=b``.

    Returns
    -------
    list of str
        The name itself, each existing file within it, and the other parts of a shapefile.
    """
    text = os.fspath(name)
    pieces = {text}
    if not _is_file(text):
        bare = re.sub(r"^(?:/vsi\w+/|vrt://|file://)+", "", text)
        pieces |= {*re.findall(r'"([^"]+)"', bare), *re.findall(r"\{([^{}]+)\}", bare), *re.findall(r"'([^']+)'", bare)}
        starts = [0, *(found.end() for found in re.finditer(":", bare))][:8]
        ends = [len(bare), *(found.start() for found in re.finditer(r"[:|?/\\]", bare))][:64]
        pieces |= {bare[start:end] for start in starts for end in ends if start < end}
    files = [piece for piece in pieces if _is_file(piece)]
    parts = [
        str(Path(file).with_suffix(spelt))
        for file in files
        if Path(file).suffix.lower() in (*_PARTS_OF_A_DATASET, ".csv")
        for suffix in _PARTS_OF_A_DATASET
        for spelt in (suffix, suffix.upper())
    ]
    return [text, *files, *filter(_is_file, parts)]


def make_folder(path: FilePath) -> Path:
    """Create an output folder if need be, and check that it can be written.

    Parameters
    ----------
    path
        The folder.

    Returns
    -------
    Path
        Its absolute path.
    """
    folder = Path(path).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error
    _check_writable(folder)
    return folder


def temporary_name(path: FilePath) -> Path:
    """A hidden name for unfinished work. If the process is killed, the next run in that folder removes it.

    Parameters
    ----------
    path
        What it will become.

    Returns
    -------
    Path
        In the same folder, so that renaming is atomic.
    """
    return Path(path).with_name(scratch_name())


@contextmanager
def scratch_folder(path: FilePath) -> Iterator[Path]:
    """A hidden folder that lasts for the block.

    Parameters
    ----------
    path
        The output beside which it lies.

    Yields
    ------
    Path
    """
    folder = temporary_name(path)
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def put_in_place(temporary: Path, path: FilePath) -> None:
    """Make a finished file the output.

    Parameters
    ----------
    temporary, path
        The file, and the name that it takes.
    """
    put_all_in_place([(temporary, Path(path))])


def put_all_in_place(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make finished files the outputs: all of them or, if one cannot be replaced, none.

    Parameters
    ----------
    moves
        Each file, and the name that it takes.
    """
    done: list[tuple[Path, Path]] = []
    set_aside = []
    try:
        for number, (temporary, path) in enumerate(moves, start=1):
            # The last file needs no way back, and so is never absent for a moment.
            for old in filter(os.path.lexists, [*_derived_files(path), *[path] * (number < len(moves))]):
                set_aside.append(temporary_name(path).with_suffix(".old"))
                old.replace(set_aside[-1])
                done.append((old, set_aside[-1]))
            temporary.replace(path)
            done.append((temporary, path))
    except OSError as error:
        for before, after in reversed(done):
            with suppress(OSError):
                after.replace(before)
        raise InsarError(
            f"The output '{path}' cannot be written ({error.strerror}). "
            "If it is open in QGIS or another program, close it, or choose another name."
        ) from error
    for old in set_aside:
        with suppress(OSError):
            old.unlink()


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Write a file that appears only if the block succeeds.

    Parameters
    ----------
    path
        The output.

    Yields
    ------
    Path
        The temporary file to write.
    """
    temporary = temporary_name(path)
    try:
        yield temporary
        put_in_place(temporary, path)
    except OSError as error:
        raise _unwritable(temporary.parent, error) from error
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def write_text(path: FilePath, text: str) -> None:
    """Write a whole text file, or none.

    Parameters
    ----------
    path, text
        The output, and what it gets, as UTF-8.
    """
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))


def _derived_files(path: Path) -> list[Path]:
    """What GDAL and QGIS made of the old file. Erdas pyramids share a name with any raster of the same stem."""
    found = [Path(f"{path}{suffix}") for suffix in _DERIVED]
    for pyramids in filter(_is_file, (path.with_suffix(".aux"), Path(f"{path}.aux"))):
        with pyramids.open("rb") as file:
            header = file.read(_ERDAS_HEADER)
        if header.startswith(_ERDAS_MARK) and b"\0" + os.fsencode(path.name) + b"\0" in header:
            found.append(pyramids)
    return found


def _is_file(path: FilePath) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - unlike Path.is_file, it takes any GDAL name


def _identity(path: FilePath) -> object:
    with suppress(OSError, ValueError):
        status = Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _check_writable(folder: Path) -> None:
    remove_abandoned(folder)
    # tempfile would try two billion names in a folder that Windows denies.
    probe = folder / scratch_name()
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(folder, error) from error


def _unwritable(folder: Path, error: OSError) -> InsarError:
    return InsarError(
        f"The output folder '{folder}' cannot be written ({error.strerror}). "
        "Choose a folder that exists, has free space and that you may write to."
    )
