"""Each DEM's errors: measured on a sample of the overlaps, and summed up for people."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.elevation.blunders import find_blunders
from ...core.elevation.error_powers import TINY_POWER, PairPowers, Powers, fit_powers, split_pairs
from ...core.elevation.levelling import nmad
from ...core.elevation.residuals import bands, to_residuals
from ...core.elevation.wavelets import Transform
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ...running.job import Job
from ._levelling import Levelling


def measure_powers(
    levelled: Levelling, windows: list[Window], transform: Transform, typical: dict[int, float], method: str, job: Job
) -> Powers:
    count = len(levelled.dems)
    spreads = {(i, j): nmad(gaps) ** 2 for i, j, _, gaps in levelled.points.differences()}
    pair_variance = max(float(np.median(list(spreads.values()))), TINY_POWER)
    known = np.square(list(typical.values()))
    unknown = max(pair_variance - known.mean(), pair_variance / 10) if typical else pair_variance / 2
    start = np.array([typical[number] ** 2 if number in typical else unknown for number in range(count)])
    if not any((i, k) in spreads and (j, k) in spreads for i, j in spreads for k in range(count)) and not typical:
        job.warn(
            "With only two DEMs at any place, their errors cannot be told apart, so weights cannot be estimated "
            "and they are averaged. Add a third DEM, or height error rasters."
        )
    table = np.zeros((count, count))
    for (i, j), variance in spreads.items():
        table[i, j] = table[j, i] = max(variance, TINY_POWER)
    spread = split_pairs(table, table > 0, start)
    pairs = PairPowers(count, transform.levels + 1)
    for done, window in enumerate(windows):
        job.progress(done / len(windows))
        stack = np.array([dem.read(window) for dem in levelled.dems])
        if len(spreads) > 2 and method == "adaptive":
            stack[find_blunders(stack, spread, spread)] = np.nan
        pairs.add(bands(stack, to_residuals(stack, start, transform)[1], transform))
    return fit_powers(*pairs.matrices(robust=method == "adaptive"), start, follow_model=method == "paper")


class InputSummary(NamedTuple):
    """Lengths are in metres. Without a CRS, tilts are per 1000 pixels and shifts in pixels."""

    name: str
    offset: float
    tilt: tuple[float, float]  # per km towards east and north
    shift: tuple[float, float]  # towards east and north; NaN if it cannot be measured
    noise: float  # standard deviation
    atmosphere: float
    coverage: float  # share of the output's valid pixels
    rejected: float  # share of its own


def summarise(
    levelled: Levelling, powers: Powers, transform: Transform, rejected: np.ndarray, job: Job
) -> list[InputSummary]:
    grid = levelled.points.grid
    steps = Ground(
        grid if grid.is_map else replace(grid, transform=(0, 1, 0, 0, 0, -1), crs='LOCAL_CS["pixels"]')
    ).centre()
    valid = ~np.isnan(levelled.points.heights)
    smooth = np.sqrt(np.maximum(transform.shares @ powers.used - powers.noise, 0))
    summaries = []
    for n, dem in enumerate(levelled.dems):
        (rows, columns), tilt = levelled.shifts[n], steps.gradient(*levelled.tilts[n, ::-1])
        east = columns * steps.east_per_column + rows * steps.east_per_row
        north = columns * steps.north_per_column + rows * steps.north_per_row
        one = InputSummary(
            dem.raster.name,
            float(levelled.offsets[n]),
            (1000 * float(tilt[0]), 1000 * float(tilt[1])),
            (float(east), float(north)),
            float(np.sqrt(powers.noise[n])),
            float(smooth[n]),
            float(valid[n].sum() / valid.any(axis=0).sum()),
            float(rejected[n] / (valid[n].mean() * grid.rows * grid.columns)),
        )
        job.info(
            f"'{one.name}': offset {one.offset:+.2f} m, noise {one.noise:.2f} m, atmosphere {one.atmosphere:.2f} m, "
            f"{100 * one.rejected:.1f} % rejected."
        )
        summaries.append(one)
    return summaries
