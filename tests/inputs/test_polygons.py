"""Polygons and extents as people draw them."""

import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox.inputs.extent import Extent, extent_window
from insar_toolbox.inputs.zones import PixelZones, Zone
from insar_toolbox.rasters.grid import Grid, transform_points
from insar_toolbox.rasters.raster import VIEW_OF, open_raster
from insar_toolbox.workflows import InsarError
from osgeo import gdal, osr
from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsProcessingContext, QgsVectorLayer

Y, X = np.indices((100, 100)) + 0.5
GRID = Grid(100, 100, (0, 1, 0, 0, 0, 1), osr.GetUserInputAsWKT("EPSG:3857"))


def box(left, top, right, bottom):
    return (left < X) & (right > X) & (top < Y) & (bottom > Y)


SHAPES = {
    "bow tie": (
        "Polygon ((10 10, 90 90.2, 90 10, 10 90.2, 10 10))",
        box(10, 10, 90, 90) & (abs(X - 50) > abs(Y - 50.1)),
    ),
    "hole": (
        "Polygon ((10 10, 60 10, 60 60, 10 60, 10 10), (20 20, 30 20, 30 30, 20 30, 20 20))",
        box(10, 10, 60, 60) & ~box(20, 20, 30, 30),
    ),
    "overlapping parts": (
        "MultiPolygon (((10 10, 50 10, 50 50, 10 50, 10 10)), ((30 30, 70 30, 70 70, 30 70, 30 30)))",
        box(10, 10, 50, 50) | box(30, 30, 70, 70),
    ),
    "circle": ("CurvePolygon (CircularString (20 50, 80 50, 20 50))", np.hypot(X - 50, Y - 50) < 30),
    "z and m": ("Polygon ZM ((10 10 5 1, 50 10 5 2, 50 50 9 3, 10 50 9 4, 10 10 5 1))", box(10, 10, 50, 50)),
    "curved parts with m": (
        "MultiSurface M (CurvePolygon M (CircularString M (20 50 1, 80 50 2, 20 50 1)))",
        np.hypot(X - 50, Y - 50) < 30,
    ),
    "with a stray line": (
        "GeometryCollection (LineString (0 90, 90 90), Polygon ((10 10, 50 10, 50 50, 10 50, 10 10)))",
        box(10, 10, 50, 50),
    ),
    "far larger": ("Polygon ((-1e7 -1e7, 1e7 1e7, -1e7 1e7, -1e7 -1e7))", X < Y),
    "empty": ("Polygon EMPTY", box(0, 0, 0, 0)),
}


def covered(zone, grid):
    zones = PixelZones([zone], grid)
    return zones.mask(grid.window, zones.touching(grid.window))


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_covers_its_pixels(shape):
    wkt, expected = SHAPES[shape]
    wrong = covered(Zone("a", wkt), GRID) != expected
    assert np.count_nonzero(wrong & (X != Y)) <= 4


@pytest.mark.parametrize("shape", ["bow tie", "overlapping parts", "z and m", "curved parts with m"])
def test_they_pass_through_processing_with_its_check_on(run, tmp_path, shape):
    wkt, inside = SHAPES[shape]
    source = write(tmp_path / "a.tif", np.where(inside, 0.2, 0.9)[::-1], (0, 1, 0, 100, 0, -1), "EPSG:3857")
    layer = QgsVectorLayer(f"{wkt.partition(' (')[0].replace(' ', '')}?crs=EPSG:3857", "drawn", "memory")
    features = [QgsFeature() for _ in range(3)]
    features[0].setGeometry(QgsGeometry.fromWkt(wkt))
    features[1].setGeometry(QgsGeometry.fromWkt("Polygon EMPTY"))
    assert all(layer.dataProvider().addFeature(feature) for feature in features[::2])
    layer.dataProvider().addFeature(features[1])
    context = QgsProcessingContext()
    context.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryAbortOnInvalid)
    results = run("biascorrection", None, context, INPUT=source, NOISE_AREA=layer, OUTPUT="TEMPORARY_OUTPUT")
    assert results["LOOKS_USED"] == pytest.approx(1 / 0.2**2, rel=0.04)


@pytest.mark.parametrize("west", [179.9, -180.1])
@pytest.mark.parametrize("ends", [(179.95, -179.95), (179.95, 180.05), (-180.05, -179.95)])
def test_a_polygon_across_180_degrees(west, ends):
    grid = Grid(100, 100, (west, 0.002, 0, 52, 0, -0.002), osr.GetUserInputAsWKT("EPSG:4326"))
    wkt = "Polygon (({0} 51.9, {1} 51.9, {1} 51.96, {0} 51.96, {0} 51.9))".format(*ends)
    np.testing.assert_array_equal(covered(Zone("a", wkt, "EPSG:4326"), grid), box(25, 20, 75, 50))


def test_a_hemisphere_in_degrees_is_cut_along_its_parallel():
    grid = Grid(100, 100, (400000, 2000, 0, 5100000, 0, -2000), osr.GetUserInputAsWKT(UTM["crs"]))
    latitude = transform_points(*grid.to_map(X, Y), grid.crs, "EPSG:4326")[1]
    zone = Zone("north", "Polygon ((-180 45, 180 45, 180 90, -180 90, -180 45))", "EPSG:4326")
    assert np.count_nonzero(covered(zone, grid) != (latitude > 45)) <= 1


def test_an_extent_is_the_whole_pixels_that_hold_it(tmp_path):
    raster = open_raster(write(tmp_path / "a.tif", X, **UTM), "map")
    assert extent_window(Extent(500200, 4999000, 500410, 6e6), raster) == (0, 10, 50, 11)
    assert extent_window(Extent(-180, -90, 180, 90, "EPSG:4326"), raster) == raster.grid.window
    with pytest.raises(InsarError, match="outside the extent"):
        extent_window(Extent(0, 0, 1, 1), raster)


def test_what_is_drawn_over_a_stepped_view_lands_on_its_pixels(tmp_path):
    view = gdal.Translate(str(tmp_path / "a.view.vrt"), str(write(tmp_path / "a.tif", X)), format="VRT")
    view.SetGeoTransform((0, 4, 0, 0, 0, -2)), view.SetMetadataItem(VIEW_OF, "a.tif")
    del view
    raster = open_raster(tmp_path / "a.view.vrt", "map")
    assert raster.grid.transform is None
    assert extent_window(Extent(40, -60, 80, -20), raster) == (10, 10, 20, 10)
    np.testing.assert_array_equal(raster.read(), read(tmp_path / "a.tif"))
