"""Rasters that are computed from others as they are read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Callable

import numpy as np

from ...core.coherence.fringes import unit_phasors
from ...rasters.grid import Window
from ...rasters.raster import Raster

Reader = Callable[[Window], np.ndarray]


@dataclass(frozen=True, eq=False)
class _Computed(Raster):
    reader: tuple[Reader, ...] = ()  # one; a bare function would be bound as a method
    sources: tuple[Raster, ...] = ()

    def read(self, window: Window | None = None, *, double: bool = False) -> np.ndarray:
        return self.reader[0](window or self.grid.window)

    def close(self) -> None:
        for source in self.sources:
            source.close()


def computed(reader: Reader, sources: Sequence[Raster]) -> Raster:
    """A raster with the first source's name, grid and tags. It cannot be cut or aligned; `reader` must pickle."""
    like = {field.name: getattr(sources[0], field.name) for field in fields(Raster) if field.init}
    return _Computed(**like, reader=(reader,), sources=tuple(sources))


def turned(slc: Raster, phase: Reader, source: Raster) -> Raster:
    """The SLC times exp(i phase), with the phase in radians. Where that is NaN, its samples are missing."""
    return computed(partial(_turned, slc, phase), [slc, source])


def _turned(slc: Raster, phase: Reader, window: Window) -> np.ndarray:
    values = slc.read(window)
    # Flat-earth phase runs to millions of radians, so it is wrapped before precision is dropped.
    turns = phase(window) / (2 * np.pi)
    values *= unit_phasors((turns - np.round(turns)).astype(np.float32) * np.float32(2 * np.pi))
    return values
