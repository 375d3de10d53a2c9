"""The geometric, Doppler and thermal parts of coherence over a scene, for any baseline."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.coherence import decomposition
from ...core.coherence.decomposition import Averaging, Values
from ...core.errors import InsarError, check_range
from ...core.numerics.gradients import pixel_differences
from ...core.numerics.sums import Pair, crop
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
from ._divisor_averaging import averaging_words, choose_averaging

DEFAULT_MIN_DIVISOR = 0.2
# Radians. Layover is brightest, and so counts most, where the slope all but faces the radar.
_LAYOVER_ANGLE = np.float32(0.05)
_CALIBRATED = (1e-5, 10)  # the median backscatter coefficient of any scene lies between these


class Scene(NamedTuple):
    """What all pairs share in one tile and its margin.

    Angles are in radians; NaN in `local_incidence` is unusable ground.
    """

    incidence: Values
    local_incidence: np.ndarray
    thermal: Values
    layover: np.ndarray
    shadow: np.ndarray


class Parts(NamedTuple):
    """One tile of each part, and counts of the pixels that were lost or clipped."""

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

    def slope(self, tile: Window, incidence: Values) -> np.ndarray:
        per_column, per_row = pixel_differences(self.dem.read(tile.grown(1, 1), double=True))
        if self.ground is None:
            return decomposition.radar_slope(per_column, self.range_spacing, incidence)
        gradient = self.ground.steps(tile).gradient(per_column, per_row)
        return decomposition.map_slope(*gradient, np.radians(self.heading), self.look_side)


class Decorrelation:
    """Settles every parameter on creation, so that a missing one stops the run before any work.

    The divisor is taken pixel by pixel until `average_like` is called.
    """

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
        self._averaging, self._typed_window = Averaging(), typed.divisor_window
        self._common_band = parameters.is_filtered("common_band", "range")
        self._terrain = _open_terrain(main, typed, parameters, job)
        self._incidence_raster = _open_incidence(main, typed, job)
        self._incidence = 0.0 if self._incidence_raster else np.radians(parameters.get("incidence"))
        self._radar = [parameters.get(name) for name in ("wavelength", "slant_range", "range_bandwidth")]
        self._range_weighting = parameters.get("range_weighting", 1.0)
        self._azimuth = None
        # A typed difference is meant to count, unless the filter is typed too.
        may_be_filtered = typed.doppler is None or typed.azimuth_filter is not None
        if has_doppler and not (may_be_filtered and parameters.is_filtered("common_band_azimuth", "azimuth")):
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
        if self._terrain is None:
            return "flat ground"
        return f"slopes from '{self._terrain.dem.name}', {averaging_words(self._averaging)}"

    @property
    def margin(self) -> Pair:
        """Rows and columns around a tile whose coherence and terrain bear on its divisor."""
        return self._averaging.margin

    def average_like(self, coherence: Raster, baseline: float | None, job: Job) -> None:
        """Average the divisor as that map was. With its baseline, that can be found from its pixels too."""

        def geometric(window: Window) -> np.ndarray:
            return self._geometric(self.scene(window), baseline or 0)

        if self._terrain or self._intensity:
            trace = geometric if self._terrain and baseline else None
            self._averaging = choose_averaging(coherence, self._typed_window, trace, job)

    def scene(self, tile: Window) -> Scene:
        """Over the tile and its margin."""
        tile = tile.grown(*self.margin)
        incidence = np.radians(self._incidence_raster.read(tile)) if self._incidence_raster else self._incidence
        local = incidence - (self._terrain.slope(tile, incidence) if self._terrain else np.zeros(tile.shape))
        layover, shadow = decomposition.layover_and_shadow(local)
        local[layover | shadow] = np.nan
        thermal = self._thermal if self._intensity is None else self._thermal_part(self._intensity, tile)
        return Scene(incidence, local.astype(np.float32), thermal, layover, shadow)

    def temporal(self, coherence: np.ndarray, scene: Scene, baseline: float, doppler: float) -> np.ndarray:
        """Over the tile. `coherence` should have the margin too, as for `parts`."""
        coherence, geometric, thermal = self._averaged(coherence, scene, baseline)
        return np.minimum(self._divided(coherence, geometric * self._along_track(doppler) * thermal), 1)

    def parts(self, coherence: np.ndarray, scene: Scene, baseline: float, doppler: float) -> Parts:
        """Over the tile. Unless `coherence` has the margin too, results near the edge depend on the tiling."""
        coherence, geometric, thermal = self._averaged(coherence, scene, baseline)
        blank = coherence * 0  # NaN where the coherence is missing
        along_track = self._along_track(doppler)
        divisor = geometric * along_track * thermal + blank
        temporal = self._divided(coherence, divisor)
        valid = ~np.isnan(coherence)
        flags = {
            "valid": valid,
            "layover": valid & crop(scene.layover, self.margin),
            "shadow": valid & crop(scene.shadow, self.margin),
            "small": divisor < self._min_divisor,
            "lost": valid & np.isnan(temporal),
            "clipped": temporal > 1,
        }
        counts = Counter({name: int(np.count_nonzero(flag)) for name, flag in flags.items()})
        return Parts(np.minimum(temporal, 1), geometric + blank, along_track + blank, blank + thermal, counts)

    def _averaged(self, coherence: np.ndarray, scene: Scene, baseline: float) -> tuple[np.ndarray, np.ndarray, Values]:
        """(coherence, geometric, thermal), without the margin."""
        if coherence.shape != scene.layover.shape:
            coherence = np.pad(coherence, [(side, side) for side in self.margin], "edge")
        geometric = self._geometric(scene, baseline)
        unusable = crop(scene.local_incidence, self.margin) * 0
        geometric = self._averaging.mean(geometric, coherence) if self._terrain else crop(geometric, self.margin)
        thermal = crop(scene.thermal, self.margin) if isinstance(scene.thermal, np.ndarray) else scene.thermal
        return crop(coherence, self.margin), geometric + unusable, thermal

    def _geometric(self, scene: Scene, baseline: float) -> np.ndarray:
        """Of each pixel. Shadow adds no signal to its neighbours' window, and is NaN; layover does add to it."""
        wavelength, slant_range, megahertz = self._radar
        radar = baseline, wavelength, slant_range, megahertz * 1e6
        shift = decomposition.range_shift(*radar, np.where(scene.layover, _LAYOVER_ANGLE, scene.local_incidence))
        if self._common_band:
            shift = decomposition.shift_after_filter(shift, decomposition.range_shift(*radar, scene.incidence))
        return decomposition.spectral_overlap(shift, self._range_weighting).astype(np.float32)

    def _along_track(self, doppler: float) -> np.float32:
        if self._azimuth is None:
            return np.float32(1)
        return np.float32(decomposition.spectral_overlap(doppler / self._azimuth[0], self._azimuth[1]))

    def _thermal_part(self, intensity: Backscatter, tile: Window) -> np.ndarray:
        """A fixed window's share of noise is that of its mean power. An adaptive one keeps to like brightness."""
        is_averaged = self._averaging.keeps_edges or intensity.raster.tags.speckle_range is not None
        averaging = Averaging() if is_averaged else self._averaging
        power = intensity.power(tile.grown(*averaging.margin))
        mean = averaging.mean(power, power) + 0 * crop(power, averaging.margin)
        return decomposition.thermal_coherence(mean, self._noise)

    def _divided(self, coherence: np.ndarray, divisor: np.ndarray) -> np.ndarray:
        return coherence / np.where(divisor < self._min_divisor, np.float32("nan"), divisor)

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
