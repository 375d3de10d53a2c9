"""How coherence decays with time span, per pixel and per zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError
from ...core.time_series.decay import MIN_PAIRS, MIN_SPANS, fit_decay_curves
from ...inputs.alignment import align
from ...inputs.coherence import open_coherence
from ...inputs.consistency import check_alike
from ...inputs.lists import expand
from ...inputs.zones import PixelZones, ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.raster import Raster
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows, within_memory
from ._network import MAX_PAIRS, check_distinct, dates_of

MAX_ZONES = 1000
_MEMORY = 1e9  # bytes
WHOLE_SCENE = "Whole scene"
_KINDS = (Kind.TIME_CONSTANT, Kind.INITIAL_COHERENCE, Kind.LONG_TERM_COHERENCE, Kind.R_SQUARED)


class ZoneDecay(NamedTuple):
    """The figures are of the zone's mean coherence in each pair, as in Tian and Liao's table 2."""

    name: str
    pixels: int
    mean: float
    stddev: float
    r_squared: float
    time_constant: float  # days
    initial: float
    long_term: float
    means: np.ndarray  # per pair


class DecayResult(NamedTuple):
    days: np.ndarray  # per pair
    zones: list[ZoneDecay]  # the whole scene, if no zones were given
    fixed_share: float  # of the valid pixels, those that have a time constant


def fit_decay(
    maps: Sequence[RasterLike],
    output: FilePath,
    *,
    zones: ZonesLike | None = None,
    output_initial: FilePath | None = None,
    output_long_term: FilePath | None = None,
    output_r_squared: FilePath | None = None,
    job: Job = Job(),
) -> DecayResult:
    """Write the time constant in days, on the grid of the earliest pair. Polygons of one name are one zone."""
    job = job.once_per_notice()
    maps = expand(maps, "coherence map", job, Kind.COHERENCE, Kind.TEMPORAL_COHERENCE)
    if not MIN_PAIRS <= len(maps) <= MAX_PAIRS:
        raise InsarError(f"The fit takes from {MIN_PAIRS} to {MAX_PAIRS:,} coherence maps, and got {len(maps)}.")
    rasters = [
        open_coherence(source, "coherence map", job.stage(0.3 * n / len(maps), 0.3 * (n + 1) / len(maps)))
        for n, source in enumerate(maps)
    ]
    dates = [dates_of(raster, 2) for raster in rasters]
    check_alike(rasters, job)
    check_distinct(rasters, dates)
    order = sorted(range(len(maps)), key=dates.__getitem__)
    main, days = rasters[order[0]], np.array([(dates[n][1] - dates[n][0]).days for n in order], float)
    if len(set(days)) < MIN_SPANS or days.min() == 0:
        raise InsarError(
            f"The maps have the time spans {sorted(set(map(int, days)))} days, and a fit needs "
            f"{MIN_SPANS} different ones above 0. Add other pairs."
        )
    if not all(raster.tags.is_bias_corrected for raster in rasters):
        job.warn(
            "Not all maps are known to be bias-corrected. In raw ones, long-term coherence includes the noise floor."
        )
    areas = None if zones is None else PixelZones(zones, main.grid)
    names = list(dict.fromkeys(areas.names)) if areas else [WHOLE_SCENE]
    if len(names) > MAX_ZONES:
        raise InsarError(
            f"There are {len(names):,} zones, and the limit is {MAX_ZONES:,}. Choose a name field that groups them."
        )

    task = _Tile([align(rasters[n], main, job) for n in order], days, areas, names)
    paths = output, output_initial, output_long_term, output_r_squared
    with Outputs(paths, task.rasters) as outputs:
        span = {
            "reference_date": min(dates)[0],
            "secondary_date": max(last for _, last in dates),
            "baseline": None,
            "doppler": None,
        }
        tags = main.tags.derived(
            _KINDS[0], f"Decay fit to {len(maps)} pairs of {days.min():.0f} to {days.max():.0f} days", **span
        )
        writers = [outputs.raster(path, main.grid, replace(tags, kind=kind)) for path, kind in zip(paths, _KINDS)]
        sums, fixed, valid = np.zeros((2, len(names), len(maps))), 0, 0
        side = 256 if len(maps) <= 1000 else 128
        tiles = tile_windows(main.grid, job, side)
        for tile, (planes, part) in map_tiles(
            task, tiles, within_memory(job, 8 * len(maps) * side**2, _MEMORY).stage(0.3, 1)
        ):
            for writer, plane in zip(writers, planes):
                writer.write(tile, plane)
            sums += part
            fixed, valid = (
                fixed + np.count_nonzero(~np.isnan(planes[0])),
                valid + np.count_nonzero(~np.isnan(planes[3])),
            )
        if areas and not sums.any():
            raise InsarError(f"No polygon covers a valid pixel of '{main.name}'. Check the polygons' place and CRS.")
    share = fixed / max(valid, 1)
    job.info(f"The data fix the time constant in {100 * share:.1f} % of the pixels; the rest are no-data.")
    return DecayResult(days, _zone_figures(names, days, *sums), share)


def _zone_figures(names: list[str], days: np.ndarray, totals: np.ndarray, counts: np.ndarray) -> list[ZoneDecay]:
    means = totals / np.where(counts > 0, counts, np.nan)
    zones = []
    for name, own, pixels, fit in zip(names, means, counts.max(axis=1), np.transpose(fit_decay_curves(days, means.T))):
        known = own[~np.isnan(own)]
        mean, stddev = (known.mean(), known.std(ddof=1)) if known.size > 1 else (np.nan, np.nan)
        zones.append(
            ZoneDecay(
                name,
                int(pixels),
                float(mean),
                float(stddev),
                float(fit[3]),
                float(fit[0]),
                float(fit[1]),
                float(fit[2]),
                own,
            )
        )
    return zones


@dataclass(frozen=True)
class _Tile:
    rasters: list[Raster]
    days: np.ndarray
    areas: PixelZones | None
    names: list[str]

    def __call__(self, tile: Window) -> tuple[np.ndarray, np.ndarray]:
        """(the four maps, the sum and the count of valid values by zone and pair)"""
        values = np.empty((len(self.rasters), tile.rows * tile.columns), np.float32)
        for row, raster in zip(values, self.rasters):
            row[:] = raster.read(tile).ravel()
            raster.close()  # there may be more maps than open files are allowed
        sums = np.zeros((2, len(self.names), len(values)))
        for zone, inside in self._zones(tile):
            sums[:, zone] = np.transpose(
                [(np.nansum(row[inside], dtype=float), np.count_nonzero(~np.isnan(row[inside]))) for row in values]
            )
        return np.array(fit_decay_curves(self.days, values), np.float32).reshape(4, *tile.shape), sums

    def _zones(self, tile: Window) -> list[tuple[int, np.ndarray | slice]]:
        if self.areas is None:
            return [(0, slice(None))]
        members: dict[str, list[int]] = {}
        for index in self.areas.touching(tile):
            members.setdefault(self.areas.names[index], []).append(index)
        return [(self.names.index(name), np.flatnonzero(self.areas.mask(tile, own))) for name, own in members.items()]
