"""Small rasters for tests, written and read with GDAL alone."""

import json

import numpy as np
from osgeo import gdal, gdal_array, osr

UTM = {"transform": (500000, 20, 0, 5000000, 0, -20), "crs": "EPSG:32632"}


def write(path, values, transform=None, crs=None, nodata=None, tags=None, driver="GTiff", options=()):
    """Write a (rows, columns) or (bands, rows, columns) array. `tags` are named without INSAR_."""
    values = np.asarray(values)
    bands = values.reshape(-1, *values.shape[-2:])
    data_type = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    dataset = gdal.GetDriverByName(driver).Create(
        str(path), values.shape[-1], values.shape[-2], len(bands), data_type, list(options)
    )
    if transform:
        dataset.SetGeoTransform(transform)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    if tags:
        dataset.SetMetadata({f"INSAR_{key.upper()}": str(value) for key, value in tags.items()})
    for number, plane in enumerate(bands, start=1):
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(plane)
    dataset.FlushCache()
    return path


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def tags_of(path):
    metadata = gdal.Open(str(path)).GetMetadata()
    return {key[6:].lower(): value for key, value in metadata.items() if key.startswith("INSAR_")}


def write_polygons(path, boxes, crs=UTM["crs"]):
    """A GeoJSON file of named (left, bottom, right, top) rectangles."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]]},
        }
        for name, (x0, y0, x1, y1) in boxes.items()
    ]
    reference = {"type": "name", "properties": {"name": crs}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": reference, "features": features}))
    return path
