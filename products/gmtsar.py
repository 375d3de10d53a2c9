"""GMTSAR: SLCs with their .PRM headers, and a pair's GMT grids."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ._gmtsar_scenes import Scene, baseline_between, clock_date, scene_tags, tabled_baseline
from .folders import child, matching, start_of
from .headers import Fields
from .local_files import crs_from, open_local, stored_band
from .pixels import MissingRaster, Pixels, Raw, Stored
from .product import Product, pair_dates, with_assumed

FORMAT = "GMTSAR"
_GRIDS = {"corr": Kind.COHERENCE, "unwrap": Kind.UNWRAPPED_PHASE}
_SENTINEL_1 = 10  # SC_identity
_FLOAT_BYTES = 4
_NETCDF_FLOAT = b"\0\0\0\5"
_NETCDF_HEADER = 1 << 16  # bytes, at most


def read(path: Path) -> Product | None:
    """Read an SLC, or a pair's coherence or unwrapped phase.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    Product or None
        None if the file is of another format.
    """
    named = re.fullmatch(r"(corr|unwrap)(_ll)?\.grd", path.name, re.IGNORECASE)
    if named:
        return _read_grid(path, _GRIDS[named[1].lower()], bool(named[2]))
    header = child(path.parent, path.stem + ".PRM") if path.suffix.lower() in (".prm", ".slc") else None
    if header is None:
        return None
    # A pair's folder has copies of its scenes' headers, and links to their SLCs.
    coherence = child(path.parent, "corr_ll.grd", "corr.grd")
    return read(coherence) if coherence else _read_slc(Scene.read(header))


def _read_slc(scene: Scene) -> Product:
    fields, folder = scene.fields, scene.path.parent
    data = child(folder, scene.path.stem + ".SLC")
    if data is None:
        raise MissingRaster(scene.path.name, scene.path.stem + ".SLC")
    columns, size = fields.size("num_rng_bins"), data.stat().st_size
    patches = int((fields.number("num_valid_az") or 0) * (fields.number("num_patches") or 0))
    heights = [fields.size("num_lines") if "num_lines" in fields or not patches else patches, patches]
    data_type, sample = ("CFloat32", 8) if fields.text("dtype").lower() == "c" else ("CInt16", 4)
    grid = Grid(next((rows for rows in heights if rows and rows * columns * sample == size), heights[0]), columns)
    pixels = Raw.checked(data.resolve(), grid, data_type, False)
    tags = replace(scene_tags(scene), date=scene.date, burst=_subswath(scene.path))
    tags = tags if scene.is_date_sure else with_assumed(tags, date=scene.date)
    first = min((path for path in matching(folder, r"\.PRM$") if child(folder, path.stem + ".SLC")), default=scene.path)
    reference = scene if first == scene.path else Scene.read_if_sound(first)
    if reference:
        tags = replace(tags, reference_date=reference.date, baseline=baseline_between(reference, scene, folder))
    product = Product()
    product.add(Kind.SLC, pixels, grid, tags, flattened=False)
    return product


def _subswath(path: Path) -> str | None:
    """GMTSAR keeps Sentinel-1's subswaths in the folders F1 to F3, and names their scenes likewise."""
    found = re.search(r"(?:^|/|_)F([123])(?:/|\.PRM$)", "/".join(path.parts[-4:]), re.IGNORECASE)
    return f"IW{found[1]}" if found else None


def _read_grid(path: Path, kind: Kind, is_geocoded: bool) -> Product:
    stored, grid, nodata = stored_band(path)
    tags = _pair_tags(path)
    pixels: Pixels = stored
    if not is_geocoded:
        pixels, grid = _first_line_on_top(stored, grid), Grid(*grid.shape)
        across, along = _steps(path, grid)
        tags = replace(
            tags,
            range_spacing=tags.range_spacing and across and tags.range_spacing * across,
            azimuth_spacing=tags.azimuth_spacing and along and tags.azimuth_spacing * along,
        )
    elif grid.transform:
        left, *rest = grid.transform
        grid = replace(grid, transform=(left - 360 * (left >= 180), *rest), crs=crs_from(4326))
        tags = replace(tags, range_spacing=None, azimuth_spacing=None)
    else:
        raise InsarError(f"The grid '{path.name}' has no longitudes and latitudes. Geocode it again with GMTSAR.")
    product = Product()
    if kind is Kind.COHERENCE:
        product.notes.append("GMTSAR's coherence comes from a Gaussian window, before the phase is filtered.")
    product.add(kind, pixels, grid, tags, nodata)
    return product


def _steps(path: Path, grid: Grid) -> list[float | None]:
    """SLC samples per column, and lines per row. GDAL gives no geotransform if the axes are not marked as X and Y."""
    metadata = {key: value.strip("{}").replace(",", " ") for key, value in open_local(path).GetMetadata().items()}
    fields = Fields(metadata.items(), path.name)
    is_by_node = not fields.number("NC_GLOBAL#node_offset")
    limits = [(fields.numbers(f"{axis}#actual_range"), size - is_by_node) for axis, size in zip("yx", grid.shape)]
    return [(ends[1] - ends[0]) / size if len(ends) == 2 and size else None for ends, size in reversed(limits)]


def _first_line_on_top(stored: Stored, grid: Grid) -> Pixels:
    """GMT stores the first azimuth line first, and GDAL's netCDF driver would put it last."""
    path = stored.path
    if not start_of(path, 3).startswith(b"CDF"):
        return Stored(path, stored.data_type, dataset="z", scale=stored.scale, offset=stored.offset)
    # In a classic netCDF header, a variable's entry ends with its type, its size and where its values start.
    line, header = _FLOAT_BYTES * grid.columns, start_of(path, _NETCDF_HEADER)
    entry = re.escape(_NETCDF_FLOAT + min(line * grid.rows, 2**32 - 1).to_bytes(4, "big"))
    for found in re.finditer(entry + (b"(.{4})" if header[3] == 1 else b"(.{8})"), header, re.DOTALL):
        start = int.from_bytes(found[1], "big")
        if start + line * grid.rows > path.stat().st_size:
            continue
        row = grid.rows // 2
        ours = np.fromfile(path, ">f4", grid.columns, offset=start + row * line)
        theirs = [open_local(path).ReadAsArray(0, number, grid.columns, 1)[0] for number in (grid.rows - 1 - row, row)]
        if any(np.array_equal(ours, one, equal_nan=True) for one in theirs):
            return Raw(path, "Float32", True, (start, _FLOAT_BYTES, line))
    raise InsarError(f"The grid '{path.name}' is truncated, or not laid out as GMT writes it. Copy it again.")


def _pair_tags(path: Path) -> Tags:
    folder = path.parent
    scenes = [scene for header in matching(folder, r"\.PRM$") if (scene := Scene.read_if_sound(header))]
    days = re.fullmatch(r"(\d{7})_(\d{7})", folder.name)
    named = dates_in(folder.name)
    if days:
        pair = [next((scene for scene in scenes if int(scene.clock) == int(day)), None) for day in days.groups()]
    elif len(named) == 2:
        pair = [next((scene for scene in scenes if scene.date == date), None) for date in named]
    else:
        by_date = {scene.date: scene for scene in sorted(scenes, key=lambda scene: scene.clock)}
        pair = list(by_date.values()) if len(by_date) == 2 else [None, None]
    known = pair[0] or next(iter(scenes), None)
    tags = replace(scene_tags(known) if known else Tags(), burst=_subswath(path))
    if days:
        mission = known.mission if known else _SENTINEL_1
        dates = [scene.date if scene else clock_date(int(day), mission) for scene, day in zip(pair, days.groups())]
        is_sure = all(scene.is_date_sure if scene else known and mission == _SENTINEL_1 for scene in pair)
    else:
        dates = [*named] if len(named) == 2 else [scene.date for scene in pair if scene]
        is_sure = len(named) == 2 or all(scene.is_date_sure for scene in pair if scene)
    tags = replace(tags, **pair_dates(dates)) if is_sure else with_assumed(tags, **pair_dates(dates))
    if pair[0] and pair[1]:
        centroids = [scene.fields.number("fd1") for scene in pair if scene]
        doppler = centroids[1] - centroids[0] if centroids[0] is not None and centroids[1] is not None else None
        return replace(tags, baseline=baseline_between(pair[0], pair[1], folder), doppler=doppler)
    return replace(tags, baseline=tabled_baseline(int(days[1]), int(days[2]), folder)) if days else tags
