"""What a raster is and how it was made, kept as GDAL metadata items named INSAR_*."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any, Callable

from ..core.errors import InsarError

FORMAT_VERSION = 1
PREFIX = "INSAR_"


class Kind(str, Enum):
    """What the pixels mean. It decides the style, and which inputs accept the raster."""

    SLC = "slc"
    AMPLITUDE = "amplitude"
    INTENSITY = "intensity"  # power
    PHASE = "phase"  # wrapped, radians
    UNWRAPPED_PHASE = "unwrapped_phase"
    COHERENCE = "coherence"
    TEMPORAL_COHERENCE = "temporal_coherence"
    GEOMETRIC_COHERENCE = "geometric_coherence"
    DOPPLER_COHERENCE = "doppler_coherence"
    THERMAL_COHERENCE = "thermal_coherence"
    MEAN_COHERENCE = "mean_coherence"
    COHERENCE_STDDEV = "coherence_stddev"
    LOOKS = "looks"
    COMPOSITE = "composite"
    SNOW = "snow"
    WET_SNOW = "wet_snow"
    BACKSCATTER_RATIO = "backscatter_ratio"
    DEFORMATION = "deformation"
    MAX_GRADIENT = "max_gradient"
    MIN_GRADIENT = "min_gradient"
    DETECTABILITY = "detectability"
    BEST_LOOKS = "best_looks"
    HEIGHT = "height"
    HEIGHT_ERROR = "height_error"
    HEIGHT_DIFFERENCE = "height_difference"
    SOURCE_COUNT = "source_count"
    LATITUDE = "latitude"
    LONGITUDE = "longitude"
    INCIDENCE = "incidence"  # degrees from the vertical, on the ellipsoid
    TIME_CONSTANT = "time_constant"
    INITIAL_COHERENCE = "initial_coherence"
    LONG_TERM_COHERENCE = "long_term_coherence"
    R_SQUARED = "r_squared"
    LAND_COVER = "land_cover"
    INTERFEROGRAM = "interferogram"  # complex, reference x conj(secondary)
    LOCAL_INCIDENCE = "local_incidence"  # degrees from the slope's normal
    LAYOVER_SHADOW = "layover_shadow"  # 0 neither, 1 shadow, 2 layover, 3 both
    SNOW_PROBABILITY = "snow_probability"
    CHANGE = "change"
    CHANGE_SCORE = "change_score"
    COHERENCE_DROP = "coherence_drop"
    MAP_COUNT = "map_count"
    DECAY_RATE = "decay_rate"  # coherence lost per day, at the start
    TIME_CONSTANT_ERROR = "time_constant_error"  # a factor, either way
    DISPLACEMENT_STDDEV = "displacement_stddev"  # mm

    @property
    def is_coherence(self) -> bool:
        return self.value.endswith("coherence")

    @property
    def is_classes(self) -> bool:
        """Whether the pixels are codes or counts, stored as Byte and never interpolated."""
        return self.value in (
            "snow",
            "wet_snow",
            "detectability",
            "best_looks",
            "source_count",
            "land_cover",
            "layover_shadow",
            "change",
        )

    @property
    def words(self) -> str:
        return self.value.replace("_", " ")


@dataclass(frozen=True)
class Tags:
    """What a raster is and how it was made. Every field is None when unknown.

    Attributes
    ----------
    kind, units
        What the pixels mean, and their units where the kind's own will not do.
    title, processor
        The layer's name, and the format that it was imported from.
    history
        The steps that made it, separated by "; ".
    estimator
        boxcar, idan, adaptive, or phase_filtered, which is not a sample coherence.
    bias_correction
        none, exact, polynomial, calibrated or snap.
    looks
        Independent looks; their mean where they vary.
    window_range, window_azimuth, max_samples
        The estimator's window and IDAN's largest region, in pixels.
    speckle_range, speckle_azimuth
        Independent looks per pixel along each axis.
    step_range, step_azimuth
        Pixels of the radar grid per pixel of this raster.
    looks_range, looks_azimuth
        SLC pixels that the processor averaged into one; not independent looks.
    subset
        Its first row and column within the radar grid that it was cut from, and that grid's rows and columns.
    recipe
        A digest of the inputs and settings, by which a stack run knows finished work.
    extrapolated
        Whether the detectability model was scaled to another sensor.
    date, reference_date, secondary_date
        Of a single image, and of a pair. On an SLC, the reference date is the one that its baseline refers to.
    time_span
        In days, of a map that stands for many pairs and so has no dates.
    baseline, doppler
        The perpendicular baseline in metres, and the centroid difference in Hz. On an SLC, from an origin that its
        stack shares.
    sensor, polarisation, track, burst
        A preset's name where one fits; such as VV; the relative orbit; a burst's or frame's identifier.
    wavelength, slant_range
        In metres; the range is at the centre.
    range_bandwidth, azimuth_bandwidth
        In MHz and in Hz.
    range_weighting, azimuth_weighting
        Hamming coefficients.
    common_band, common_band_azimuth
        Whether the pair was filtered to its common range and azimuth band.
    flattened
        Whether flat-earth and topographic phase are removed.
    range_spacing, azimuth_spacing
        Metres between this raster's columns (slant) and rows, in radar geometry.
    incidence, heading, look_side
        Degrees at the centre; degrees clockwise from north; right or left.
    latitude_raster, longitude_raster, height_raster, incidence_raster
        Paths of rasters on the radar grid.
    assumed
        The names of the tags that no header gave, separated by spaces.
    """

    kind: Kind | None = None
    title: str | None = None
    history: str | None = None
    units: str | None = None
    processor: str | None = None
    estimator: str | None = None
    bias_correction: str | None = None
    looks: float | None = None
    window_range: int | None = None
    window_azimuth: int | None = None
    max_samples: int | None = None
    speckle_range: float | None = None
    speckle_azimuth: float | None = None
    step_range: int | None = None
    step_azimuth: int | None = None
    recipe: str | None = None
    extrapolated: bool | None = None
    date: datetime.date | None = None
    reference_date: datetime.date | None = None
    secondary_date: datetime.date | None = None
    baseline: float | None = None
    doppler: float | None = None
    sensor: str | None = None
    polarisation: str | None = None
    wavelength: float | None = None
    range_bandwidth: float | None = None
    azimuth_bandwidth: float | None = None
    range_weighting: float | None = None
    azimuth_weighting: float | None = None
    common_band: bool | None = None
    common_band_azimuth: bool | None = None
    range_spacing: float | None = None
    azimuth_spacing: float | None = None
    slant_range: float | None = None
    incidence: float | None = None
    heading: float | None = None
    look_side: str | None = None
    latitude_raster: str | None = None
    longitude_raster: str | None = None
    height_raster: str | None = None
    incidence_raster: str | None = None
    # New fields go last, since scripts may give the others by position.
    time_span: float | None = None
    track: str | None = None
    burst: str | None = None
    flattened: bool | None = None
    looks_range: int | None = None
    looks_azimuth: int | None = None
    assumed: str | None = None
    subset: str | None = None

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, str], label: str) -> Tags:
        version = metadata.get(PREFIX + "FORMAT_VERSION", str(FORMAT_VERSION))
        if version != str(FORMAT_VERSION):
            raise InsarError(
                f"{label} has tags of format version {version}, and this release reads version "
                f"{FORMAT_VERSION}. Update InSAR Toolbox."
            )
        values = {}
        for field in fields(cls):
            key = PREFIX + field.name.upper()
            text = metadata.get(key, "").strip()
            if text:
                try:
                    values[field.name] = _PARSERS[str(field.type).partition(" ")[0]](text)
                except (ValueError, KeyError):
                    raise InsarError(
                        f"{label} has the tag {key}={text[:40]}, which is not a valid value. "
                        "Correct or remove the tag, or make the layer again."
                    ) from None
        if not re.fullmatch(r"\d+ \d+ [1-9]\d* [1-9]\d*", values.get("subset", "0 0 1 1")):
            raise InsarError(f"{label} has a tag {PREFIX}SUBSET that is not four whole numbers. Make the layer again.")
        return cls(**values)

    def to_metadata(self) -> dict[str, str]:
        items = {PREFIX + "FORMAT_VERSION": str(FORMAT_VERSION)}
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None:
                items[PREFIX + field.name.upper()] = _text(value)
        return items

    def derived(self, kind: Kind, step: str, **changes: Any) -> Tags:
        """Tags for a result made from this raster by `step`, a short sentence for its history."""
        history = f"{self.history}; {step}" if self.history else step
        return replace(
            self, **{"kind": kind, "history": history, "title": None, "recipe": None, "units": None, **changes}
        )

    @property
    def step(self) -> tuple[int, int]:
        """(rows, columns) of the radar grid per pixel."""
        return self.step_azimuth or 1, self.step_range or 1

    @property
    def dates(self) -> list[datetime.date]:
        """The one or two acquisition dates, earlier first."""
        if self.reference_date and self.secondary_date:
            return sorted([self.reference_date, self.secondary_date])
        return [self.date] if self.date else []

    @property
    def is_bias_corrected(self) -> bool:
        return self.bias_correction not in (None, "none")


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value.value if isinstance(value, Kind) else str(value)


def _finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)


def _count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "Kind": Kind,
    "str": str,
    "float": _finite,
    "int": _count,
    "bool": lambda text: {"yes": True, "no": False}[text.lower()],
    "datetime.date": datetime.date.fromisoformat,
}
