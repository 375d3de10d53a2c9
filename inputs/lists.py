"""Lists of rasters, given as layers, as folders or as the bands of one file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters._bands import data_bands, suitable_bands
from ..rasters._clues import CO_POLARISED, kind_named
from ..rasters.gdal_calls import gdal_errors, try_open
from ..rasters.source import ANY_BAND, RasterLike, Source, as_source
from ..rasters.tags import PREFIX, Kind
from ..running.job import Job

MAX_FILES = 20_000
_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".grd", ".nc")
_DEPTH = 3


def expand(sources: RasterLike | Sequence[RasterLike], role: str, job: Job, *kinds: Kind) -> list[Source]:
    """One source per map.

    Parameters
    ----------
    sources
        Rasters and folders. A folder gives its rasters in order of name or, if it has none, those of its
        subfolders. A raster whose band is left open gives every band if their descriptions hold dates, or
        if it is all that was given.
    role
        What each is given as, for messages: "coherence map".
    job
        Is told what each folder and file gave.
    kinds
        If given, a folder's rasters and a file's bands that are tagged or named as anything else are left out.

    Returns
    -------
    list of Source
    """
    given = [sources] if isinstance(sources, (str, os.PathLike, Source)) else sources
    files = [found for source in map(as_source, given) for found in _files(source, role, kinds, job)]
    return [band for source in files for band in _bands(source, len(files) == 1, kinds, job)]


def _files(source: Source, role: str, kinds: Sequence[Kind], job: Job) -> list[Source]:
    folder = Path(source.path)
    if not os.path.isdir(folder) or try_open(str(folder)) is not None:  # noqa: PTH112 - it takes any GDAL name
        return [source]
    level, seen = [folder], 0
    for _ in range(_DEPTH):
        entries = sorted(path for parent in level for path in parent.iterdir() if not path.name.startswith("."))
        seen += len(entries)
        if seen > MAX_FILES:
            raise InsarError(f"The folder '{folder}' holds over {MAX_FILES:,} files. Choose the one with the {role}s.")
        rasters = [path for path in entries if path.suffix.lower() in _SUFFIXES and path.is_file()]
        if found := _of_kinds(rasters, kinds, job):
            others = f" {len(rasters) - len(found)} other rasters in it are left out." * (len(found) < len(rasters))
            job.info(f"The folder '{folder.name}' gives {len(found)} {role}s.{others}")
            return [source._replace(path=path, name="") for path in found]
        level = [path for path in entries if path.is_dir()]
    raise InsarError(
        f"The folder '{folder}' holds no {role} as GeoTIFF, VRT, ENVI or netCDF. Choose another, or if it is a "
        "processor's product, open it with 'Import SAR product'."
    )


def _of_kinds(paths: list[Path], kinds: Sequence[Kind], job: Job) -> list[Path]:
    """Those that say they are what is wanted or, if none does, those that say nothing."""
    if not kinds:
        return paths
    wanted, said = [kind.value for kind in kinds], {}
    for path in paths:
        job.check_cancelled()
        dataset = try_open(str(path))
        kind = kind_named(path.name)
        said[path] = (dataset and dataset.GetMetadataItem(f"{PREFIX}KIND")) or (kind and kind.value)
    untold = [path for path in paths if not said[path]]
    told = [path for path in paths if said[path] in wanted]
    # DEMs are often named after their mission alone, so among them silence is no reason to leave one out.
    return sorted(told + untold) if Kind.HEIGHT in kinds else told or untold


def _bands(source: Source, is_alone: bool, kinds: Sequence[Kind], job: Job) -> list[Source]:
    dataset = try_open(os.fspath(source.path)) if source.band == ANY_BAND else None
    if dataset is None or dataset.RasterCount < 2:
        return [source]
    name, bands = source.name or Path(source.path).name, data_bands(dataset)
    with gdal_errors(f"The raster '{name}' cannot be read", "Copy or make it again."):
        suitable = suitable_bands(dataset, kinds, CO_POLARISED)
    if len(suitable) < 2 or not (is_alone or all(dates_in(bands[number]) for number in suitable)):
        return [source]
    job.info(f"{len(suitable)} of the {len(bands)} bands of '{name}' are taken, each as one map.")
    return [source._replace(band=number, name=f"{name}, {bands[number] or f'band {number}'}") for number in suitable]
