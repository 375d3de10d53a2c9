"""Finished work of a long run, kept on disk so that the run can be resumed."""

from __future__ import annotations

import json
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..rasters.destinations import write_text
from ..rasters.grid import Window

_PREFIX = ".insar-resume-"


class Checkpoint:
    """One file per tile, to which each named layer's Float32 values are appended in turn."""

    def __init__(self, parent: Path, recipe: str, needed: Sequence[str], tiles: Sequence[Window]) -> None:
        """Takes over work with the same recipe and tiles that includes the needed layers, and removes any other."""
        self._folder = parent / f"{_PREFIX}{recipe}"
        self._token = self._folder / f"{uuid.uuid4().hex}.running"
        self.layers = list(needed)
        self._plan = {"layers": self.layers, "tile": list(tiles[0].shape)}
        is_resumed = False
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads((self._folder / "plan.json").read_text())
            if stored["tile"] == self._plan["tile"] and set(needed) <= set(stored["layers"]):
                self._plan, self.layers, is_resumed = stored, stored["layers"], True
        for other in parent.glob(f"{_PREFIX}*"):
            if not (is_resumed and other == self._folder):
                shutil.rmtree(other, ignore_errors=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        self._folder.mkdir(exist_ok=True)
        write_text(self._folder / "plan.json", json.dumps(self._plan))
        self._token.touch()
        try:
            yield
        finally:
            self._token.unlink(missing_ok=True)

    @property
    def is_running(self) -> bool:
        """Tasks ask between layers. Being a file, the answer reaches other machines too."""
        return self._token.exists()

    def done(self, tile: Window) -> int:
        """How many layers the tile has."""
        path = self._path(tile)
        return path.stat().st_size // _bytes(tile) if path.exists() else 0

    def save(self, tile: Window, number: int, values: np.ndarray) -> None:
        self._path(tile).touch()
        with self._path(tile).open("r+b") as file:
            file.seek(number * _bytes(tile))
            file.write(values.astype("<f4").tobytes())

    def load(self, tile: Window, layer: str) -> np.ndarray:
        offset = self.layers.index(layer) * _bytes(tile)
        return np.fromfile(self._path(tile), "<f4", tile.rows * tile.columns, offset=offset).reshape(tile.shape)

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, tile: Window) -> Path:
        return self._folder / f"{tile.row}_{tile.column}.tile"


def _bytes(tile: Window) -> int:
    return 4 * tile.rows * tile.columns
