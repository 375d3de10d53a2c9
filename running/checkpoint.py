"""Finished work of a long run, kept on disk so that the run can be resumed."""

from __future__ import annotations

import json
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..rasters.destinations import replacing, write_text
from ..rasters.grid import Window

_PREFIX = ".insar-resume-"


class Checkpoint:
    """One file per tile, to which each named layer's Float32 values are appended in turn.

    It takes over earlier work with the same recipe and tiles, and removes any other: hold the folder with
    `sole_use` first.

    Parameters
    ----------
    parent
        The output folder.
    recipe
        A digest of everything that the values depend on.
    needed
        The layers' names. Earlier work serves if it includes them all.
    tiles
        The windows that cover the grid.

    Attributes
    ----------
    layers
        The needed layers, in the order in which they are stored.
    """

    def __init__(self, parent: Path, recipe: str, needed: Sequence[str], tiles: Sequence[Window]) -> None:
        self._folder = parent / f"{_PREFIX}{recipe}"
        self._token = self._folder / f"{uuid.uuid4().hex}.running"
        self._tile_shape = list(tiles[0].shape)
        self.layers = list(needed)
        is_resumed = False
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads((self._folder / "plan.json").read_text())
            if stored["tile"] == self._tile_shape and set(needed) <= set(stored["layers"]):
                self.layers = self._keep_only(set(needed), stored["layers"], tiles)
                is_resumed = True
        for other in parent.glob(f"{_PREFIX}*"):
            if not (is_resumed and other == self._folder):
                shutil.rmtree(other, ignore_errors=True)

    def _keep_only(self, needed: set[str], stored: list[str], tiles: Sequence[Window]) -> list[str]:
        kept = [number for number, layer in enumerate(stored) if layer in needed]
        if len(kept) < len(stored):
            # Without its plan, work that is interrupted while it is being thinned is never taken over.
            (self._folder / "plan.json").unlink()
            for tile in filter(self.done, tiles):
                done = self.done(tile)
                with replacing(self._path(tile)) as thinned, thinned.open("wb") as file:
                    file.writelines(self._load(tile, number).tobytes() for number in kept if number < done)
        return [stored[number] for number in kept]

    @contextmanager
    def running(self) -> Iterator[None]:
        """Within the block, `is_running` is true."""
        self._folder.mkdir(exist_ok=True)
        write_text(self._folder / "plan.json", json.dumps({"layers": self.layers, "tile": self._tile_shape}))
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
        """Store the tile's values of the layer at that position."""
        if not self.is_running:  # a task that outlives its run must not write into the next one's files
            return
        self._path(tile).touch()
        with self._path(tile).open("r+b") as file:
            file.seek(number * _bytes(tile))
            file.write(values.astype("<f4").tobytes())

    def load(self, tile: Window, layer: str) -> np.ndarray:
        """The stored values, of the tile's shape."""
        return self._load(tile, self.layers.index(layer))

    def _load(self, tile: Window, number: int) -> np.ndarray:
        values = np.fromfile(self._path(tile), "<f4", tile.rows * tile.columns, offset=number * _bytes(tile))
        return values.reshape(tile.shape)

    def remove(self) -> None:
        """Delete the work, once its results are written."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, tile: Window) -> Path:
        return self._folder / f"{tile.row}_{tile.column}.tile"


def _bytes(tile: Window) -> int:
    return 4 * tile.rows * tile.columns
