"""Unpacking zipped products into an import's output folder."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath

from ..core.errors import InsarError
from ..running.job import Job
from .folders import _UNPACKED
from .pixels import Unsuitable
from .signatures import zip_index_size

MAX_MEMBERS = 100_000
MAX_BYTES = 200 << 30
MAX_INDEX = 64 << 20  # bytes in the list of members, which is read whole
# SAR pixels hardly compress, but a small raster that is all fill does, by about 1000.
MAX_RATIO, ANY_RATIO_BELOW = 200, 1 << 30
_BLOCK = 4 << 20
_GIGABYTE = 1 << 30
_UNUSED = r"(^|/)(__MACOSX/|\._)|\.(png|jpe?g|km[lz]|pdf|html?|ps|log|zip|gz)$"
_READABLE = r"\.(tiff?|img|dim|zarray|h5|nc|grd|r?slc|mli|cor|cc|unw|int|full|geo|vrt|par|rsc|prm|ann)$"
# Names that would lead elsewhere, on any system: drives and streams, parents, and Windows's devices.
_UNSAFE_PART = r".*[:\x00-\x1f].*|[. ]+|(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, UnicodeError)
_BY_HAND = "Unzip it yourself, then choose the product's file or folder."


class Unpacker:
    """A context manager that unpacks ZIPs below a folder, and removes them again if its block fails."""

    def __init__(self, folder: Path) -> None:
        self._root = folder / _UNPACKED
        self._made: list[Path] = []

    def __enter__(self) -> Unpacker:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type is not None:
            for folder in self._made:
                shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            self._root.rmdir()  # only if it is empty

    def unpack(self, path: Path, job: Job) -> Path:
        """The folder that holds a ZIP's product. An earlier import's copy is used again."""
        if zip_index_size(path) > MAX_INDEX:
            raise _too_many(path)
        try:
            with zipfile.ZipFile(path) as archive:
                members = _members(archive, path)
                target = self._target(members)
                if not target.exists():
                    self._extract(archive, members, target, job)
                    job.info(f"'{path.name}' was unpacked into '{target}'. The layers read it there.")
        except _DAMAGE as error:
            raise InsarError(f"The ZIP '{path.name}' is truncated or damaged. Download it again.") from error
        except NotImplementedError as error:
            raise InsarError(f"The ZIP '{path.name}' is compressed in a way that is not read. {_BY_HAND}") from error
        return target / next(iter(members)).parts[0]

    def _target(self, members: dict[PurePosixPath, zipfile.ZipInfo]) -> Path:
        """Named by the contents, and never a folder that holds anything else under those names."""
        content = repr([(str(name), member.CRC, member.file_size) for name, member in members.items()])
        while True:
            content = hashlib.sha256(content.encode()).hexdigest()
            target = self._root / content[:10]
            if not os.path.lexists(target) or all(
                (target / name).is_file() and (target / name).stat().st_size == member.file_size
                for name, member in members.items()
            ):
                return target

    def _extract(
        self, archive: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo], target: Path, job: Job
    ) -> None:
        self._root.mkdir(parents=True, exist_ok=True)
        total, done = sum(member.file_size for member in members.values()), 0
        if total > shutil.disk_usage(self._root).free:
            raise InsarError(
                f"The ZIP '{Path(archive.filename or '').name}' takes {total / _GIGABYTE:.1f} GB unpacked, more than "
                "is free in the output folder. Choose a folder on another disk."
            )
        staging = Path(tempfile.mkdtemp(".part", ".insar-", self._root))
        try:
            for name, member in members.items():
                (staging / "all" / name).parent.mkdir(parents=True, exist_ok=True)
                # zipfile stops at the declared size, and checks the checksum there.
                with archive.open(member) as source, (staging / "all" / name).open("xb") as copy:
                    while block := source.read(_BLOCK):
                        done += copy.write(block)
                        job.progress(done / total)
            if not target.exists():  # another run may have been quicker
                (staging / "all").rename(target)
                self._made.append(target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _too_many(path: Path) -> InsarError:
    return InsarError(f"The ZIP '{path.name}' holds over {MAX_MEMBERS:,} files. {_BY_HAND}")


def _members(archive: zipfile.ZipFile, path: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """The files worth unpacking, by names that all start with one folder."""
    if len(archive.infolist()) > MAX_MEMBERS:
        raise _too_many(path)
    members: dict[PurePosixPath, zipfile.ZipInfo] = {}
    seen = set()
    for member in archive.infolist():
        text = member.filename.replace("\\", "/")
        name = PurePosixPath(text)
        is_unsafe = name.is_absolute() or any(re.fullmatch(_UNSAFE_PART, part, re.I | re.S) for part in name.parts)
        if is_unsafe or stat.S_ISLNK(member.external_attr >> 16):
            raise InsarError(
                f"The ZIP '{path.name}' holds {text[:80]!r}, which is a link or leads out of its folder. "
                "No SAR product does, so nothing was unpacked. Download it again from its source."
            )
        if text.endswith("/") or not name.parts or re.search(_UNUSED, text, re.IGNORECASE):
            continue
        if member.header_offset < 0:
            raise zipfile.BadZipFile(text)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError(text)
        if member.flag_bits & 1:
            raise InsarError(f"The ZIP '{path.name}' needs a password. {_BY_HAND}")
        if str(name).lower() in seen:
            raise InsarError(f"The ZIP '{path.name}' holds {text[:80]!r} twice. {_BY_HAND}")
        seen.add(str(name).lower())
        members[name] = member
    _check_contents(path, members)
    if len({name.parts[0] for name in members}) == 1 and len(next(iter(members)).parts) > 1:
        return members
    # SNAP zips a ZNAP's contents without their folder.
    folder = re.sub(r"^\.+", "", path.stem) or "product"
    folder += ".znap" * (PurePosixPath(".zgroup") in members and not folder.lower().endswith(".znap"))
    return {folder / name: member for name, member in members.items()}


def _check_contents(path: Path, members: dict[PurePosixPath, zipfile.ZipInfo]) -> None:
    if any(name.parts[0].upper().endswith(".SAFE") for name in members):
        raise Unsuitable(
            f"'{path.name}' is an unprocessed product. Sentinel-1 scenes are neither coregistered nor geocoded as "
            "delivered: process them in SNAP, ISCE2 or GAMMA, and import that."
        )
    if not any(re.search(_READABLE, name.name, re.IGNORECASE) for name in members):
        raise Unsuitable(f"'{path.name}' is still zipped, and no name in it is that of a SAR raster. {_BY_HAND}")
    total = sum(member.file_size for member in members.values())
    if total > MAX_BYTES or total > max(ANY_RATIO_BELOW, MAX_RATIO * path.stat().st_size):
        raise InsarError(
            f"The ZIP '{path.name}' would unpack to {total / _GIGABYTE:,.1f} GB. The limits are "
            f"{MAX_BYTES // _GIGABYTE} GB, and {MAX_RATIO} times the ZIP's own size. {_BY_HAND}"
        )
