"""Where a layer's pixels come from. Each kind writes the band of a VRT that reads them in place."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Protocol

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from ..rasters.grid import Grid, Window
from ._vrt_xml import band_xml, derived_xml, rectangles_xml, scaling_xml, source_xml

# For each pixel function, the type that its sources are read as, and its result's.
_FUNCTION_TYPES = {"complex": ("Float32", "CFloat32"), "mod": ("CFloat32", "Float32")}
_MAX_LATTICE = 200  # points a side


class MissingRaster(InsarError):
    """A header whose raster is absent.

    Parameters
    ----------
    header, raster : str
        The two files' names.
    """

    def __init__(self, header: str, raster: str) -> None:
        super().__init__(f"'{header}' is only a header: its raster '{raster}' is missing. Copy the whole product.")


class Unsuitable(InsarError):
    """A sound file that holds nothing for the tools, although its name may suggest that it does."""


class Parts(Protocol):
    """Keeps the small files that a VRT needs beside it."""

    def vrt(self, pixels: Pixels, grid: Grid) -> str:
        """Refer to other pixels, through a VRT of their own.

        Parameters
        ----------
        pixels : Pixels
            The source.
        grid : Grid
            Its size.

        Returns
        -------
        str
            A <SourceFilename> element.
        """

    def raw(self, path: Path) -> str:
        """Refer to a headerless file.

        Parameters
        ----------
        path : Path
            The file.

        Returns
        -------
        str
            A <SourceFilename> element.
        """

    def array(self, values: np.ndarray) -> str:
        """Store values in a GeoTIFF, and refer to it.

        Parameters
        ----------
        values : ndarray
            (rows, columns).

        Returns
        -------
        str
            A <SourceFilename> element.
        """

    def hdf(self, path: Path, dataset: str) -> str:
        """Refer to a dataset of an HDF5 file.

        Parameters
        ----------
        path : Path
            The file.
        dataset : str
            The dataset's path in it.

        Returns
        -------
        str
            A <SourceFilename> element.
        """


class Pixels(Protocol):
    """A source of one band's values."""

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid : Grid
            The band's size.
        parts : Parts
            Where to keep further files.
        nodata : str
            The layer's <NoDataValue> element, or empty.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """


def file_name(name: object, relative: bool = False) -> str:
    """Name a VRT's source.

    Parameters
    ----------
    name : object
        A path, or any name that GDAL opens.
    relative : bool
        Whether it is relative to the VRT.

    Returns
    -------
    str
        A <SourceFilename> element.
    """
    return f'<SourceFilename relativeToVRT="{int(relative)}" shared="0">{escape(str(name))}</SourceFilename>'


@dataclass(frozen=True)
class Raw:
    """One band of a headerless file.

    Attributes
    ----------
    path : Path
        The file.
    data_type : str
        GDAL's name, such as "CFloat32".
    big_endian : bool
        The byte order.
    offsets : tuple of int
        Bytes to the first sample, between samples and between lines.
    """

    path: Path
    data_type: str
    big_endian: bool
    offsets: tuple[int, int, int]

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
        """Locate a band, after checking that the file has the size that its header gives.

        Parameters
        ----------
        path : Path
            The file.
        grid : Grid
            The size of a band.
        data_type : str
            GDAL's name.
        big_endian : bool
            The byte order.
        band, bands : int
            The band's number, from 1, and how many there are.
        interleave : {"bil", "bip", "bsq"}
            How bands are interleaved.
        line_header : int
            Bytes before each line.

        Returns
        -------
        Raw
            That band.
        """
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
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        start, sample, line = self.offsets
        layout = f"<ImageOffset>{start}</ImageOffset><PixelOffset>{sample}</PixelOffset><LineOffset>{line}</LineOffset>"
        order = f"<ByteOrder>{'MSB' if self.big_endian else 'LSB'}</ByteOrder>"
        return band_xml(self.data_type, nodata + parts.raw(self.path) + layout + order, "VRTRawRasterBand")


@dataclass(frozen=True)
class Stored:
    """One band of a file that GDAL reads, or of a dataset in an HDF5 file.

    Attributes
    ----------
    path : Path
        The file.
    data_type : str
        GDAL's name.
    number : int
        The band, from 1.
    dataset : str
        The path in an HDF5 file, or empty.
    scale, offset : float
        The band's declared scaling, which the VRT declares in turn.
    unit : str
        The band's declared unit.
    has_mask : bool
        Whether the file marks missing pixels with a mask or alpha band.
    description : str
        The band's name, in which later steps look for units.
    """

    path: Path
    data_type: str
    number: int = 1
    dataset: str = ""
    scale: float = 1.0
    offset: float = 0.0
    unit: str = ""
    has_mask: bool = False
    description: str = field(default="", compare=False)

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        name = parts.hdf(self.path, self.dataset) if self.dataset else file_name(self.path)
        declared = nodata + f"<UnitType>{escape(self.unit)}</UnitType>" * bool(self.unit)
        declared += f"<Description>{escape(self.description)}</Description>" * bool(self.description)
        if (self.scale, self.offset) != (1, 0):
            declared += f"<Offset>{float(self.offset)!r}</Offset><Scale>{float(self.scale)!r}</Scale>"
        return band_xml(self.data_type, declared + source_xml(name, number=self.number))


@dataclass(frozen=True)
class Derived:
    """One of GDAL's built-in pixel functions.

    Attributes
    ----------
    function : {"complex", "mod"}
        Joins I and Q, or takes a complex band's magnitude.
    sources : tuple of Pixels
        Its arguments.
    """

    function: str
    sources: tuple[Pixels, ...]

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        sources = ""
        for one in self.sources:
            scaling = scaling_xml(one.scale, one.offset, None) if isinstance(one, Stored) else ""
            sources += source_xml(parts.vrt(one, grid), scaling, "ComplexSource" if scaling else "SimpleSource")
        return derived_xml(self.function, _FUNCTION_TYPES[self.function], nodata + sources)


@dataclass(frozen=True)
class Converted:
    """Values passed through a piecewise linear table. Stored zeros stay no-data.

    Attributes
    ----------
    source : Pixels
        The stored values.
    table : tuple
        Pairs of (stored, meant), with the stored values ascending.
    fill : float
        The result's no-data value.
    """

    source: Pixels
    table: tuple[tuple[float, float], ...]
    fill: float = math.nan

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        table = ",".join(f"{stored:.9g}:{meant:.9g}" for stored, meant in self.table)
        source = source_xml(parts.vrt(self.source, grid), f"<NODATA>0</NODATA><LUT>{table}</LUT>", "ComplexSource")
        return band_xml("Float32", f"<NoDataValue>{self.fill!r}</NoDataValue>{source}")


@dataclass(frozen=True)
class Scaled:
    """Stored values times a scale, plus an offset, as Float32 with NaN for no-data.

    Attributes
    ----------
    source : Pixels
        The stored values.
    scale, offset : float
        The conversion.
    nodata : float or None
        The stored value of missing pixels.
    """

    source: Pixels
    scale: float
    offset: float = 0.0
    nodata: float | None = 0.0

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        source = source_xml(
            parts.vrt(self.source, grid), scaling_xml(self.scale, self.offset, self.nodata), "ComplexSource"
        )
        return band_xml("Float32", f"<NoDataValue>nan</NoDataValue>{source}")


@dataclass(frozen=True, eq=False)
class TiePoints:
    """A coarse grid of values, interpolated bilinearly.

    Attributes
    ----------
    values : ndarray
        (rows, columns) of points, at least 2 x 2.
    first : tuple of float
        The first point's (row, column), in pixels from the image's corner.
    spacing : tuple of float
        Pixels between points, as (rows, columns).
    """

    values: np.ndarray
    first: tuple[float, float]
    spacing: tuple[float, float]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Interpolate on a lattice, continuing straight beyond the last points.

        Parameters
        ----------
        rows, columns : ndarray
            (m,) and (n,) positions, in pixels from the image's corner.

        Returns
        -------
        ndarray
            (m, n) values.
        """
        values = self.values.astype(float)
        for positions, first, spacing in zip((rows, columns), self.first, self.spacing):
            place = (positions - first) / spacing
            node = np.clip(np.floor(place), 0, len(values) - 2).astype(int)
            values = (values[node] + (place - node)[:, None] * (values[node + 1] - values[node])).T
        return values

    def centre(self, grid: Grid) -> float:
        """Interpolate at an image's centre.

        Parameters
        ----------
        grid : Grid
            The image's size.

        Returns
        -------
        float
            The value there.
        """
        return float(self.at(np.array([grid.rows / 2]), np.array([grid.columns / 2]))[0, 0])

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        """Describe the band to GDAL.

        Parameters
        ----------
        grid, parts, nodata
            As for `Pixels.band`.

        Returns
        -------
        str
            A <VRTRasterBand> element.
        """
        # GDAL does not extrapolate, so it gets a lattice that reaches past the image on all sides.
        counts = [
            max(int(min(4 * size / abs(step), size, _MAX_LATTICE)), 4) for size, step in zip(grid.shape, self.spacing)
        ]
        axes = [(np.arange(count + 4) - 1.5) * size / count for count, size in zip(counts, grid.shape)]
        rectangles = rectangles_xml(Window(2, 2, counts[0], counts[1]), grid.window)
        source = f"{parts.array(self.at(*axes))}<SourceBand>1</SourceBand>{rectangles}"
        return band_xml("Float32", f'<SimpleSource resampling="bilinear">{source}</SimpleSource>')
