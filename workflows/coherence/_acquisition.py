"""Radar parameters: from the user, else the layer's tags, else a sensor preset. The log says which."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.errors import InsarError, check_range
from ...core.sensors import find_sensor, sensor_named
from ...rasters.source import RasterLike
from ...rasters.tags import Tags
from ...running.job import Job


@dataclass(frozen=True)
class Acquisition:
    """What the user knows of the radar and the scene. None is unknown."""

    sensor: str | None = None  # a preset's name
    baseline: float | None = None  # m, perpendicular
    wavelength: float | None = None  # m
    slant_range: float | None = None  # m
    range_spacing: float | None = None  # m, slant, between the coherence raster's columns
    range_bandwidth: float | None = None  # MHz
    azimuth_bandwidth: float | None = None  # Hz
    doppler: float | None = None  # Hz, centroid difference
    incidence: float | None = None  # degrees
    heading: float | None = None  # degrees clockwise from north
    look_side: str | None = None  # right or left
    spectral_window: float | None = None  # Hamming coefficient along both axes; 1 is none
    common_band: bool = False  # the pair was filtered to its common range band
    thermal: float | None = None  # a constant thermal coherence
    nesz: float | None = None  # dB
    incidence_raster: RasterLike | None = None
    dem: RasterLike | None = None
    intensity: RasterLike | None = None  # calibrated, as power or in dB


class Quantity(NamedTuple):
    label: str
    unit: str
    lowest: float
    highest: float


# The bounds are wide, yet catch a value typed in the wrong unit.
QUANTITIES = {
    "baseline": Quantity("perpendicular baseline", "m", -50_000, 50_000),
    "wavelength": Quantity("wavelength", "m", 0.005, 1.5),
    "slant_range": Quantity("slant range", "m", 3_000, 50_000_000),
    "range_spacing": Quantity("slant-range pixel spacing", "m", 0.01, 10_000),
    "range_bandwidth": Quantity("range bandwidth", "MHz", 0.5, 5_000),
    "azimuth_bandwidth": Quantity("azimuth bandwidth", "Hz", 5, 100_000),
    "doppler": Quantity("Doppler centroid difference", "Hz", -100_000, 100_000),
    "incidence": Quantity("incidence angle", "degrees", 2, 89),
    "heading": Quantity("heading", "degrees", -360, 360),
    "range_weighting": Quantity("range spectral window", "", 0.5, 1),
    "azimuth_weighting": Quantity("azimuth spectral window", "", 0.5, 1),
    "thermal": Quantity("thermal coherence", "", 0.01, 1),
    "nesz": Quantity("noise level (NESZ)", "dB", -70, 0),
}


class Parameters:
    def __init__(self, typed: Acquisition, tags: Tags, label: str, job: Job) -> None:
        self._typed = {
            **vars(typed),
            "range_weighting": typed.spectral_window,
            "azimuth_weighting": typed.spectral_window,
        }
        self._tags, self._label, self._job = tags, label, job
        self._sensor = sensor_named(typed.sensor) if typed.sensor else find_sensor(tags.sensor)
        self.used: dict[str, Any] = {}
        if typed.look_side not in (None, "right", "left"):
            raise InsarError(f"The look side is '{typed.look_side}'. Give 'right' or 'left'.")

    def get(self, name: str, default: Any = None) -> Any:
        """The value. Without a default, it is an error if nothing gives one."""
        quantity = QUANTITIES.get(name)
        label = quantity.label if quantity else name.replace("_", " ")
        sources = [
            (self._typed.get(name), "as typed"),
            (getattr(self._tags, name, None), "from the layer's tags"),
        ]
        if self._sensor is not None:
            sources.append((self._preset(name), f"from the {self._sensor.name} preset"))
        value, origin = next((source for source in sources if source[0] is not None), (default, "assumed"))
        if value is None:
            has_preset = name not in ("baseline", "doppler", "heading")
            raise InsarError(
                f"{self._label} does not say what the {label} is. Type it"
                f"{', choose a sensor' if has_preset else ''}, or open the product with 'Import SAR product'."
            )
        if quantity:
            check_range(f"The {label} ({origin})", value, quantity.lowest, quantity.highest, quantity.unit)
        shown = f"{value:g} {quantity.unit}".strip() if quantity else value
        self._job.info(f"{label[0].upper()}{label[1:]}: {shown} ({origin}).")
        if name == "range_spacing" and "preset" in origin and self._tags.step_range is None:
            self._job.warn("The preset's pixel spacing is the SLC's. If the layer is multilooked, type its own.")
        if origin != "assumed":
            self.used[name] = value
        return value

    def _preset(self, name: str) -> Any:
        value = getattr(self._sensor, name, None)
        return value * self._tags.step[1] if value and name == "range_spacing" else value
