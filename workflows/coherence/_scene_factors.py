"""The geometric, Doppler and thermal parts of coherence over a scene, for any baseline."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.coherence import decomposition
from ...core.errors import InsarError, check_range
from ...core.numerics.gradients import pixel_differences
from ...inputs.alignment import align, find_companion
from ...inputs.angles import open_incidence
from ...inputs.backscatter import Backscatter, open_backscatter
from ...inputs.heights import open_dem
from ...inputs.sampling import valid_sample
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ...rasters.raster import Raster
from ...running.job import Job
from ._acquisition import Acquisition, Parameters

DEFAULT_MIN_DIVISOR = 0.2
_CALIBRATED = (1e-5, 10)  # the median backscatter coefficient of any scene lies between these


class Scene(NamedTuple):
    """What all pairs share in one tile. Angles are in radians; NaN in `local_incidence` is unusable ground."""

    incidence: Any
    local_incidence: np.ndarray
    thermal: Any
    layover: np.ndarray
    shadow: np.ndarray


class Parts(NamedTuple):
    temporal: np.ndarray
    geometric: np.ndarray
    doppler: np.ndarray
    thermal: np.ndarray
    counts: Counter[str]


@dataclass(frozen=True)
class _Terrain:
    dem: Raster
    ground: Ground | None = None  # None in radar geometry
    heading: float = 0
    look_side: str = "right"
    range_spacing: float = 0

    def slope(self, tile: Window, incidence: Any) -> np.ndarray:
        per_column, per_row = pixel_differences(self.dem.read(tile.grown(1, 1), double=True))
        if self.ground is None:
            return decomposition.radar_slope(per_column, self.range_spacing, incidence)
        gradient = self.ground.steps(tile).gradient(per_column, per_row)
        return decomposition.map_slope(*gradient, np.radians(self.heading), self.look_side)


class Decorrelation:
    """Settles every parameter on creation, so that a missing one stops the run before any work."""

    def __init__(
        self,
        main: Raster,
        typed: Acquisition,
        parameters: Parameters,
        has_doppler: bool,
        min_divisor: float,
        job: Job,
    ) -> None:
        check_range("The smallest divisor", min_divisor, 0.01, 1)
        self._min_divisor = min_divisor
        self._common_band = typed.common_band or bool(main.tags.common_band)
        if self._common_band:
            job.info("The pair is filtered to its common range band, so only slopes decorrelate it geometrically.")
        self._terrain = _open_terrain(main, typed, parameters, job)
        self._incidence_raster = _open_incidence(main, typed, job)
        self._incidence = 0.0 if self._incidence_raster else np.radians(parameters.get("incidence"))
        self._radar = [parameters.get(name) for name in ("wavelength", "slant_range", "range_bandwidth")]
        self._range_weighting = parameters.get("range_weighting", 1.0)
        self._azimuth = None
        if has_doppler and main.tags.common_band_azimuth and typed.doppler is None:
            job.info("The pair is filtered to its common azimuth band, so the Doppler part is 1.")
        elif has_doppler:
            self._azimuth = parameters.get("azimuth_bandwidth"), parameters.get("azimuth_weighting", 1.0)
        self._intensity = _open_intensity(main, typed, job)
        self._noise = 10 ** (parameters.get("nesz") / 10) if self._intensity else 0.0
        self._thermal = 1.0 if self._intensity else parameters.get("thermal", 1.0)

    @property
    def rasters(self) -> list[Raster | None]:
        return [
            self._terrain.dem if self._terrain else None,
            self._incidence_raster,
            self._intensity.raster if self._intensity else None,
        ]

    @property
    def summary(self) -> str:
        return f"slopes from '{self._terrain.dem.name}'" if self._terrain else "flat ground"

    def scene(self, tile: Window) -> Scene:
        incidence = np.radians(self._incidence_raster.read(tile)) if self._incidence_raster else self._incidence
        local = incidence - (self._terrain.slope(tile, incidence) if self._terrain else np.zeros(tile.shape))
        layover, shadow = decomposition.layover_and_shadow(local)
        local[layover | shadow] = np.nan
        thermal: Any = self._thermal
        if self._intensity:
            thermal = decomposition.thermal_coherence(self._intensity.power(tile), self._noise)
        return Scene(incidence, local.astype(np.float32), thermal, layover, shadow)

    def _factors(self, scene: Scene, baseline: float, doppler: float) -> tuple[np.ndarray, np.float32]:
        """(geometric, Doppler)"""
        wavelength, slant_range, megahertz = self._radar
        radar = baseline, wavelength, slant_range, megahertz * 1e6
        shift = decomposition.range_shift(*radar, scene.local_incidence)
        if self._common_band:
            shift = decomposition.shift_after_filter(shift, decomposition.range_shift(*radar, scene.incidence))
        along_track = (
            decomposition.spectral_overlap(doppler / self._azimuth[0], self._azimuth[1]) if self._azimuth else 1
        )
        return decomposition.spectral_overlap(shift, self._range_weighting), np.float32(along_track)

    def _divided(self, coherence: np.ndarray, divisor: np.ndarray) -> np.ndarray:
        return coherence / np.where(divisor < self._min_divisor, np.float32("nan"), divisor)

    def temporal(self, coherence: np.ndarray, scene: Scene, baseline: float, doppler: float) -> np.ndarray:
        geometric, along_track = self._factors(scene, baseline, doppler)
        return np.minimum(self._divided(coherence, geometric * along_track * scene.thermal), 1)

    def parts(self, coherence: np.ndarray, scene: Scene, baseline: float, doppler: float) -> Parts:
        blank = coherence * 0  # NaN where the coherence is missing
        geometric, along_track = self._factors(scene, baseline, doppler)
        divisor = geometric * along_track * scene.thermal + blank
        temporal = self._divided(coherence, divisor)
        valid = ~np.isnan(coherence)
        flags = {
            "valid": valid,
            "layover": valid & scene.layover,
            "shadow": valid & scene.shadow,
            "small": divisor < self._min_divisor,
            "lost": valid & np.isnan(temporal),
            "clipped": temporal > 1,
        }
        counts = Counter({name: int(np.count_nonzero(flag)) for name, flag in flags.items()})
        return Parts(np.minimum(temporal, 1), geometric + blank, along_track + blank, blank + scene.thermal, counts)

    def log_shares(self, counts: Counter[str], job: Job) -> None:
        share = {name: 100 * count / max(counts["valid"], 1) for name, count in counts.items()}
        gaps = share["lost"] - share["layover"] - share["shadow"] - share["small"]
        job.info(
            f"No-data, as shares of the valid coherence: layover {share['layover']:.1f} %, shadow "
            f"{share['shadow']:.1f} %, divisor under {self._min_divisor:g} {share['small']:.1f} %, "
            f"gaps in the other rasters {max(gaps, 0):.1f} %. Clipped to 1: {share['clipped']:.1f} %."
        )
        if share["lost"] > 50:
            job.warn(
                f"{share['lost']:.0f} % of the result is no-data. Check the baseline against the critical one, "
                "and that the other rasters cover the scene."
            )


def _open_terrain(main: Raster, typed: Acquisition, parameters: Parameters, job: Job) -> _Terrain | None:
    if typed.dem is None:
        heights = find_companion(main, main.tags.height_raster)
        job.info(
            "No DEM was given, so the ground is taken as flat."
            + (f" The product has one: {heights}" if heights else "")
        )
        return None
    dem = align(open_dem(typed.dem, job=job), main, job)
    valid_sample(dem, job)
    if main.grid.is_map:
        return _Terrain(dem, Ground(main.grid), parameters.get("heading"), parameters.get("look_side", "right"))
    if main.grid.lacks_crs:
        raise InsarError(
            f"{main.label} has map coordinates but no CRS, so slopes cannot be measured. Set the layer's CRS."
        )
    job.info("The layer has no CRS, so it is taken to be in radar geometry, with range growing to the right.")
    return _Terrain(dem, range_spacing=parameters.get("range_spacing"))


def _open_incidence(main: Raster, typed: Acquisition, job: Job) -> Raster | None:
    source = typed.incidence_raster
    if source is None and typed.incidence is None:
        source = find_companion(main, main.tags.incidence_raster)
    if source is None:
        return None
    try:
        raster = open_incidence(source, main, job)
    except InsarError as error:
        if typed.incidence_raster is not None:
            raise
        job.info(f"The incidence raster named in the layer's tags is not used. {error}")
        return None
    job.info(f"Incidence angle: from '{raster.name}'.")
    return raster


def _open_intensity(main: Raster, typed: Acquisition, job: Job) -> Backscatter | None:
    if typed.intensity is None:
        if typed.nesz is not None:
            raise InsarError("A noise level (NESZ) needs an intensity raster. Give one, or leave the NESZ empty.")
        return None
    if typed.thermal is not None:
        job.warn("The thermal part comes from the intensity raster; the typed constant is not used.")
    intensity = open_backscatter(typed.intensity, "intensity", main, job, as_power=True)
    median = float(np.median(intensity.sample))
    if not intensity.in_decibels and not _CALIBRATED[0] < median < _CALIBRATED[1]:
        raise InsarError(
            f"{intensity.raster.label} has a median of {median:.4g}, so it is not calibrated and cannot be "
            "compared with a noise level. Give sigma nought, as power or in dB, or type a constant thermal part."
        )
    return intensity
