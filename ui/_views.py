"""Views that draw a stepped or cut result in radar geometry over the ground that it came from.

Such a result has no geotransform, so QGIS would draw one unit per pixel. Its view is a VRT that has one.
"""

from __future__ import annotations

from html import escape
from pathlib import Path

from ..rasters.destinations import write_text
from ..rasters.gdal_calls import try_open
from ..rasters.raster import VIEW_OF, open_raster


def write_view(path: str) -> str | None:
    """The path of a raster's view; None if it needs none, or if another file has the view's name."""
    raster, view = open_raster(path, "output"), Path(path).with_suffix(".view.vrt")
    grid, (step_rows, step_columns), name = raster.grid, raster.tags.step, Path(path).name
    if grid.transform is not None or grid.gcps or (raster.tags.step == (1, 1) and not raster.tags.subset):
        return None
    if view.exists() and not ((dataset := try_open(str(view))) and dataset.GetMetadataItem(VIEW_OF) == name):
        return None
    part = raster.place_in_whole[0]
    transform = part.column * step_columns, step_columns, 0, -part.row * step_rows, 0, -step_rows
    nodata = "" if raster.nodata is None else f"<NoDataValue>{raster.nodata}</NoDataValue>"
    bands = "".join(
        f'<VRTRasterBand dataType="{raster.data_type}" band="{band}">{nodata}'
        f"<Description>{escape(raster.description)}</Description><SimpleSource>"
        f'<SourceFilename relativeToVRT="1">{escape(name)}</SourceFilename><SourceBand>{band}</SourceBand>'
        "</SimpleSource></VRTRasterBand>\n"
        for band in range(1, raster.band_count + 1)
    )
    write_text(
        view,
        f'<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">\n'
        f"<GeoTransform>{', '.join(map(str, transform))}</GeoTransform>\n"
        f'<Metadata><MDI key="{VIEW_OF}">{escape(name)}</MDI></Metadata>\n{bands}</VRTDataset>\n',
    )
    return str(view)
