"""Checking where results will go, and putting them there only when they are whole."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import InsarError
from .source import FilePath


def check_destinations(paths: Iterable[FilePath | None], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse outputs that cannot be written, repeat each other or would replace an input."""
    taken = {_identity(path) for path in inputs}
    seen = set()
    folders = set()
    for path in (Path(path) for path in paths if path):
        identity = _identity(path)
        if identity in taken:
            raise InsarError(f"The output '{path}' is also an input. Choose another file name.")
        if identity in seen:
            raise InsarError(f"Two outputs would be written to '{path}'. Give each its own file name.")
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            raise InsarError(f"The output '{path}' is a folder. Give a file name.")
        seen.add(identity)
        folders.add(path.parent)
    for folder in folders:
        _check_writable(folder)


def make_folder(path: FilePath) -> Path:
    """Create an output folder if need be, and check that it can be written."""
    folder = Path(path).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error
    _check_writable(folder)
    return folder


def temporary_name(path: FilePath) -> Path:
    """A name in the same folder, so that renaming is atomic."""
    return Path(path).with_name(f".insar-{uuid.uuid4().hex[:12]}.part")


def put_in_place(temporary: Path, path: FilePath) -> None:
    try:
        temporary.replace(path)
        # Statistics and overviews of the old file would be shown for the new one.
        for suffix in (".aux.xml", ".ovr", ".msk"):
            Path(f"{os.fspath(path)}{suffix}").unlink(missing_ok=True)
    except OSError as error:
        raise InsarError(
            f"The output '{path}' cannot be written ({error.strerror}). "
            "If it is open in QGIS or another program, close it, or choose another name."
        ) from error


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A temporary file that becomes `path` if the block succeeds."""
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
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))


def _identity(path: FilePath) -> object:
    try:
        status = Path(path).stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return os.path.normcase(os.path.realpath(path))


def _check_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(folder, error) from error


def _unwritable(folder: Path, error: OSError) -> InsarError:
    return InsarError(
        f"The output folder '{folder}' cannot be written ({error.strerror}). "
        "Choose a folder that exists, has free space and that you may write to."
    )
