"""How a caller names an input raster."""

from __future__ import annotations

import os
from typing import NamedTuple, Union

FilePath = Union[str, "os.PathLike[str]"]


class Source(NamedTuple):
    """One band of anything that GDAL opens. Messages call it `name`, or else by its file name."""

    path: FilePath
    band: int = 1
    name: str = ""


RasterLike = Union[FilePath, Source]
