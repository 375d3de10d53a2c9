"""Bias correction of a finished coherence map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.coherence.bias import noise_floor, sample_stddev, true_coherence
from ...core.coherence.bias_correction import correct_map, lattice
from ...core.coherence.bias_polynomial import FITTED_LOOKS, polynomial_coherence
from ...core.coherence.estimator import averaging_reach
from ...core.coherence.estimator_settings import MAX_WINDOW, EstimatorSettings
from ...core.coherence.idan_calibration import IdanCalibration, calibrate_idan
from ...core.errors import InsarError, check_method, check_range
from ...core.numerics.sums import Reach, crop
from ...inputs.alignment import align
from ...inputs.coherence import open_coherence
from ...inputs.sampling import valid_sample
from ...inputs.zones import PixelZones, ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster, open_real
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows
from ._acquisition import assumed_tags
from ._divisor_averaging import is_our_estimate
from ._map_looks import MapLooks, announced, map_looks
from ._raw_sample import OVERRULE, sample_coherence

_INVERSES = {"exact": true_coherence, "polynomial": polynomial_coherence}
_USUAL_WINDOW = 5  # of other processors, in the map's own pixels
_REMEDY = "Type the number of looks, give a looks raster, or draw polygons over open water."
_MULTILOOKED = 1.5  # looks in one pixel
_MIN_NOISE_PIXELS = 50
_NOT_NOISE = 1.06  # pure noise has a mean within this factor of the floor that its mean square implies


def correct_bias(
    coherence: RasterLike,
    output: FilePath,
    *,
    looks: float | MapLooks | None = None,
    looks_raster: RasterLike | None = None,
    noise_area: ZonesLike | None = None,
    window: int | None = None,
    method: str = "exact",
    output_stddev: FilePath | None = None,
    job: Job = Job(),
    raw_sample: bool = False,
) -> float:
    """Write bias-corrected coherence, and return the independent looks used (their median, if they vary).

    Looks come from the first given of `looks`, `looks_raster` and `noise_area`, else from the tags, and else
    they are measured on the map.

    Parameters
    ----------
    coherence : path or Source
        A sample coherence that is not yet corrected.
    output : path
        The GeoTIFF to write.
    looks : float, optional
        Independent looks.
    looks_raster : path or Source, optional
        Independent looks per pixel.
    noise_area : path or list of Zone, optional
        Polygons over fully decorrelated ground, where the looks are measured.
    window : int, optional
        The side in pixels of the neighbourhood whose mean is inverted; 1 works pixel by pixel.
    method : {"exact", "polynomial"}
        The inverse of the mean sample coherence, or Tian and Liao's (2016) polynomial for it.
    output_stddev : path, optional
        The standard deviation of one sample coherence.
    job : Job
        Log, progress and cancellation.
    raw_sample : bool
        Take it as a plain sample coherence, if it was only assumed to be filtered or corrected.

    Returns
    -------
    float
        The independent looks used.
    """
    check_method(method, _INVERSES)
    if window is not None:
        check_range("The averaging window", window, 1, MAX_WINDOW, "pixels")
    raster = open_coherence(coherence, "coherence", job.stage(0, 0.15))
    raster = sample_coherence(raster, raw_sample, "bias correction", job)
    _check_correctable(raster)
    if sum(given is not None for given in (looks, looks_raster, noise_area)) > 1:
        job.warn("Looks were given in several ways. A number comes first, then a raster, then polygons.")
    looks_map = None
    if looks is None and looks_raster is not None:
        looks_map = align(open_real(looks_raster, "looks raster", Kind.LOOKS, job=job), raster, job)
    with Outputs([output, output_stddev], [raster, looks_map]) as outputs:
        found = _typical_looks(raster, looks, looks_map, noise_area, job.stage(0.15, 0.25))
        typical = found.looks
        if method == "polynomial":
            _check_fitted(typical, typical)
        reach = _reach(raster, window, found)
        correction = _Correction(raster, looks_map, typical, reach, method, _calibration(raster, job))
        step = f"Bias correction ({method}) with {typical:.4g} independent looks ({found.origin})"
        how = "calibrated" if correction.calibration else method
        tags = raster.tags.derived(Kind.COHERENCE, step, bias_correction=how, looks=typical)
        values = outputs.raster(output, raster.grid, tags)
        stddev = outputs.raster(output_stddev, raster.grid, replace(tags, kind=Kind.COHERENCE_STDDEV))
        for tile, planes in map_tiles(correction, tile_windows(raster.grid, job), job.stage(0.25, 1)):
            values.write(tile, planes[0])
            stddev.write(tile, planes[1])
    return typical


def _check_correctable(raster: Raster) -> None:
    tags = raster.tags
    if tags.bias_correction == "snap":
        raise InsarError(
            f"{raster.label} was already bias-corrected by SNAP, which subtracts (1 - g^2) / 2N, and "
            "correcting twice would make it too low. Use it as it is, or run 'Estimate coherence' on the SLCs."
            + OVERRULE
            * ("bias_correction" in assumed_tags(tags))
        )
    if tags.is_bias_corrected:
        raise InsarError(
            f"{raster.label} is already bias-corrected, and correcting twice would make it too low. Use it as it is."
        )
    if tags.kind not in (None, Kind.COHERENCE):
        raise InsarError(
            f"{raster.label} is derived from coherence, and the bias of a sample coherence no longer "
            "describes it. Correct the original map first."
        )


def _typical_looks(
    raster: Raster, typed: float | MapLooks | None, looks_map: Raster | None, noise_area: ZonesLike | None, job: Job
) -> MapLooks:
    if isinstance(typed, MapLooks):
        return announced(typed, job)
    if typed is None and looks_map is not None:
        median = float(np.median(valid_sample(looks_map, job)))
        return announced(MapLooks(median, f"the median of '{looks_map.name}'"), job)
    if typed is None and noise_area is not None:
        looks = _looks_over_noise(raster, PixelZones(noise_area, raster.grid), job)
        return announced(MapLooks(looks, "from the polygons"), job)
    if typed is None and raster.tags.estimator == "adaptive":
        job.warn("Adaptive coherence has fewer looks near edges. Give its looks raster for a better result.")
    return map_looks(raster, job, typed, remedy=_REMEDY)


def _looks_over_noise(raster: Raster, zones: PixelZones, job: Job) -> float:
    tiles = [tile for tile in tile_windows(raster.grid, job) if zones.touching(tile)]
    sums = sum((part for _, part in map_tiles(partial(_moments, raster, zones), tiles, job)), np.zeros(3))
    if sums[0] < _MIN_NOISE_PIXELS or not sums[2]:
        raise InsarError(
            f"The noise polygons cover {sums[0]:.0f} valid pixels of '{raster.name}', and measuring looks takes "
            f"at least {_MIN_NOISE_PIXELS} that are not 0. Draw larger ones over open water, and check their CRS."
        )
    mean, looks = sums[1] / sums[0], sums[0] / sums[2]
    if mean > _NOT_NOISE * noise_floor(looks):
        job.warn(
            f"Coherence in the noise polygons (mean {mean:.2f}) varies too little to be pure noise, so the "
            "looks are probably too few. Draw the polygons over open water only."
        )
    return float(looks)


def _moments(raster: Raster, zones: PixelZones, tile: Window) -> np.ndarray:
    values = raster.read(tile, double=True)[zones.mask(tile, zones.touching(tile))]
    values = values[~np.isnan(values)]
    return np.array([values.size, values.sum(), np.square(values).sum()])


def _check_fitted(fewest: float, most: float) -> None:
    if fewest < FITTED_LOOKS[0] or most > FITTED_LOOKS[1]:
        raise InsarError(
            f"The polynomial is fitted for {FITTED_LOOKS[0]:g} to {FITTED_LOOKS[1]:g} looks, and "
            f"{fewest if fewest < FITTED_LOOKS[0] else most:.4g} is outside that range. Choose the exact method."
        )


def _reach(raster: Raster, window: int | None, found: MapLooks) -> Reach:
    if window is not None:
        return lattice((window // 2, window // 2))
    tags = raster.tags
    if is_our_estimate(tags) and tags.window_azimuth and tags.window_range:
        return averaging_reach((min(tags.window_azimuth, MAX_WINDOW), min(tags.window_range, MAX_WINDOW)), tags.step)
    stated = (tags.window_azimuth or 1) // tags.step[0], (tags.window_range or 1) // tags.step[1]
    rows, columns = (min(max(side, _USUAL_WINDOW), MAX_WINDOW) for side in found.window or stated)
    return averaging_reach((rows, columns), (1, 1))


def _calibration(raster: Raster, job: Job) -> IdanCalibration | None:
    tags = raster.tags
    if tags.estimator != "idan":
        return None
    job.info(f"{raster.label} is raw IDAN, which reads low, so its correction is calibrated on IDAN itself.")
    settings = EstimatorSettings("idan", tags.window_range, tags.window_azimuth, max_samples=tags.max_samples)
    method = settings.window, settings.region_size, (tags.speckle_azimuth or 1, tags.speckle_range or 1)
    single_look = calibrate_idan(*method)
    # More looks than SLCs would have given mean that its pixels were multilooked.
    sample_looks = (tags.looks or 0) / single_look.looks
    return calibrate_idan(*method, sample_looks) if sample_looks > _MULTILOOKED else single_look


@dataclass(frozen=True)
class _Correction:
    raster: Raster
    looks_map: Raster | None
    typical_looks: float
    reach: Reach
    method: str
    calibration: IdanCalibration | None

    def __call__(self, tile: Window) -> tuple[np.ndarray, np.ndarray]:
        wide = tile.grown(*self.reach.radius)
        raw = self.raster.read(wide)
        looks = np.full_like(raw, self.typical_looks)
        if self.looks_map is not None:
            looks = self.looks_map.read(wide)
            looks[~(looks > 0)] = np.nan
            if self.method == "polynomial":
                used = looks[~np.isnan(looks + raw)]
                _check_fitted(used.min(initial=self.typical_looks), used.max(initial=self.typical_looks))
        values = correct_map(raw, looks, self.typical_looks, self.reach, _INVERSES[self.method])
        stddev = sample_stddev(values, crop(looks, self.reach.radius))
        return (self.calibration.true(values) if self.calibration else values), stddev
