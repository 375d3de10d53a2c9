"""A ramp fitted to a raster's values, so that layers and reports show the same colours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.errors import InsarError
from ..inputs.coherence import open_coherence
from ..rasters.raster import Raster
from ..rasters.tags import Kind
from ..running.job import Job
from ..running.tiles import sample_values
from .legends import Ramp

_STRETCH_PERCENTILES = (1, 99)
_CURVE_STOPS = 9
_BYTE = 255
_QUIET = Job(info=lambda text: None, warn=lambda text: None, threads=1)


class Scale(NamedTuple):
    values: np.ndarray  # rising
    colours: tuple[str, ...]  # at those values
    units: str = ""
    divisor: float = 1  # of coherence that is stored as percent or as bytes

    def label(self, value: float) -> str:
        return f"{value / self.divisor:.4g} {self.units}".strip()

    def colours_of(self, values: np.ndarray | float) -> np.ndarray:
        """Red, green and blue from 0 to 255, along a new last axis."""
        stops = np.transpose([channels(colour) for colour in self.colours])
        return np.stack([np.interp(values, self.values, channel) for channel in stops], axis=-1)

    def colour_of(self, value: float) -> str:
        return "#" + bytes(round(float(channel)) for channel in self.colours_of(value)).hex()


def channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def even_scale(colours: tuple[str, ...]) -> Scale:
    """From 0 to 1."""
    return Scale(np.linspace(0, 1, len(colours)), colours)


def scale_of(ramp: Ramp, raster: Raster) -> Scale:
    if raster.tags.units == "dB":
        ramp = ramp._replace(lowest=None, power=1) if ramp.highest is None else ramp
    if raster.tags.kind and raster.tags.kind.is_coherence and ramp.highest == 1:
        full = _full_coherence(raster)
        return Scale(full * even_scale(ramp.colours).values, ramp.colours, "", full)
    lowest, highest = _stretch(ramp, raster)
    shares = np.linspace(0, 1, len(ramp.colours) if ramp.power == 1 else _CURVE_STOPS)
    colours = tuple(map(even_scale(ramp.colours).colour_of, shares))
    return Scale(lowest + (highest - lowest) * shares**ramp.power, colours, raster.tags.units or ramp.units)


def _full_coherence(raster: Raster) -> float:
    """The value that QGIS shows for a coherence of 1. An imported map keeps its processor's scaling."""
    if "Float" in raster.data_type and raster.tags.units != "%":
        return 1
    try:
        return round(raster.scale / open_coherence(raster.source, "map", _QUIET).scale)
    except InsarError:  # percent and bytes cannot be told apart
        return _BYTE if raster.data_type == "Byte" else 1


def _stretch(ramp: Ramp, raster: Raster) -> tuple[float, float]:
    if ramp.lowest is not None and ramp.highest is not None:
        return ramp.lowest, ramp.highest
    values = sample_values(raster)
    low, high = np.percentile(values, _STRETCH_PERCENTILES) if values.size else (0.0, 1.0)
    if raster.tags.kind is Kind.SOURCE_COUNT:
        high = values.max(initial=1)
    if ramp.symmetric:
        high = max(abs(low), abs(high)) or 1.0
        low = -high
    low = low if ramp.lowest is None else ramp.lowest
    return float(low), float(high if high > low else low + 1)
