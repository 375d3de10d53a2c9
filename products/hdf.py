"""HDF5 files through GDAL's multidimensional API, so that h5py is not needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.grid import Grid
from .folders import start_of
from .headers import Fields
from .local_files import crs_from
from .pixels import Stored

SUFFIXES = (".h5", ".hdf5", ".he5", ".nc")
_MAX_VALUES = 30_000_000  # of an array that is read as metadata

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_PLACES = (0, 512, 1024, 2048)  # a block of the user's may come first


def is_hdf(path: Path) -> bool:
    """Tell whether a file is HDF5 or netCDF-4, by its suffix and its first bytes.

    Parameters
    ----------
    path : Path
        Any file or folder.

    Returns
    -------
    bool
        False for classic netCDF, which has the same suffix.
    """
    start = start_of(path) if path.suffix.lower() in SUFFIXES else b""
    return any(start.startswith(_SIGNATURE, place) for place in _SIGNATURE_PLACES)


class Hdf:
    """An open HDF5 or netCDF-4 file. Absent groups and datasets read as empty.

    Parameters
    ----------
    path : Path
        The file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._errors():
            # Without the prefix, the HDF5 driver leaves a .nc file to the netCDF driver.
            self._dataset = checked(gdal.OpenEx(f"HDF5:{path}", gdal.OF_MULTIDIM_RASTER, ["HDF5"]))
            self._root = checked(self._dataset.GetRootGroup())

    def _errors(self) -> AbstractContextManager[None]:
        return gdal_errors(f"The HDF5 file '{self.path.name}' is truncated or damaged", "Download it again.")

    def _group(self, name: str) -> Any:
        group = self._root
        for part in filter(None, name.split("/")):
            group = group.OpenGroup(part) if group and part in (group.GetGroupNames() or []) else None
        return group

    def groups(self, name: str) -> list[str]:
        """List a group's subgroups.

        Parameters
        ----------
        name : str
            The group's path in the file; empty for the root.

        Returns
        -------
        list of str
            Their names.
        """
        group = self._group(name)
        return (group.GetGroupNames() or []) if group else []

    def arrays(self, name: str) -> list[str]:
        """List a group's datasets.

        Parameters
        ----------
        name : str
            The group's path in the file; empty for the root.

        Returns
        -------
        list of str
            Their names.
        """
        group = self._group(name)
        return (group.GetMDArrayNames() or []) if group else []

    def _array(self, name: str) -> Any:
        group, _, last = name.rpartition("/")
        if last in self.arrays(group):
            with suppress(InsarError), self._errors():  # GDAL lists some types that it cannot open
                return self._group(group).OpenMDArray(last)
        return None

    def shape(self, name: str) -> list[int]:
        """Measure a dataset.

        Parameters
        ----------
        name : str
            The dataset's path in the file.

        Returns
        -------
        list of int
            Its size along each axis; empty for a single value.
        """
        array = self._array(name)
        return [dimension.GetSize() for dimension in array.GetDimensions()] if array else []

    def values(self, name: str) -> np.ndarray:
        """Read a dataset of up to 30 million numbers or texts.

        Parameters
        ----------
        name : str
            The dataset's path in the file.

        Returns
        -------
        numpy.ndarray
            In its shape, or (1,) for a single value; empty if it is absent, larger or unreadable.
        """
        array, shape = self._array(name), self.shape(name)
        if array is not None and np.prod(shape, dtype=float) <= _MAX_VALUES:
            with suppress(InsarError), self._errors():
                is_text = array.GetDataType().GetClass() == gdal.GEDTC_STRING
                return np.reshape(checked(array.Read() if is_text else array.ReadAsArray()), shape or 1)
        return np.empty(0)

    def can_read(self, name: str) -> bool:
        """Try a dataset's first value, which fails if it is compressed with a filter that GDAL lacks.

        Parameters
        ----------
        name : str
            The dataset's path in the file.

        Returns
        -------
        bool
            Whether it could be read.
        """
        array = self._array(name)
        with suppress(InsarError), self._errors():
            return array is not None and array.ReadAsArray(count=[1] * len(self.shape(name))) is not None
        return False

    def typical(self, name: str) -> float | None:
        """Sum up a geometry grid or cube in one value.

        Parameters
        ----------
        name : str
            The dataset's path in the file.

        Returns
        -------
        float or None
            Its median, without zeros and NaN.
        """
        values = self.values(name).astype(float)
        values = values[np.isfinite(values) & (values != 0)]
        return float(np.median(values)) if values.size else None

    def fields(self, *groups: str) -> Fields:
        """Collect the datasets that hold a single value.

        Parameters
        ----------
        *groups : str
            The groups' paths; an earlier group's value wins.

        Returns
        -------
        Fields
            By dataset name.
        """
        return Fields((item for group in groups for item in self._scalars(group)), self.path.name)

    def _scalars(self, group: str) -> Iterator[tuple[str, Any]]:
        for name in self.arrays(group):
            if self.shape(f"{group}/{name}") in ([], [1]):
                yield from ((name, value) for value in self.values(f"{group}/{name}"))

    def attributes(self) -> Fields:
        """Collect the root's attributes.

        Returns
        -------
        Fields
            By name.
        """
        with self._errors():
            return Fields(
                ((item.GetName(), item.ReadAsString()) for item in self._root.GetAttributes() or []), self.path.name
            )

    def grid(self, name: str, x: str = "", y: str = "", epsg: float | None = None) -> Grid:
        """Find a dataset's grid.

        Parameters
        ----------
        name : str
            The dataset's path in the file.
        x, y : str
            The datasets with its pixel centres' coordinates, if it is on a map.
        epsg : float, optional
            The code of their CRS.

        Returns
        -------
        Grid
            Of its last two axes.
        """
        size = Fields(zip(("columns", "rows"), self.shape(name)[::-1]), self.path.name)
        rows, columns = size.size("rows"), size.size("columns")
        if not x:
            return Grid(rows, columns)
        (left, width), (top, height) = ((float(axis[0]), float(axis[1] - axis[0])) for axis in map(self.values, (x, y)))
        return Grid(rows, columns, (left - width / 2, width, 0, top - height / 2, 0, height), crs_from(epsg))

    def pixels(self, name: str, data_type: str, number: int = 1) -> Stored:
        """Refer to a dataset's pixels.

        Parameters
        ----------
        name : str
            The dataset's path in the file.
        data_type : str
            GDAL's name for the type to read them as.
        number : int
            The position along the first of three axes, from 1.

        Returns
        -------
        Stored
            The reference.
        """
        # The HDF5 driver keeps rows in their stored order; the netCDF driver may turn them over.
        return Stored(self.path, data_type, number, name.strip("/"))
