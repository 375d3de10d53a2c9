"""SLCs made ready for an estimator: on one grid, surveyed as a whole, and tagged as pairs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...core.coherence.coregistration import measure_offset
from ...core.coherence.estimator import Estimator
from ...core.coherence.estimator_settings import EstimatorSettings
from ...core.coherence.speckle import Speckle
from ...core.coherence.speckle_measurement import measure_pair_speckle
from ...core.errors import InsarError
from ...inputs.alignment import cut
from ...inputs.consistency import check_alike, check_gcps
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, spread_windows, tile_windows

_SURVEY_SIDE, _SURVEY_COUNT = 160, 9
_FEWEST_INDEPENDENT = 0.1  # share of the pixels; SLCs as delivered have 0.25 to 1
_MISREGISTERED = 0.3  # pixels; this much already costs a tenth of the coherence


def on_common_grid(slcs: Sequence[Raster], job: Job) -> list[Raster]:
    """The SLCs cut to their overlap if they are geocoded. In radar geometry their sizes must match."""
    first = slcs[0]
    check_alike(slcs, job)
    windows = [_place(slc, first) for slc in slcs]
    for slc in slcs[1:]:
        check_gcps(slc, first, job)
    overlap = first.grid.window
    for slc, window in zip(slcs, windows):
        shared = overlap.overlap(window)
        if shared is None:
            raise InsarError(f"{slc.label} does not overlap '{first.name}'. Choose images of the same area.")
        overlap = shared
    if any(window != overlap for window in windows):
        job.info(f"The SLCs were cut to their overlap of {overlap.columns} columns x {overlap.rows} rows.")
    return [
        cut(slc, overlap._replace(row=overlap.row - window.row, column=overlap.column - window.column))
        for slc, window in zip(slcs, windows)
    ]


def _place(slc: Raster, first: Raster) -> Window:
    if slc.grid.transform and first.grid.transform:
        window = slc.grid.window_on(first.grid) if slc.grid.has_crs_of(first.grid) else None
        if window is None:
            raise InsarError(
                f"{slc.label} is on another map grid than '{first.name}' (CRS, pixel size or origin). "
                "Resampling would damage the phase: geocode both to one grid in your SAR processor."
            )
        return window
    if slc.grid.shape != first.grid.shape:
        raise InsarError(
            f"{slc.label} has a different size ({slc.grid.size_text}) from '{first.name}' "
            f"({first.grid.size_text}). Coregister the images in your SAR processor first."
        )
    return first.grid.window


def check_fit(settings: EstimatorSettings, slc: Raster) -> None:
    typed = (settings.window_azimuth or 1, settings.window_range or 1)
    for name, (rows, columns) in (("window", typed), ("step", settings.step)):
        if rows > slc.grid.rows or columns > slc.grid.columns:
            raise InsarError(
                f"{slc.label} has {slc.grid.size_text}, less than the {name} of {columns} x {rows}. "
                f"Choose a smaller {name}."
            )


@dataclass(frozen=True)
class Survey:
    speckle: Speckle
    amplitudes: list[float]  # the typical amplitude of each SLC


def survey(slcs: Sequence[Raster], job: Job, sample_looks: float = 1.0) -> Survey:
    """Measure speckle and brightness on a sample, and warn of any SLC that is shifted against the one before.

    `sample_looks` is the independent looks in one pixel. Real amplitudes may stand in for SLCs.
    """
    windows = _sample_windows(slcs, job)
    amplitudes = []
    earliest: list[np.ndarray] = []
    previous: list[np.ndarray] = []
    for number, slc in enumerate(slcs):
        job.progress(number / len(slcs))
        pieces = [slc.read(window) for window in windows]
        slc.close()
        amplitudes.append(_typical_amplitude(slc, pieces, job))
        pieces = [piece * np.float32(1 / amplitudes[-1]) for piece in pieces]
        if previous:
            _check_coregistration(slcs[number - 1], slc, measure_offset(zip(previous, pieces)), job)
        earliest, previous = earliest or pieces, pieces
    return Survey(_plausible_speckle(zip(earliest, previous), slcs[0], sample_looks, job), amplitudes)


def _plausible_speckle(
    pieces: Iterable[tuple[np.ndarray, np.ndarray]], slc: Raster, sample_looks: float, job: Job
) -> Speckle:
    speckle = measure_pair_speckle(pieces, sample_looks)
    if speckle is None:
        job.warn(
            f"{slc.label} has too few valid pixels to measure its speckle, or amplitudes that were smoothed or made "
            "equal, so all pixels count as independent. If they are oversampled, coherence will read high."
        )
        return Speckle(Speckle.white().correlation, sample_looks)
    job.info(f"Measured on the data: {speckle.looks_per_pixel:.2f} independent looks per pixel.")
    if speckle.independent_share < _FEWEST_INDEPENDENT:
        job.warn(
            f"{slc.label} has only one independent sample in {1 / speckle.independent_share:.0f} pixels, far fewer "
            "than an SLC as delivered. If it was upsampled, choose a window that much larger in area. If it was "
            "filtered, low coherence will read as 0: use the unfiltered images."
        )
    return speckle


def _sample_windows(slcs: Sequence[Raster], job: Job) -> list[Window]:
    pair = slcs[0], slcs[-1]
    grid = slcs[0].grid
    windows = spread_windows(grid, _SURVEY_SIDE, _SURVEY_COUNT)
    if sum(_valid_count(pair, window) for window in windows) >= _SURVEY_SIDE**2:
        return windows
    # The data are sparse or small, so look everywhere for the fullest pieces.
    everywhere = tile_windows(grid, replace(job, tile_size=_SURVEY_SIDE))
    counts = dict(map_tiles(partial(_valid_count, pair), everywhere, job))
    if not any(counts.values()):
        for slc in pair:
            _typical_amplitude(slc, [], job)
        raise InsarError(
            f"{pair[0].label} and '{pair[1].name}' have no valid pixel in common. Choose images of the same area."
        )
    fullest = sorted(everywhere, key=lambda window: -counts[window])[:_SURVEY_COUNT]
    return [window._replace(rows=windows[0].rows, columns=windows[0].columns) for window in fullest if counts[window]]


def _valid_count(slcs: Sequence[Raster], window: Window) -> int:
    return int(np.count_nonzero(np.all([~np.isnan(slc.read(window)) for slc in slcs], axis=0)))


def _typical_amplitude(slc: Raster, pieces: list[np.ndarray], job: Job) -> float:
    """The median over the pieces or, if they are empty, over the first tile that is not."""
    values = np.abs(np.ravel(pieces))
    values = values[~np.isnan(values)]
    for window in [] if values.size else tile_windows(slc.grid, replace(job, tile_size=1024)):
        job.check_cancelled()
        values = np.abs(slc.read(window))
        values = values[~np.isnan(values)]
        if values.size:
            break
    if not values.size:
        raise InsarError(f"{slc.label} is empty: every sample is zero or NaN. Choose another image or polarisation.")
    return float(np.median(values))


def _check_coregistration(first: Raster, second: Raster, offset: tuple[float, float] | None, job: Job) -> None:
    if offset is not None and max(map(abs, offset)) >= _MISREGISTERED:
        job.warn(
            f"{second.label} is not coregistered with '{first.name}': the measured offset is {offset[1]:+.1f} "
            f"pixels in range and {offset[0]:+.1f} in azimuth, so coherence will read low. "
            "Coregister the images in your SAR processor."
        )


def pair_tags(reference: Tags, secondary: Tags, estimator: Estimator, step: str) -> Tags:
    """The tags of a pair's coherence."""
    settings = estimator.settings
    known = {name: value for name, value in vars(reference).items() if value is not None}
    shared = replace(secondary, **known)
    same_stack = reference.reference_date == secondary.reference_date

    def difference(name: str) -> Any:
        first, second = getattr(reference, name), getattr(secondary, name)
        if same_stack and None not in (first, second):
            return second - first
        # A secondary that refers to the reference itself needs no value on the reference.
        if reference.date and secondary.reference_date == reference.date:
            return second
        return -first if secondary.date and reference.reference_date == secondary.date and first is not None else None

    azimuth_looks, range_looks = estimator.speckle.looks_per_axis
    return replace(shared, history=None).derived(
        Kind.COHERENCE,
        step,
        date=None,
        polarisation=shared.polarisation if secondary.polarisation in (None, shared.polarisation) else None,
        reference_date=reference.date,
        secondary_date=secondary.date,
        baseline=difference("baseline"),
        doppler=difference("doppler"),
        estimator=settings.method,
        bias_correction=("calibrated" if settings.method == "idan" else "exact") if settings.correct_bias else "none",
        looks=None if settings.method == "adaptive" else estimator.typical_looks,
        window_azimuth=settings.window[0],
        window_range=settings.window[1],
        max_samples=settings.region_size if settings.method == "idan" else None,
        speckle_azimuth=azimuth_looks,
        speckle_range=range_looks,
        step_azimuth=settings.step_azimuth,
        step_range=settings.step_range,
        azimuth_spacing=shared.azimuth_spacing and shared.azimuth_spacing * settings.step_azimuth,
        range_spacing=shared.range_spacing and shared.range_spacing * settings.step_range,
    )


class LooksTally:
    """The geometric mean of looks. It adds integers, so the order of tiles cannot change it."""

    _PRECISION = 64

    def __init__(self) -> None:
        self._total = self._count = 0

    def add(self, looks: np.ndarray) -> None:
        logs = np.log(looks[~np.isnan(looks)])
        self._total += int(np.round(logs * self._PRECISION).sum(dtype=np.float64))
        self._count += logs.size

    @property
    def mean(self) -> float | None:
        return round(float(np.exp(self._total / self._count / self._PRECISION)), 1) if self._count else None
