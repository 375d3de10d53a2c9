"""Each DEM's errors: measured on a sample of the overlaps, and summed up for people."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...core.elevation._error_model import ErrorModel, measure_errors
from ...core.elevation._sharpness import effective_resolution
from ...core.elevation.error_powers import TINY_POWER, Powers, has_triangle, split_pairs
from ...core.elevation.levelling import nmad
from ...core.elevation.wavelets import Transform
from ...inputs.union import pixel_size
from ...rasters.grid import Window
from ...running.job import Job
from ._land import Water
from ._levelling import Levelling, central_steps, shift_on_ground
from .summaries import InputSummary

_PASSES = 3  # over the windows, at most
_LEAST_SHARE = 0.1  # of a pair's variance, that is left to a DEM whose partner's error raster claims all of it


def measure_model(
    levelled: Levelling,
    water: Water | None,
    windows: list[Window],
    transform: Transform,
    typical: dict[int, float],
    pixel_sizes: np.ndarray,
    adaptive: bool,
    job: Job,
) -> ErrorModel:
    """`typical` are the medians of some DEMs' error rasters, in metres. `pixel_sizes` are in the grid's pixels."""
    count = len(levelled.dems)
    table = np.zeros((count, count))
    for i, j, _, gaps in levelled.points.differences():
        table[i, j] = table[j, i] = max(nmad(gaps) ** 2, TINY_POWER)
    pair_variance = float(np.median(table[table > 0])) if table.any() else 1.0
    known = np.square(list(typical.values()))
    unknown = max(pair_variance - known.mean(), pair_variance * _LEAST_SHARE) if typical else pair_variance / 2
    start = np.array([typical[number] ** 2 if number in typical else unknown for number in range(count)])
    spread = split_pairs(table, table > 0, start) if np.count_nonzero(np.triu(table)) > 2 else None
    done = 0

    def stacks() -> Iterator[np.ndarray]:
        nonlocal done
        for window in windows:
            job.progress(done / (_PASSES * len(windows)))
            done += 1
            yield water.read(levelled.dems, window).land if water else np.array([d.read(window) for d in levelled.dems])

    model = measure_errors(stacks, transform, start, spread, pixel_sizes, adaptive)
    if model.counts.any() and not has_triangle(table > 0) and not typical:
        outcome = "the sharper one gives the detail, and the rest is averaged" if model.detail else "they are averaged"
        job.warn(
            "With only two DEMs at any place, their errors cannot be told apart, so weights cannot be estimated "
            f"and {outcome}. Add a third DEM, or height error rasters."
        )
    if model.detail and model.detail.is_unchecked:
        job.warn(
            f"{levelled.dems[model.detail.model.reference].raster.label} is so much sharper than the others that they "
            "cannot measure its noise. It is believed in its detail, and its error is only a rough estimate."
        )
    for dem, blur, overlaps in zip(levelled.dems, model.blur, map(any, table)):
        if model.detail and overlaps and np.isnan(blur):
            job.warn(
                f"{dem.raster.label} shares too little ground with the others to measure its sharpness. If it is "
                "sharper than they are, its detail may be lost."
            )
    return model


def measure_powers(
    levelled: Levelling, windows: list[Window], transform: Transform, typical: dict[int, float], method: str, job: Job
) -> Powers:
    """The powers of `measure_model`, for DEMs of one pixel size."""
    sizes = np.ones(len(levelled.dems))
    return measure_model(levelled, None, windows, transform, typical, sizes, method == "adaptive", job).powers


def summarise(
    levelled: Levelling,
    powers: Powers,
    transform: Transform,
    rejected: np.ndarray,
    job: Job,
    model: ErrorModel | None = None,
    pixel_sizes: np.ndarray | None = None,
) -> list[InputSummary]:
    """Sum up and log each DEM. `rejected` are pixel counts. Without `model`, errors are the paper's."""
    grid, count = levelled.points.grid, len(levelled.dems)
    steps = central_steps(grid)
    valid = ~np.isnan(levelled.points.heights)
    noise = np.where(np.isnan(powers.measured).all(axis=0), np.nan, powers.noise)
    smooth = np.maximum(transform.shares @ powers.used - noise, 0)
    missing, resolution = np.full((2, count), np.nan)
    if model is not None:
        noise, smooth, missing, _ = model.budget(transform)
        missing = np.where(np.isnan(model.blur), np.nan, missing)
        resolution = effective_resolution(model.blur, np.ones(count) if pixel_sizes is None else pixel_sizes)
    summaries = []
    for n, dem in enumerate(levelled.dems):
        tilt = steps.gradient(*levelled.tilts[n, ::-1])
        one = InputSummary(
            name=dem.raster.name,
            offset=float(levelled.offsets[n]),
            tilt=(1000 * float(tilt[0]), 1000 * float(tilt[1])),
            shift=shift_on_ground(grid, levelled.shifts[n]),
            noise=float(np.sqrt(noise[n])),
            atmosphere=float(np.sqrt(smooth[n])),
            coverage=float(valid[n].sum() / max(valid.any(axis=0).sum(), 1)),
            rejected=float(rejected[n] / max(valid[n].mean() * grid.rows * grid.columns, 1)),
            resolution=float(resolution[n] * pixel_size(grid)),
            missing_detail=float(np.sqrt(missing[n])),
            total_error=float(np.sqrt(noise[n] + smooth[n] + np.nan_to_num(missing[n]))),
        )
        job.info(_log_line(one, "m" if grid.is_map else "pixels"))
        summaries.append(one)
    return summaries


def _log_line(one: InputSummary, unit: str) -> str:
    figures = (
        ("offset {:+.2f} m", one.offset),
        (f"effective resolution {{:.3g}} {unit}", one.resolution),
        ("noise {:.3g} m", one.noise),
        ("total error {:.3g} m", one.total_error),
        ("{:.1f} % rejected", 100 * one.rejected),
    )
    return f"'{one.name}': " + ", ".join(text.format(value) for text, value in figures if not np.isnan(value)) + "."
