"""Coherence of an interferogram and its two intensities."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.errors import InsarError, check_range
from ...core.numerics.sums import TINY
from ...inputs.backscatter import Backscatter, open_backscatter
from ...inputs.extent import Extent
from ...rasters.grid import Window
from ...rasters.raster import Raster, open_raster
from ...rasters.source import ANY_BAND, FilePath, RasterLike, as_source
from ...rasters.tags import Kind
from ...running.job import Job
from ._acquisition import assumed_tags
from ._interferogram_scale import MIN_PIXELS, Sample, Scale, find_scale, sample_looks
from ._map_looks import header_looks
from ._pair_run import Pair, Request, write_coherence
from ._samples import fullest_windows
from ._views import computed

MAX_SAMPLE_LOOKS = 10_000
_PIECE, _PIECES = 160, 9
_SMALLEST_WINDOWS = {"adaptive": 7, "idan": 5, "boxcar": 3}
_PHASE_ONLY = 1e-3  # spread of the magnitude over its mean


def interferogram_coherence(
    interferogram: RasterLike,
    reference: RasterLike,
    secondary: RasterLike,
    output: FilePath,
    settings: EstimatorSettings = EstimatorSettings(),
    *,
    looks: float | None = None,
    phase: RasterLike | None = None,
    dem: RasterLike | None = None,
    extent: Extent | None = None,
    output_looks: FilePath | None = None,
    output_phase: FilePath | None = None,
    output_intensity: FilePath | None = None,
    job: Job = Job(),
) -> None:
    """Write |sum of the interferogram| / sqrt(sum of one intensity x sum of the other), by any of the estimators.

    Parameters
    ----------
    interferogram : path or Source
        Complex and unfiltered, single-look or multilooked. It may be normalised, so that its magnitude is coherence.
    reference, secondary : path or Source
        Intensities, amplitudes or dB, with the interferogram's looks. One file of two bands may be given for both.
    output : path
        The GeoTIFF to write, from 0 to 1.
    settings : EstimatorSettings
        Sizes are in the interferogram's pixels. The default window shrinks with their looks.
    looks : float, optional
        Independent looks in one input pixel. By default they come from the tags, or are measured.
    phase, dem, extent, output_looks, output_phase, output_intensity, job
        As for `estimate_coherence`.
    """
    if looks is not None:
        check_range("The number of looks in one pixel", looks, 1, MAX_SAMPLE_LOOKS)
    main = _open_interferogram(interferogram, job)
    images = _open_intensities(reference, secondary, main, job.stage(0, 0))
    pieces = _sample(main, images, looks, job.stage(0, 0))
    scale = _scale(main, images, pieces, looks, job)
    looks = _looks(main, scale, pieces, looks, job)
    paths = [output, output_looks, output_phase, output_intensity]
    request = Request(paths, _with_window(settings, looks), phase, dem, extent)
    write_coherence(_as_pair(main, images, scale, looks), request, job)


def _open_interferogram(source: RasterLike, job: Job) -> Raster:
    raster = open_raster(source, "interferogram", Kind.INTERFEROGRAM, job=job)
    if not raster.is_complex:
        raise InsarError(
            f"{raster.label} has real values ({raster.data_type}), but a complex interferogram is needed: phase "
            "alone does not give coherence. Open the .int or .diff file with 'Import SAR product'."
        )
    assumed = assumed_tags(raster.tags)
    if raster.tags.kind is Kind.SLC and "kind" not in assumed:
        raise InsarError(f"{raster.label} is an SLC, according to its tags. Give two SLCs to 'Estimate coherence'.")
    if raster.tags.estimator == "phase_filtered":
        cause = "The filter has smoothed its phase, so that any ground looks coherent. Give the unfiltered one."
        if "estimator" not in assumed:
            raise InsarError(f"{raster.label} is filtered. {cause}")
        job.warn(f"{raster.label} seems filtered, by its name. {cause}")
    return raster


def _open_intensities(reference: RasterLike, secondary: RasterLike, main: Raster, job: Job) -> list[Backscatter]:
    sources = [as_source(reference), as_source(secondary)]
    if sources[0].path == sources[1].path and sources[0].band == sources[1].band:
        both = open_raster(sources[0]._replace(band=sources[0].band or 1), "intensity", job=job)
        if both.band_count != 2 or sources[0].band not in (ANY_BAND, 1):
            raise InsarError(f"{both.label} is given for both dates. Give each date's own intensity or amplitude.")
        job.info(f"{both.label} holds both dates: band 1 is taken as the reference, and band 2 as the secondary.")
        sources = [source._replace(band=band) for band, source in enumerate(sources, start=1)]
    roles = "reference intensity", "secondary intensity"
    images = [open_backscatter(source, role, main, job) for source, role in zip(sources, roles)]
    for image in images:
        date = image.raster.tags.date
        if date and len(main.tags.dates) == 2 and date not in main.tags.dates:
            raise InsarError(
                f"{image.raster.label} is of {date}, but '{main.name}' is of {main.tags.dates[0]} and "
                f"{main.tags.dates[1]}. Give the intensities of those two dates."
            )
    return images


def _values(image: Backscatter, window: Window) -> np.ndarray:
    """Power, or the raster's own values if nothing says what they are; NaN unless above 0."""
    values = image.power(window)
    return np.where(values > 0, values, np.float32("nan"))


def _sample(main: Raster, images: list[Backscatter], looks: float | None, job: Job) -> list[Sample]:
    pieces = []
    for window in fullest_windows(main, _PIECE, _PIECES, job):
        planes = np.array([np.abs(main.read(window)), *(_values(image, window) for image in images)], float)
        planes[:, np.isnan(planes).any(axis=0)] = np.nan
        pieces.append((planes[0], planes[1], planes[2]))
    magnitudes = np.concatenate([np.empty(0), *(piece[0][piece[0] > 0] for piece in pieces)])
    if magnitudes.size < MIN_PIXELS:
        raise InsarError(
            f"{main.label} and its two intensities have {magnitudes.size} valid pixels in common, and {MIN_PIXELS} "
            "are needed to tell how they are scaled. Choose larger layers of the same area."
        )
    if np.ptp(np.quantile(magnitudes, (0.01, 0.99))) < _PHASE_ONLY * magnitudes.mean() and looks != 1:
        raise InsarError(
            f"{main.label} holds phase alone: all its magnitudes are equal, so each pixel's own coherence is lost. "
            "Give the interferogram as the processor formed it, or type 1 for the looks if it is single-look."
        )
    return pieces


def _scale(main: Raster, images: list[Backscatter], pieces: list[Sample], looks: float | None, job: Job) -> Scale:
    exponents = (0.5, 1.0) if all(image.is_assumed for image in images) else (0.5,)
    counts = [count for count in ((main.tags.looks_range or 1) * (main.tags.looks_azimuth or 1), looks) if count]
    scale = find_scale(pieces, exponents, [1, *(count**sign for count in counts if count > 1 for sign in (1, -1))])
    if scale.exponent == 1:
        job.info("By the interferogram's magnitude, the two images are amplitudes after all, and are read so.")
    if scale.gain is None:
        job.info(f"{main.label} is normalised: its magnitude is each pixel's own coherence.")
    elif not (scale.is_sure or looks == 1):
        job.warn(
            f"{main.label} is not on the scale of its intensities: it is divided by {scale.gain:.4g}, so that its "
            "most coherent pixels reach 1. If none truly does, coherence will read high. Check that the intensities "
            "have the same looks and calibration, are not filtered, and that their units are right."
        )
    elif not np.isclose(scale.gain, 1, rtol=0.01):
        job.info(f"{main.label} is {scale.gain:.4g} times the scale of its intensities, which is allowed for.")
    return scale


def _looks(main: Raster, scale: Scale, pieces: list[Sample], typed: float | None, job: Job) -> float:
    header = header_looks(replace(main.tags, window_range=1, window_azimuth=1, estimator=None))
    if scale.is_single_look:
        if typed not in (None, 1):
            job.warn(f"{main.label} is single-look, by its magnitudes, so the {typed:g} looks typed are not used.")
        looks, origin = 1.0, "its magnitude is the product of the amplitudes"
    elif typed is not None:
        looks, origin = typed, "as typed"
    elif header and header.looks > 1 and assumed_tags(main.tags).isdisjoint(("looks_range", "looks_azimuth")):
        looks, origin = header.looks, header.origin
    else:
        measured = sample_looks(scale, pieces)
        if measured is None or measured > MAX_SAMPLE_LOOKS / 2:
            raise InsarError(
                f"{main.label} has intensities that hardly differ, so its looks cannot be measured. Check that they "
                "are of two dates and are not filtered, or type the looks."
            )
        looks, origin = measured, "measured on the data"
    job.info(f"Independent looks in one input pixel: {looks:.3g} ({origin}).")
    return looks


def _with_window(settings: EstimatorSettings, looks: float) -> EstimatorSettings:
    """A default window holds about as many looks as it does on SLCs, and so covers about as much ground."""
    if looks == 1:
        return settings
    rows, columns = (
        typed or max(round(side / looks**0.5) | 1, _SMALLEST_WINDOWS[settings.method], min(every, side))
        for typed, side, every in zip((settings.window_azimuth, settings.window_range), settings.window, settings.step)
    )
    return replace(settings, window_azimuth=rows, window_range=columns)


def _as_pair(main: Raster, images: list[Backscatter], scale: Scale, looks: float) -> Pair:
    """Two complex images with the given amplitudes and the interferogram's phase between them."""
    first, second = (image.raster for image in images)
    tags = replace(main.tags, estimator=None)
    dates = tags.reference_date or first.tags.date, tags.secondary_date or second.tags.date
    # Tagged as SLCs of one stack, whose differences are the pair's values.
    origins: dict = {name: None if getattr(tags, name) is None else 0.0 for name in ("baseline", "doppler")}
    reference = replace(first, grid=main.grid, tags=replace(tags, date=dates[0], **origins))
    secondary = replace(second, grid=main.grid, tags=replace(tags, date=dates[1]))
    return Pair(
        computed(partial(_image, images[0], scale.exponent, None), [reference, first]),
        computed(partial(_image, images[1], scale.exponent, main), [secondary, second, main]),
        f"'{main.name}'",
        [main, first, second],
        None if looks == 1 else computed(partial(_magnitude, main, images, scale), [main, first, second]),
        looks,
    )


def _image(image: Backscatter, exponent: float, interferogram: Raster | None, window: Window) -> np.ndarray:
    amplitude = _values(image, window) ** np.float32(exponent)
    if interferogram is None:
        return amplitude.astype(np.complex64)
    values = interferogram.read(window)
    return values.conj() * (1 / (np.abs(values) + TINY)) * amplitude


def _magnitude(main: Raster, images: list[Backscatter], scale: Scale, window: Window) -> np.ndarray:
    own = scale.coherence(np.abs(main.read(window)), *(_values(image, window) for image in images))
    return np.minimum(own, 1).astype(np.float32)
