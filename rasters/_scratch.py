"""Names for unfinished files that say whose they are, so that those of a killed run can be removed."""

from __future__ import annotations

import os
import platform
import re
import shutil
import sys
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

_NAME = re.compile(r"\.insar-(?:([0-9a-f]{8})-(\d{1,9})-)?\w{8,12}\.part")
_ABANDONED_AFTER = 7 * 24 * 3600  # seconds, for work whose process cannot be asked


def scratch_name() -> str:
    return f".insar-{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:12]}.part"


def remove_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(".insar-*.part"):
            found = _NAME.fullmatch(path.name)
            with suppress(OSError):
                if found and _is_abandoned(path, *found.groups()):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()


def _machine() -> str:
    """Containers may share a host's name and still number their processes apart."""
    namespace = Path("/proc/self/ns/pid")
    identity = f"{platform.node()} {namespace.stat().st_ino if namespace.exists() else ''}"
    return f"{zlib.crc32(identity.encode()):08x}"


def _is_abandoned(path: Path, machine: str | None, process: str | None) -> bool:
    # On Windows, any signal ends the process.
    if process and machine == _machine() and sys.platform != "win32":
        try:
            os.kill(int(process), 0)
        except ProcessLookupError:
            return True
    return time.time() - path.stat().st_mtime > _ABANDONED_AFTER
