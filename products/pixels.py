"""Where a layer's pixels come from. Each kind writes the band of a VRT that reads them in place."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Protocol

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from ..rasters.grid import Grid


class MissingRaster(InsarError):
    def __init__(self, header: str, raster: str) -> None:
        super().__init__(f"'{header}' is only a header: its raster '{raster}' is missing. Copy the whole product.")


class Parts(Protocol):
    """Keeps the small files that a VRT needs beside it. Each method returns a <SourceFilename>."""

    def vrt(self, pixels: Pixels, grid: Grid) -> str: ...

    def raw(self, path: Path) -> str: ...

    def array(self, values: np.ndarray) -> str: ...

    def hdf(self, path: Path, dataset: str) -> str: ...


class Pixels(Protocol):
    def band(self, grid: Grid, parts: Parts, nodata: str) -> str: ...


def file_name(name: object, relative: bool = False) -> str:
    return f'<SourceFilename relativeToVRT="{int(relative)}" shared="0">{escape(str(name))}</SourceFilename>'


def _band(data_type: str, body: str, subclass: str = "VRTSourcedRasterBand") -> str:
    return f'<VRTRasterBand dataType="{data_type}" band="1" subClass="{subclass}">{body}</VRTRasterBand>'


@dataclass(frozen=True)
class Raw:
    """One band of a headerless file."""

    path: Path
    data_type: str
    big_endian: bool
    offsets: tuple[int, int, int]  # bytes to the first sample, and between samples and lines

    @classmethod
    def checked(
        cls,
        path: Path,
        grid: Grid,
        data_type: str,
        big_endian: bool,
        *,
        band: int = 1,
        bands: int = 1,
        interleave: str = "bil",
        line_header: int = 0,
    ) -> Raw:
        sample = gdal.GetDataTypeSize(gdal.GetDataTypeByName(data_type)) // 8
        line = sample * grid.columns
        needed, size = (line * bands + line_header) * grid.rows, path.stat().st_size
        if size != needed:
            raise InsarError(
                f"The raster '{path.name}' is {'truncated' if size < needed else 'of the wrong size'}: it has {size:,} "
                f"bytes, but its header gives {grid.size_text}, which take {needed:,}. "
                "Copy it again, and check that the header belongs to it."
            )
        layouts = {
            "bil": (line * (band - 1) + line_header, sample, line * bands + line_header),
            "bip": (sample * (band - 1), sample * bands, line * bands),
            "bsq": (line * grid.rows * (band - 1), sample, line),
        }
        return cls(path, data_type, big_endian, layouts[interleave])

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        start, sample, line = self.offsets
        layout = f"<ImageOffset>{start}</ImageOffset><PixelOffset>{sample}</PixelOffset><LineOffset>{line}</LineOffset>"
        order = f"<ByteOrder>{'MSB' if self.big_endian else 'LSB'}</ByteOrder>"
        return _band(self.data_type, nodata + parts.raw(self.path) + layout + order, "VRTRawRasterBand")


@dataclass(frozen=True)
class Stored:
    """One band of a file that GDAL reads, or of a dataset in an HDF5 file."""

    path: Path
    data_type: str
    number: int = 1
    dataset: str = ""

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        source = parts.hdf(self.path, self.dataset) if self.dataset else file_name(self.path)
        return _band(
            self.data_type, f"{nodata}<SimpleSource>{source}<SourceBand>{self.number}</SourceBand></SimpleSource>"
        )


@dataclass(frozen=True)
class Derived:
    """One of GDAL's built-in pixel functions: "complex" of I and Q, or "mod" of an SLC."""

    function: str
    sources: tuple[Pixels, ...]

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        source_type, data_type = ("Float32", "CFloat32") if self.function == "complex" else ("CFloat32", "Float32")
        sources = "".join(
            f"<SimpleSource>{parts.vrt(one, grid)}<SourceBand>1</SourceBand></SimpleSource>" for one in self.sources
        )
        function = f"<PixelFunctionType>{self.function}</PixelFunctionType>"
        function += f"<SourceTransferType>{source_type}</SourceTransferType>"
        return _band(data_type, nodata + function + sources, "VRTDerivedRasterBand")


@dataclass(frozen=True)
class Converted:
    """Values passed through a piecewise linear table of (stored, meant). Stored zeros stay no-data."""

    source: Pixels
    table: tuple[tuple[float, float], ...]

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        table = ",".join(f"{stored:.9g}:{meant:.9g}" for stored, meant in self.table)
        source = f"{parts.vrt(self.source, grid)}<SourceBand>1</SourceBand><NODATA>0</NODATA><LUT>{table}</LUT>"
        return _band("Float32", f"<NoDataValue>nan</NoDataValue><ComplexSource>{source}</ComplexSource>")


@dataclass(frozen=True, eq=False)
class TiePoints:
    """A coarse grid of values, interpolated bilinearly. Positions are (row, column) from the image's corner."""

    values: np.ndarray
    first: tuple[float, float]
    spacing: tuple[float, float]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """On that lattice, continuing straight beyond the last points."""
        values = self.values.astype(float)
        for positions, first, spacing in zip((rows, columns), self.first, self.spacing):
            place = (positions - first) / spacing
            node = np.clip(np.floor(place), 0, len(values) - 2).astype(int)
            values = (values[node] + (place - node)[:, None] * (values[node + 1] - values[node])).T
        return values

    def centre(self, grid: Grid) -> float:
        return float(self.at(np.array([grid.rows / 2]), np.array([grid.columns / 2]))[0, 0])

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        # GDAL does not extrapolate, so it gets a lattice that reaches past the image on all sides.
        counts = [int(np.clip(4 * size / abs(spacing), 4, 200)) for size, spacing in zip(grid.shape, self.spacing)]
        axes = [(np.arange(count + 4) - 1.5) * size / count for count, size in zip(counts, grid.shape)]
        rectangles = (
            f'<SrcRect xOff="2" yOff="2" xSize="{counts[1]}" ySize="{counts[0]}"/>'
            f'<DstRect xOff="0" yOff="0" xSize="{grid.columns}" ySize="{grid.rows}"/>'
        )
        source = f"{parts.array(self.at(*axes))}<SourceBand>1</SourceBand>{rectangles}"
        return _band("Float32", f'<SimpleSource resampling="bilinear">{source}</SimpleSource>')
