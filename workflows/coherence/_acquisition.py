"""Radar parameters: from the user, else the layer's tags, else a sensor preset. The log says which."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.errors import InsarError, check_range
from ...core.sensors import find_sensor, sensor_named
from ...rasters.source import RasterLike
from ...rasters.tags import Tags
from ...running.job import Job

UNKNOWN_DOPPLER = "The Doppler centroid difference is unknown, so whatever it cost stays in the temporal part."
_TYPED, _ASSUMED_TAG = "as typed", "assumed on import"


@dataclass(frozen=True)
class Acquisition:
    """What the user knows of the radar and the scene. None is unknown, and leaves it to the tags or the preset.

    Attributes
    ----------
    sensor
        A preset's name. It overrules tags that were only assumed.
    baseline, wavelength, slant_range
        In metres. The baseline is the perpendicular one.
    range_spacing
        Metres of slant range between the coherence raster's columns.
    range_bandwidth
        In MHz.
    azimuth_bandwidth, doppler
        In Hz. The second is the difference between the two Doppler centroids.
    incidence, heading
        In degrees: from the vertical, and clockwise from north.
    look_side
        "right" or "left".
    spectral_window
        The Hamming coefficient along both axes; 1 is none.
    common_band
        True is the same as `range_filter` = True. False says nothing.
    thermal
        A constant thermal coherence, from 0 to 1.
    nesz
        The noise level, in dB.
    incidence_raster, dem
        The incidence on flat ground in degrees or radians, and heights.
    intensity
        Calibrated backscatter with its noise still in it.
    range_filter, azimuth_filter
        Whether the pair was filtered to its common band along that axis.
    divisor_window
        The side in pixels over which the divisor is averaged; 1 works pixel by pixel.
    """

    sensor: str | None = None
    baseline: float | None = None
    wavelength: float | None = None
    slant_range: float | None = None
    range_spacing: float | None = None
    range_bandwidth: float | None = None
    azimuth_bandwidth: float | None = None
    doppler: float | None = None
    incidence: float | None = None
    heading: float | None = None
    look_side: str | None = None
    spectral_window: float | None = None
    common_band: bool = False
    thermal: float | None = None
    nesz: float | None = None
    incidence_raster: RasterLike | None = None
    dem: RasterLike | None = None
    intensity: RasterLike | None = None
    range_filter: bool | None = None
    azimuth_filter: bool | None = None
    divisor_window: float | None = None


class Quantity(NamedTuple):
    """A parameter's name in messages, its unit and its bounds."""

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


def assumed_tags(tags: Tags) -> set[str]:
    """The names of the tags that no header gave."""
    return set((tags.assumed or "").split())


class Parameters:
    """Looks up each radar parameter, checks and logs it, and remembers in `used` those that were not assumed."""

    def __init__(self, typed: Acquisition, tags: Tags, label: str, job: Job) -> None:
        self._typed = {
            **vars(typed),
            "range_weighting": typed.spectral_window,
            "azimuth_weighting": typed.spectral_window,
            "common_band": typed.range_filter if typed.range_filter is not None else typed.common_band or None,
            "common_band_azimuth": typed.azimuth_filter,
        }
        if typed.common_band and typed.range_filter is False:
            raise InsarError(
                "'Filtered to the common range band' is ticked, but the range filter is set to 'Not filtered'. "
                "Change one of them."
            )
        self._tags, self._label, self._job = tags, label, job
        self._sensor = sensor_named(typed.sensor) if typed.sensor else find_sensor(tags.sensor)
        self.used: dict[str, Any] = {}
        if typed.look_side not in (None, "right", "left"):
            raise InsarError(f"The look side is '{typed.look_side}'. Give 'right' or 'left'.")

    def get(self, name: str, default: Any = None) -> Any:
        """The value. Without a default, it is an error if nothing gives one."""
        quantity = QUANTITIES.get(name)
        label = quantity.label if quantity else name.replace("_", " ")
        sources = [(self._typed.get(name), _TYPED), self._tagged(name)]
        if self._sensor is not None:
            is_chosen = self._typed["sensor"] and sources[1][1] == _ASSUMED_TAG
            sources.insert(1 if is_chosen else 2, (self._preset(name), f"from the {self._sensor.name} preset"))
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
        if name == "range_spacing" and "preset" in origin and not (self._tags.step_range or self._tags.looks_range):
            self._job.warn("The preset's pixel spacing is the SLC's. If the layer is multilooked, type its own.")
        if origin not in ("assumed", _ASSUMED_TAG):
            self.used[name] = value
        return value

    def knows(self, name: str) -> bool:
        """Whether it is typed or tagged."""
        return self._typed.get(name) is not None or self._tagged(name)[0] is not None

    def is_filtered(self, name: str, band: str) -> bool:
        """Whether the pair was filtered to its common band. `name` is the tag, and `band` "range" or "azimuth"."""
        typed = self._typed[name]
        value, origin = self._tagged(name) if typed is None else (typed, _TYPED)
        if value is None:
            value, origin = False, "assumed"
        self._job.info(f"Filtered to the common {band} band: {'yes' if value else 'no'} ({origin}).")
        if origin == _TYPED:
            self.used[name] = value
        return bool(value)

    def _tagged(self, name: str) -> tuple[Any, str]:
        origin = _ASSUMED_TAG if name in assumed_tags(self._tags) else "from the layer's tags"
        return getattr(self._tags, name, None), origin

    def _preset(self, name: str) -> Any:
        value = getattr(self._sensor, name, None)
        return (
            value * self._tags.step[1] * (self._tags.looks_range or 1) if value and name == "range_spacing" else value
        )
