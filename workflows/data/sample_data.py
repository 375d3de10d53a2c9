"""The sample data: a simulated landscape with known truth, for trying every tool."""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ...core.data._swath import as_flown, flown_places, flown_shape
from ...core.data.event_series import LOOKS, PAIRS, event_maps
from ...core.data.landscape import COVERS, LAKE, PIXEL, TOWN, Landscape
from ...core.data.sample_scene import HEADING, PASSES, SENSOR, SNOWY, SampleScene
from ...core.errors import InsarError, check_range
from ...core.packages import require
from ...core.sensors import sensor_named
from ...rasters.destinations import make_folder, write_text
from ...rasters.gdal_calls import spatial_reference
from ...rasters.grid import Grid
from ...rasters.outputs import Outputs
from ...rasters.raster import open_raster
from ...rasters.source import FilePath
from ...rasters.tags import Kind, Tags
from ...rasters.text_files import read_text
from ...running.job import Job

SIZES = (64, 2048)
_EPSG, _CORNER = 32632, (495_000.0, 5_160_000.0)
_STACK = [f"stack/slc_{one.date:%Y%m%d}" for one in PASSES[:SNOWY]]
_DEMS = [f"dems/dem_{number}" for number in range(1, 5)]
_TRUTHS = [
    f"truth/{name}"
    for name in ("coherence", "temporal_coherence", "time_constant", "land_cover", "snow", "wet_snow", "change")
]
_EVENT = [f"event/coherence_{first:%Y%m%d}_{second:%Y%m%d}" for first, second in PAIRS]
_MULTILOOKED = [f"multilooked/{name}" for name in ("interferogram", "intensity_reference", "intensity_secondary")]
_RADAR = "radar/backscatter"
_MULTILOOK, _PLOT = 2, 4  # pixels a side
_BACKSCATTER_DATES = {"dry": datetime.date(2008, 1, 19), "wet": datetime.date(2008, 5, 3)}
_POLYGONS = ("zones", "lake", "buildings")
_HISTORY = "Simulated sample data, seed "
_BASELINES = "date,baseline,doppler\n" + "".join(f"{one.date},{one.baseline},{one.doppler}\n" for one in PASSES[:SNOWY])
_NAMES = [
    *(
        "reference",
        "secondary",
        "snow/slc_before",
        "snow/slc_snowy",
        "snow/backscatter_dry",
        "snow/backscatter_wet",
    ),
    *("dem", "deformation", *_STACK, *_DEMS, *_TRUTHS, *_EVENT, *_MULTILOOKED, _RADAR),
]


def make_sample_data(
    folder: FilePath, size: int = 512, seed: int = 0, *, tops: bool = False, job: Job = Job()
) -> dict[str, Path]:
    """Write the sample data. Earlier sample data in the folder are replaced, and no other file is.

    Parameters
    ----------
    folder : path
        Created if need be.
    size : int
        The side of the square scene, from 64 to 2048 pixels of 20 m.
    seed : int
        The same seed gives the same data.
    tops : bool
        Whether the SLCs' azimuth spectrum drifts, as in a Sentinel-1 burst.
    job : Job
        Takes the log and the progress.

    Returns
    -------
    dict of str to Path
        Each raster by its name in the folder, without ".tif": "dem", "stack/slc_20070519".
    """
    check_range("The size", size, *SIZES, "pixels")
    check_range("The seed", seed, 0, 2**31 - 1)
    folder = make_folder(folder)
    paths = {name: folder / f"{name}.tif" for name in _NAMES}
    _refuse_foreign_files(folder, paths.values())
    for path in paths.values():
        make_folder(path.parent)
    grid = Grid(
        size,
        size,
        (_CORNER[0], PIXEL, 0, _CORNER[1], 0, -PIXEL),
        spatial_reference(f"EPSG:{_EPSG}").ExportToWkt(),
    )
    with Outputs(paths.values()) as outputs:
        scene = SampleScene(size, seed)
        for done, (name, values, tags) in enumerate(chain(_rasters(scene, tops), _event_rasters(scene.land, seed))):
            job.progress(done / len(paths))
            tags = replace(tags, history=f"{_HISTORY}{seed}")
            own = _grid_of(name, grid)
            outputs.raster(paths[name], own, tags).write(own.window, values)
        zones = _zones(scene.land.districts, grid)
        job.progress(1)
    write_text(folder / "zones.geojson", _geojson(zones))
    write_text(folder / "lake.geojson", _geojson([zone for zone in zones if zone[0] == COVERS[LAKE].name]))
    write_text(folder / "buildings.geojson", _geojson(_buildings(scene.land.cover, grid)))
    write_text(folder / "stack" / "baselines.csv", _BASELINES)
    job.info(f"The sample data are in {folder}. They are simulated; truth/ holds what the tools should find.")
    return paths


def _refuse_foreign_files(folder: Path, rasters: Iterable[Path]) -> None:
    is_ours: dict[Path, Callable[[Path], bool]] = dict.fromkeys(rasters, _is_sample_raster)
    is_ours.update({folder / f"{name}.geojson": _is_sample_polygons for name in _POLYGONS})
    is_ours[folder / "stack" / "baselines.csv"] = lambda path: read_text(path) == _BASELINES
    foreign = [path for path, check in is_ours.items() if path.exists() and not _passes(check, path)]
    if foreign:
        more = f" and {len(foreign) - 1} more file(s)" if foreign[1:] else ""
        raise InsarError(
            f"The sample data would replace '{foreign[0]}'{more}, which this tool did not make, or which has been "
            "edited since. Choose an empty folder."
        )


def _passes(check: Callable[[Path], bool], path: Path) -> bool:
    try:
        return check(path)
    except (InsarError, ValueError, LookupError, TypeError):
        return False


def _is_sample_raster(path: Path) -> bool:
    history = open_raster(path, "file").tags.history or ""
    return history.startswith(_HISTORY) and history[len(_HISTORY) :].isdecimal()


def _is_sample_polygons(path: Path) -> bool:
    """Whether the text is exactly as we write it; QGIS lays it out anew when it saves an edit."""
    text = read_text(path)
    features = json.loads(text)["features"]
    return text == _geojson([(one["properties"]["name"], one["geometry"]["coordinates"][0]) for one in features])


def _rasters(scene: SampleScene, tops: bool) -> Iterator[tuple[str, np.ndarray, Tags]]:
    land = scene.land
    copies = {0: "reference", 1: "secondary", SNOWY - 1: "snow/slc_before"}
    pair = []
    for number, slc in enumerate(scene.slcs(tops)):
        yield [*_STACK, "snow/slc_snowy"][number], slc, _slc_tags(number)
        if number in copies:
            yield copies[number], slc, _slc_tags(number)
        pair += [slc] * (number < 2)
    yield from _multilooked_rasters(*pair)
    for name, date in _BACKSCATTER_DATES.items():
        power = scene.backscatter(melting=name == "wet")
        yield f"snow/backscatter_{name}", power, Tags(Kind.INTENSITY, f"Backscatter, {name}", date=date)
        if name == "dry":
            yield _RADAR, as_flown(power), Tags(Kind.INTENSITY, "Backscatter in radar geometry")
    yield "dem", land.height, Tags(Kind.HEIGHT, "True height")
    yield "deformation", land.deformation, Tags(Kind.DEFORMATION, "Subsidence bowl", units="m")
    for number, dem in enumerate(scene.dems()):
        yield _DEMS[number], dem, Tags(Kind.HEIGHT, f"DEM {number + 1}")
    is_lake = land.cover == LAKE
    truths = (
        (scene.coherence(0, 1), Kind.COHERENCE),
        (scene.temporal_coherence(0, 1), Kind.TEMPORAL_COHERENCE),
        (np.where(is_lake, np.nan, land.time_constant), Kind.TIME_CONSTANT),
        (land.cover, Kind.LAND_COVER),
        ((land.snow + 2 * is_lake).astype(np.uint8), Kind.SNOW),
        (land.wet_snow.astype(np.uint8), Kind.WET_SNOW),
        (land.struck.astype(np.uint8), Kind.CHANGE),
    )
    for name, (values, kind) in zip(_TRUTHS, truths):
        yield (
            name,
            values,
            Tags(kind, f"True {kind.words}", bias_correction="exact" if kind.is_coherence else None),
        )


def _grid_of(name: str, grid: Grid) -> Grid:
    if name != _RADAR:
        return grid.stepped(_MULTILOOK, _MULTILOOK) if name in _MULTILOOKED else grid
    radar = Grid(*flown_shape(grid.rows))
    columns, rows = (axis.ravel() for axis in radar.lattice(3))
    x, y = grid.to_map(*flown_places(grid.rows, columns, rows))
    return replace(radar, crs=grid.crs, gcps=tuple(map(tuple, np.column_stack([x, y, 0 * x, columns, rows]).tolist())))


def _multilooked_rasters(reference: np.ndarray, secondary: np.ndarray) -> Iterator[tuple[str, np.ndarray, Tags]]:
    side = len(reference) // _MULTILOOK
    looks: dict[str, Any] = {"looks_range": _MULTILOOK, "looks_azimuth": _MULTILOOK}
    tags = (
        replace(_slc_tags(1), kind=Kind.INTERFEROGRAM, date=None, secondary_date=PASSES[1].date, **looks),
        *(replace(_slc_tags(number), kind=Kind.INTENSITY, **looks) for number in (0, 1)),
    )
    planes = reference * secondary.conj(), np.abs(reference) ** 2, np.abs(secondary) ** 2
    for name, plane, own in zip(_MULTILOOKED, planes, tags):
        blocks = plane[: side * _MULTILOOK, : side * _MULTILOOK].reshape(side, _MULTILOOK, side, _MULTILOOK)
        yield name, blocks.mean(axis=(1, 3)), own


def _event_rasters(land: Landscape, seed: int) -> Iterator[tuple[str, np.ndarray, Tags]]:
    radar = sensor_named("Sentinel-1 IW2")
    tags = Tags(Kind.COHERENCE, estimator="boxcar", bias_correction="none", looks=LOOKS, sensor=radar.name)
    tags = replace(tags, wavelength=radar.wavelength, baseline=0.0, doppler=0.0, heading=HEADING)
    for name, (first, second), values in zip(_EVENT, PAIRS, event_maps(land, np.random.default_rng([seed, 1]))):
        yield name, values, replace(tags, reference_date=first, secondary_date=second)


def _slc_tags(number: int) -> Tags:
    names = (
        "wavelength range_bandwidth azimuth_bandwidth range_weighting azimuth_weighting slant_range incidence look_side"
    )
    return Tags(
        kind=Kind.SLC,
        date=PASSES[number].date,
        reference_date=PASSES[0].date,
        baseline=float(PASSES[number].baseline),
        doppler=float(PASSES[number].doppler),
        sensor=SENSOR.name,
        heading=HEADING,
        **{name: getattr(SENSOR, name) for name in names.split()},
    )


def _zones(cover: np.ndarray, grid: Grid) -> list[tuple[str, list[tuple[float, float]]]]:
    """A square well inside each cover."""
    zones = []
    for code, kind in enumerate(COVERS):
        depth = require("scipy.ndimage").distance_transform_cdt(np.pad(cover == code, 1))[1:-1, 1:-1]
        row, column = map(int, np.unravel_index(depth.argmax(), depth.shape))
        half = 0.7 * int(depth.max())
        if half:
            zones.append((kind.name, _square(grid, column + 0.5, row + 0.5, half)))
    return zones


def _buildings(cover: np.ndarray, grid: Grid) -> list[tuple[str, list[tuple[float, float]]]]:
    """The squares of a coarse grid that are built on throughout."""
    count = len(cover) // _PLOT
    is_built = (cover[: count * _PLOT, : count * _PLOT] == TOWN).reshape(count, _PLOT, count, _PLOT).all(axis=(1, 3))
    return [
        (f"Plot {number}", _square(grid, (column + 0.5) * _PLOT, (row + 0.5) * _PLOT, _PLOT / 2))
        for number, (row, column) in enumerate(np.argwhere(is_built), start=1)
    ]


def _square(grid: Grid, column: float, row: float, half: float) -> list[tuple[float, float]]:
    return [grid.to_map(column + i * half, row + j * half) for i, j in ((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))]


def _geojson(zones: list[tuple[str, list[tuple[float, float]]]]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for name, ring in zones
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{_EPSG}"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})
