"""Putting a radar-geometry raster on the map."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import InsarError
from ...inputs.alignment import find_companion
from ...inputs.geolocation import Positions, map_grid, positions_from_gcps, positions_from_rasters
from ...inputs.sampling import valid_sample
from ...rasters.destinations import scratch_folder
from ...rasters.gdal_calls import checked, gdal_errors, spatial_reference
from ...rasters.grid import Grid, Window
from ...rasters.outputs import CLASS_NODATA, Outputs, RasterWriter
from ...rasters.raster import Raster, open_real
from ...rasters.source import FilePath, RasterLike, Source
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

VALUES = ("continuous", "classes", "phase")
_MAX_GROWTH, _SMALL_MAP = 100, 50_000_000  # output pixels per input pixel, unless the map is this small anyway
_NO_POSITION = -1e30
_RADAR_TAGS = (
    "latitude_raster",
    "longitude_raster",
    "height_raster",
    "incidence_raster",
    "range_spacing",
    "azimuth_spacing",
)


def geocode(
    raster: RasterLike,
    output: FilePath,
    *,
    latitude: RasterLike | None = None,
    longitude: RasterLike | None = None,
    crs: str | None = None,
    resolution: float | None = None,
    values: str | None = None,
    keep_mapped: bool = False,
    job: Job = Job(),
) -> None:
    """Put a raster in radar geometry on a north-up map grid, keeping its tags.

    Parameters
    ----------
    raster
        Real values in radar geometry.
    output
        The GeoTIFF to write.
    latitude, longitude
        Degrees, on the radar grid at any looks. By default those that the tags name, or else the GCPs serve.
    crs
        WKT or "EPSG:n". By default the scene's UTM zone, or a polar stereographic CRS.
    resolution
        The pixel size in the CRS's units. By default a pixel keeps its area.
    values
        "continuous", "classes" or "phase", which decides the interpolation. By default the tags or values tell.
    keep_mapped
        Copy a raster that is already on a map, instead of refusing it.
    job
        Gets the log and the progress.
    """
    main = open_real(raster, "input", job=job)
    if main.grid.is_map and not keep_mapped:
        raise InsarError(f"{main.label} is already on a map grid. To change its CRS, use 'Warp (reproject)'.")
    values = values or _values_of(main, job)
    if values not in VALUES:
        raise InsarError(f"The values cannot be '{values}'. Choose one of: {', '.join(VALUES)}.")
    bands = [replace(main, band=n) for n in (1, 2, 3)] if main.tags.kind is Kind.COMPOSITE else [main]
    if main.grid.is_map:
        _copy(bands, output, job)
        return
    geometry = _open_geometry(main, latitude, longitude, job)
    with Outputs([output], [*bands, *geometry]) as outputs:
        positions = (
            positions_from_rasters(main, geometry[0], geometry[1], job.stage(0, 0.1))
            if geometry
            else positions_from_gcps(main)
        )
        crs = crs or positions.local_crs()
        positions = positions.projected(crs, job.stage(0.1, 0.25))
        grid = _output_grid(main, positions, crs, resolution, job)
        step = f"Geocoded from {'latitude and longitude rasters' if geometry else 'GCPs'}"
        unlinked = dict.fromkeys((*_RADAR_TAGS, "step_range", "step_azimuth", "subset"))
        tags = replace(main.tags, history="; ".join(filter(None, [main.tags.history, step])), **unlinked)
        as_bytes = values == "classes" and main.data_type == "Byte" and valid_sample(main, job).max() < CLASS_NODATA
        writer = outputs.raster(output, grid, tags, len(bands), as_classes=as_bytes)
        with scratch_folder(output) as scratch:
            source = _prepared(bands, values, positions, grid, scratch, job.stage(0.25, 0.4))
            warped = _warp(source, grid, "near" if values == "classes" else "bilinear", job.stage(0.4, 0.85))
            layers = [
                open_real(Source(warped, n + 1), "warped layer") for n in range(2 if values == "phase" else len(bands))
            ]
            try:
                _write(writer, layers, grid, values == "phase", job.stage(0.85, 1))
            finally:
                for layer in layers:
                    layer.close()


def _copy(bands: list[Raster], output: FilePath, job: Job) -> None:
    main = bands[0]
    job.info(f"{main.label} is already on a map, so it is copied with its own CRS and pixel size.")
    with Outputs([output], bands) as outputs:
        writer = outputs.raster(output, main.grid, main.tags, len(bands))
        _write(writer, bands, main.grid, False, job)


def _write(writer: RasterWriter, layers: list[Raster], grid: Grid, is_phase: bool, job: Job) -> None:
    for tile, planes in map_tiles(partial(_read, layers), tile_windows(grid, job), job):
        planes = np.arctan2(planes[1], planes[0]) if is_phase else planes
        writer.write(tile, np.nan_to_num(planes, nan=CLASS_NODATA) if writer.holds_classes else planes)


def _values_of(main: Raster, job: Job) -> str:
    kind = main.tags.kind
    if kind is not None:
        return "classes" if kind.is_classes else "phase" if kind is Kind.PHASE else "continuous"
    sample = valid_sample(main, job.stage(0, 0))
    is_phase = np.abs(sample).max() < np.pi + 1e-3 and sample.min() < -3 and sample.max() > 3
    values = "classes" if "Float" not in main.data_type and main.scale == 1 else "phase" if is_phase else "continuous"
    job.info(f"{main.label} has no tags; by its values it is resampled as {values}.")
    return values


def _open_geometry(main: Raster, latitude: RasterLike | None, longitude: RasterLike | None, job: Job) -> list[Raster]:
    if (latitude is None) != (longitude is None):
        raise InsarError("Only one of the latitude and longitude rasters was given. Give both.")
    if latitude is None:
        latitude, longitude = (
            find_companion(main, path) for path in (main.tags.latitude_raster, main.tags.longitude_raster)
        )
    if latitude is not None and longitude is not None:
        return [
            open_real(latitude, "latitude raster", Kind.LATITUDE, job=job),
            open_real(longitude, "longitude raster", Kind.LONGITUDE, job=job),
        ]
    if main.grid.gcps:
        return []
    lost = f" Its tags name {main.tags.latitude_raster}, which is not there." if main.tags.latitude_raster else ""
    raise InsarError(f"{main.label} has no GCPs and no known positions.{lost} Give its latitude and longitude rasters.")


def _output_grid(main: Raster, positions: Positions, crs: str, resolution: float | None, job: Job) -> Grid:
    reference, own = spatial_reference(crs), positions.pixel_size()
    if not own > 0:
        raise InsarError(
            f"The positions of '{main.name}' span no area in the target CRS. Check the position rasters and the CRS."
        )
    resolution = float(f"{own:.2g}") if resolution is None else resolution
    unit = "degrees" if reference.IsGeographic() else reference.GetLinearUnitsName()
    grid = map_grid(positions, crs, resolution) if resolution > 0 else None
    limit = max(_MAX_GROWTH * main.grid.rows * main.grid.columns, _SMALL_MAP)
    if grid is None or max(grid.shape) <= 2 < min(main.grid.shape) or grid.rows * grid.columns > limit:
        raise InsarError(
            f"A pixel size of {resolution:g} {unit} does not suit '{main.name}', whose own is about {own:.2g}"
            f"{f': the map would have {grid.size_text}' if grid else ''}. Give it in the "
            f"target CRS's units, or leave it empty."
        )
    job.info(f"Map grid: {reference.GetName()}, pixels of {resolution:g} {unit}, {grid.size_text}.")
    return grid


def _read(rasters: list[Raster], tile: Window) -> np.ndarray:
    return np.array([raster.read(tile) for raster in rasters])


def _prepared(bands: list[Raster], values: str, positions: Positions, grid: Grid, scratch: Path, job: Job) -> Path:
    """A copy that GDAL can warp: NaN where missing, phase as cosine and sine, and its positions attached."""
    paths, radar = (scratch / "source.tif", scratch / "positions.tif"), Grid(*bands[0].grid.shape)
    with Outputs(paths[:1]) as outputs:
        writer = outputs.raster(paths[0], radar, Tags(), 2 if values == "phase" else len(bands))
        for tile, planes in map_tiles(partial(_read, bands), tile_windows(radar, job), job):
            writer.write(tile, np.array([np.cos(planes[0]), np.sin(planes[0])]) if values == "phase" else planes)
    positions = positions.padded()
    with gdal_errors(f"The folder '{scratch.parent}' cannot be written", "Check the disk's free space."):
        dataset = checked(
            gdal.GetDriverByName("GTiff").Create(str(paths[1]), *positions.x.shape[::-1], 2, gdal.GDT_Float64)
        )
        for number, coordinates in enumerate(positions[:2], start=1):
            dataset.GetRasterBand(number).SetNoDataValue(_NO_POSITION)
            dataset.GetRasterBand(number).WriteArray(np.nan_to_num(coordinates, nan=_NO_POSITION))
        dataset = checked(gdal.Open(str(paths[0]), gdal.GA_Update))
        keys = (
            "X_DATASET",
            "Y_DATASET",
            "X_BAND",
            "Y_BAND",
            "SRS",
            "LINE_OFFSET",
            "PIXEL_OFFSET",
            "LINE_STEP",
            "PIXEL_STEP",
        )
        items = (paths[1], paths[1], 1, 2, grid.crs, *positions.first, *positions.spacing)
        dataset.SetMetadata(dict(zip(keys, map(str, items))), "GEOLOCATION")
        del dataset
    return paths[0]


def _warp(source: Path, grid: Grid, resampling: str, job: Job) -> Path:
    def report(done: float, *_: object) -> bool:
        job.on_progress(done)
        return not job.is_cancelled()

    target = source.with_name("warped.tif")
    (left, top), (right, bottom) = grid.to_map(0, 0), grid.to_map(grid.columns, grid.rows)
    try:
        with gdal_errors("The layer cannot be warped", "Check the position rasters and the disk's free space."):
            size = {"outputBounds": (left, bottom, right, top), "width": grid.columns, "height": grid.rows}
            storage = {"dstNodata": "nan", "creationOptions": ["TILED=YES", "BIGTIFF=IF_SAFER"]}
            checked(
                gdal.Warp(
                    str(target),
                    str(source),
                    geoloc=True,
                    dstSRS=grid.crs,
                    resampleAlg=resampling,
                    callback=report,
                    **size,
                    **storage,
                )
            )
    finally:
        job.check_cancelled()
    return target
