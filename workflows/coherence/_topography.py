"""Removing topographic fringes with a DEM."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.coherence.topographic_phase import (
    PIECE,
    Fit,
    PhasePerMetre,
    Piece,
    fit_phase_per_metre,
    phase_per_metre,
    relief,
)
from ...core.errors import InsarError
from ...core.sensors import find_sensor
from ...inputs.alignment import align
from ...inputs.heights import open_dem
from ...inputs.sampling import valid_sample
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...rasters.source import RasterLike
from ...rasters.tags import Tags
from ...running.job import Job
from ._acquisition import assumed_tags
from ._samples import fullest_windows
from ._views import computed, turned

_SURVEYED, _FITTED = 48, 10  # pieces
_GAPS = 0.01  # share of the samples without a height, from which that is worth a warning
_LINKS_FITTED = 5
_PARTNERS = 3  # earlier dates that are tried for each, where there are no baselines
_IN_PROPORTION = 0.15  # how far a pair's phase per metre and per metre of baseline may be from the others'


def open_heights(source: RasterLike, slc: Raster, job: Job) -> Raster:
    """A DEM on the SLC's grid. Bilinear facets would leave fringes of their own, so it is resampled smoothly."""
    dem = align(open_dem(source, job=job), slc, job, "cubic")
    valid_sample(dem, job)
    return dem


class Topography:
    """A DEM, and the hilliest pieces of the scene, on which each pair's phase per metre is fitted."""

    def __init__(self, dem: Raster, slc: Raster, job: Job) -> None:
        self._dem, self._job = dem, job
        under_data = computed(partial(_heights_under, dem, slc), [dem, slc])
        heights = {window: under_data.read(window) for window in fullest_windows(under_data, PIECE, _SURVEYED, job)}
        if not heights:
            raise InsarError(f"{dem.label} has no heights where '{slc.name}' has data. Choose a DEM of the same area.")
        self._windows = sorted(heights, key=lambda window: -_usefulness(heights[window]))[:_FITTED]
        self._heights = [heights[window] for window in self._windows]
        self._level = float(np.nanmean(np.concatenate([piece.ravel() for piece in self._heights])))
        self._warn_of_gaps(slc)
        under_data.close()

    def fit(self, reference: Raster, secondary: Raster, expected: float | None) -> Fit:
        pieces = []
        for window, heights in zip(self._windows, self._heights):
            first, second = (image.read(window).astype(np.complex128) for image in (reference, secondary))
            centre = window.row + window.rows // 2, window.column + window.columns // 2
            pieces.append(Piece(first * second.conj(), heights, centre))
        reference.close()
        secondary.close()
        return fit_phase_per_metre(pieces, expected, self._job.check_cancelled)

    def removed(self, secondary: Raster, rate: PhasePerMetre) -> Raster:
        """The image, turned so that its interferogram with the reference loses that phase."""
        return turned(secondary, partial(_phase, self._dem, rate, self._level), self._dem)

    def _warn_of_gaps(self, slc: Raster) -> None:
        counts = np.zeros(2)
        for window in fullest_windows(slc, PIECE, _SURVEYED, self._job):
            valid = ~np.isnan(slc.read(window))
            counts += np.count_nonzero(valid & np.isnan(self._dem.read(window))), np.count_nonzero(valid)
        if counts[0] > _GAPS * counts[1]:
            self._job.warn(
                f"{self._dem.label} has no heights for about {100 * counts[0] / counts[1]:.0f} % of '{slc.name}'. "
                "Topographic fringes stay there, and may lower the coherence."
            )


def flatten_pair(reference: Raster, secondary: Raster, dem: Raster, tags: Tags, job: Job) -> tuple[Raster, str]:
    """(the secondary without the pair's topographic phase, words for its history); `tags` are the pair's."""
    if is_flattened([reference.tags, secondary.tags], dem, job):
        return secondary, ""
    topography, expected = Topography(dem, reference, job), _expected(tags)
    fit = topography.fit(reference, secondary, expected)
    if not fit.matters:
        _leave_alone(fit.is_coherent, dem, job)
        return secondary, ""
    origin = "from the tags, with the sign that the data show" if fit.is_expected else "fitted to the data"
    if expected and not fit.is_expected:
        origin += f"; the tags imply {2 * np.pi / expected:.3g} m at the centre"
    ambiguity = 2 * np.pi / fit.rate.typical
    job.info(f"Topographic fringes are removed with a height of ambiguity of {ambiguity:.3g} m ({origin}).")
    return topography.removed(secondary, fit.rate), f", topographic phase of '{dem.name}' removed"


def flatten_stack(stack: Sequence[Raster], dem: Raster, job: Job) -> tuple[list[Raster], str]:
    """(each date without its topographic phase against the first, words for the history)"""
    if is_flattened([slc.tags for slc in stack], dem, job):
        return list(stack), ""
    topography = Topography(dem, stack[0], job)
    rates, fits = _rates_by_baseline(stack, topography, job.stage(0, 0.5))
    origin = "in proportion to the baselines"
    if rates is None:
        (rates, fits), origin = _rates_by_chain(stack, topography, job.stage(0.5, 1)), "fitted date by date"
    if not any(fit.matters for fit in fits):
        _leave_alone(any(fit.is_coherent for fit in fits), dem, job)
        return list(stack), ""
    smallest = 2 * np.pi / np.ptp([rate.typical for rate in rates])
    job.info(f"Topographic fringes are removed, with heights of ambiguity from {smallest:.3g} m up ({origin}).")
    flattened = [topography.removed(slc, rate) for slc, rate in zip(stack, rates)]
    return flattened, f", topographic phase of '{dem.name}' removed"


def is_flattened(tags: Sequence[Tags], dem: Raster, job: Job) -> bool:
    """Where that was only assumed on import, the data decide."""
    is_stated = all(own.flattened and "flattened" not in assumed_tags(own) for own in tags)
    if is_stated:
        job.info(f"The tags say that topographic phase is already removed, so that of '{dem.name}' is not.")
    return is_stated


def _leave_alone(is_coherent: bool, dem: Raster, job: Job) -> None:
    if is_coherent:
        job.info(
            f"The data show no fringes that follow '{dem.name}', so none are removed. They are already flattened, "
            "or the baseline is short for this relief."
        )
    else:
        job.warn(
            f"No phase per metre of '{dem.name}' makes the data coherent, so no topographic fringes are removed. "
            "Either nothing is coherent, or the DEM does not lie on the images: check its position."
        )


def _rates_by_baseline(
    stack: Sequence[Raster], topography: Topography, job: Job
) -> tuple[list[PhasePerMetre] | None, list[Fit]]:
    """One factor for the whole stack, from a few pairs. None without baselines, or if the pairs disagree."""
    baselines = [slc.tags.baseline for slc in stack if slc.tags.baseline is not None]
    spans = np.diff(baselines)
    if len(baselines) < len(stack) or not spans.any():
        return None, []
    # Long baselines show the factor best, but the longest may have no coherence left.
    ranked = [date for date in np.argsort(np.abs(spans)) if abs(spans[date]) >= np.median(np.abs(spans[spans != 0]))]
    chosen = [ranked[index] for index in np.unique(np.linspace(0, len(ranked) - 1, _LINKS_FITTED).astype(int))]
    # The longest of all shows whether the fringes matter anywhere.
    widest = sorted((int(np.argmin(baselines)), int(np.argmax(baselines))))
    pairs = sorted({*((int(date), int(date) + 1) for date in chosen), (widest[0], widest[1])})
    links = []
    for number, (first, second) in enumerate(pairs):
        job.progress(number / len(pairs))
        fit = topography.fit(stack[first], stack[second], None)
        links += [(fit, baselines[second] - baselines[first])] * fit.is_coherent
    fits, clear = [fit for fit, _ in links], [link for link in links if link[0].matters]
    if not clear:
        return ([PhasePerMetre()] * len(stack) if fits else None), fits
    middle = np.median([fit.rate.typical / span for fit, span in clear])
    if any(abs(fit.rate.typical / span - middle) > _IN_PROPORTION * abs(middle) for fit, span in clear):
        return None, fits
    per_baseline, total = PhasePerMetre(), sum(span**2 for _, span in clear)
    for fit, span in clear:
        per_baseline = per_baseline.plus(fit.rate, span / total)
    return [PhasePerMetre().plus(per_baseline, baseline - baselines[0]) for baseline in baselines], fits


def _rates_by_chain(stack: Sequence[Raster], topography: Topography, job: Job) -> tuple[list[PhasePerMetre], list[Fit]]:
    """Each date against the nearest earlier one that it is coherent with."""
    rates, fits = [PhasePerMetre()], []
    for date in range(1, len(stack)):
        job.progress(date / len(stack))
        for partner in reversed(range(max(date - _PARTNERS, 0), date)):
            fits.append(topography.fit(stack[partner], stack[date], None))
            if fits[-1].is_coherent:
                break
        rates.append(rates[partner].plus(fits[-1].rate))
    return rates, fits


def _expected(tags: Tags) -> float | None:
    sensor = find_sensor(tags.sensor)
    wavelength, slant_range, incidence = (
        getattr(tags, name) or getattr(sensor, name, None) for name in ("wavelength", "slant_range", "incidence")
    )
    if not (tags.baseline and wavelength and slant_range and incidence):
        return None
    return phase_per_metre(tags.baseline, wavelength, slant_range, np.radians(incidence))


def _usefulness(heights: np.ndarray) -> float:
    return relief(heights) * np.count_nonzero(~np.isnan(heights))


def _heights_under(dem: Raster, slc: Raster, window: Window) -> np.ndarray:
    heights = dem.read(window)
    return heights if np.isnan(heights).all() else np.where(np.isnan(slc.read(window)), np.float32("nan"), heights)


def _phase(dem: Raster, rate: PhasePerMetre, level: float, window: Window) -> np.ndarray:
    """The trend acts on the height above the scene's level: on all of it, its error would add a ramp."""
    above = np.nan_to_num(dem.read(window, double=True) - level)
    rows, columns = np.ogrid[window.row : window.row + window.rows, window.column : window.column + window.columns]
    return rate.typical * level + rate.at(rows, columns) * above
