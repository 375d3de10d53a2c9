"""Noticing cut-off raw files, which GDAL would silently fill with zeros."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..core.errors import InsarError
from .gdal_calls import try_open

_RAW_DRIVERS = ("ENVI", "ISCE", "ROI_PAC", "EHdr")
_MAX_NESTING = 8


def checked_files(dataset: Any, label: str, depth: int = 0) -> list[str]:
    """Every file behind a dataset, after checking that the raw ones are whole.

    Parameters
    ----------
    dataset
        An open GDAL dataset.
    label
        How messages refer to it.
    depth
        How many VRTs lead to it.

    Returns
    -------
    list of str
    """
    files = list(dataset.GetFileList() or [])
    driver = dataset.GetDriver().ShortName
    if driver in _RAW_DRIVERS and files:
        header = dataset.GetMetadata("ENVI") or {}
        if header.get("file_compression", "0") == "0":
            pixel = sum(_sample_bytes(dataset.GetRasterBand(n + 1)) for n in range(dataset.RasterCount))
            offset = header.get("header_offset", "0")
            start = int(offset) if offset.isdigit() else 0
            _check_length(files[0], start + pixel * dataset.RasterXSize * dataset.RasterYSize, label)
    elif driver == "VRT" and depth < _MAX_NESTING:
        raw_files = dict(_raw_band_lengths(dataset))
        for name, length in raw_files.items():
            _check_length(name, length, label)
        for name in files[1:]:
            source = None if name in raw_files else try_open(name)
            if source is not None:
                files += checked_files(source, label, depth + 1)
    return files


def _sample_bytes(band: Any) -> int:
    return int(gdal.GetDataTypeSize(band.DataType)) // 8


def _raw_band_lengths(dataset: Any) -> Iterator[tuple[str, int]]:
    """(file, bytes needed) for each raw band of a VRT."""
    tree = gdal.ParseXMLString(dataset.GetMetadata("xml:VRT")[0])
    bands = [node for node in tree[2:] if node[1] == "VRTRasterBand"]
    for number, band in enumerate(bands, start=1):
        items = {node[1]: node for node in band[2:]}
        if "LineOffset" not in items or "SourceFilename" not in items:
            continue
        start, pixel, line = (int(items[key][-1][1]) for key in ("ImageOffset", "PixelOffset", "LineOffset"))
        name = items["SourceFilename"][-1][1]
        if any(node[1] == "relativeToVRT" and node[-1][1] == "1" for node in items["SourceFilename"][2:-1]):
            name = str(Path(dataset.GetDescription()).parent / name)
        span = max(line, 0) * (dataset.RasterYSize - 1) + max(pixel, 0) * (dataset.RasterXSize - 1)
        yield name, start + span + _sample_bytes(dataset.GetRasterBand(number))


def _check_length(name: str, needed: int, label: str) -> None:
    path = Path(name)
    if path.is_file() and path.stat().st_size < needed:
        raise InsarError(
            f"{label} is truncated: {path.name} has {path.stat().st_size:,} bytes and its header needs "
            f"{needed:,}. Copy, download or export it again."
        )
