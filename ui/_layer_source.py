"""What QGIS knows of a layer, in the terms that GDAL and the workflows take."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProviderRegistry,
)

from ..rasters.source import Source


def crs_wkt(crs: Any) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


def layer_source(layer: Any) -> Source:
    """With the CRS and the no-data values that the user has set in the layer's properties."""
    source, provider = Source(gdal_name(layer.source()), name=layer.name()), layer.dataProvider()
    if provider is None or not layer.isValid():
        return source
    bands = range(1, layer.bandCount() + 1)
    nodata = tuple(
        (band, -math.inf if math.isnan(one.min()) else one.min(), math.inf if math.isnan(one.max()) else one.max())
        for band in bands
        for one in provider.userNoDataValues(band)
        if not (math.isnan(one.min()) and math.isnan(one.max()))
    )
    unused = tuple(
        band for band in bands if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
    )
    return source._replace(
        crs="" if layer.crs() == provider.crs() else crs_wkt(layer.crs()), nodata=nodata, without_nodata=unused
    )


def gdal_name(uri: str) -> str:
    """A layer's source without the "|option" suffixes that only QGIS understands."""
    if "|" not in uri or Path(uri).exists():
        return uri
    registry = QgsProviderRegistry.instance()
    parts = registry.decodeUri("gdal", uri)
    parts.pop("openOptions", None)
    return str(registry.encodeUri("gdal", parts))
