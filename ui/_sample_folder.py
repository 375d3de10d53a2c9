"""Where the sample project lives. People save their own work there, so nothing in it is made twice."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

from ..rasters.destinations import make_folder, write_text

_EDITION = 2  # raise it when the sample data or the project's steps change
_RECORD = ".insar-sample.json"


class SampleFolder:
    """The first of insar_sample, insar_sample_2, ... that is new, unfinished, or whole and of this edition."""

    def __init__(self, parent: Path) -> None:
        for path in _numbered(parent / "insar_sample"):
            self.path = path
            self._record = self._read_record()
            if not self.path.exists() or self._is_usable():
                break

    def is_complete(self) -> bool:
        return "files" in self._record

    def begin(self) -> None:
        make_folder(self.path)
        self._write_record(edition=_EDITION)

    def complete(self) -> None:
        self._write_record(files=[path.relative_to(self.path).as_posix() for path in self.path.rglob("*.tif")])

    def write_project(self, project: Any) -> None:
        """Save the project under a name that is free, or whose file is still as we wrote it."""
        path = next(
            path
            for path in _numbered(self.path / "sample.qgz")
            if not path.exists() or _digest(path) == self._record.get("project")
        )
        if project.write(str(path)):
            self._write_record(project=_digest(path))

    def _is_usable(self) -> bool:
        files = self._record.get("files", [])
        return self._record.get("edition") == _EDITION and all((self.path / name).is_file() for name in files)

    def _read_record(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.path / _RECORD).read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            return {}

    def _write_record(self, **items: Any) -> None:
        self._record.update(items)
        write_text(self.path / _RECORD, json.dumps(self._record))


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_name(f"{path.stem}_{number}{path.suffix}") for number in count(2))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
