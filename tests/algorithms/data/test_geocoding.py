import numpy as np
import pytest
from files import UTM, read, tags_of, write
from osgeo import gdal, osr

SHAPE = (60, 120)
ROW, COLUMN = np.indices(SHAPE) + 0.5


def position(row, column, west=9.0):
    """A skewed descending scene: (longitude, latitude)."""
    return west + 0.02 - 1e-4 * column - 4e-5 * row, 45 - 1.5e-4 * row + 2e-5 * column


def coordinates(path):
    """(longitude, latitude) of a map's pixel centres."""
    dataset = gdal.Open(str(path))
    left, size, _, top, _, _ = dataset.GetGeoTransform()
    row, column = np.indices((dataset.RasterYSize, dataset.RasterXSize)) + 0.5
    degrees = osr.SpatialReference()
    degrees.SetFromUserInput("OGC:CRS84")
    points = np.column_stack([(left + size * column).ravel(), (top - size * row).ravel()]).tolist()
    moved = np.array(osr.CoordinateTransformation(dataset.GetSpatialRef(), degrees).TransformPoints(points))
    return moved[:, 0].reshape(row.shape), moved[:, 1].reshape(row.shape)


@pytest.fixture
def geocode(run, tmp_path):
    def warped(values, tags=None, west=9.0, **parameters):
        longitude, latitude = position(ROW, COLUMN, west)
        positions = {
            "LONGITUDE": write(tmp_path / "lon.tif", (longitude + 180) % 360 - 180),
            "LATITUDE": write(tmp_path / "lat.tif", latitude),
        }
        return run(
            "geocode",
            INPUT=write(tmp_path / "in.tif", values, tags=tags),
            **positions,
            OUTPUT=tmp_path / "out.tif",
            **parameters,
        )["OUTPUT"]

    return warped


@pytest.mark.parametrize("step", [(1, 1), (2, 4)])
@pytest.mark.parametrize("options", [{}, {"TARGET_CRS": "EPSG:4326", "RESOLUTION": 1e-4}])
@pytest.mark.parametrize("axis", [0, 1])
def test_pixels_land_where_they_belong(geocode, step, options, axis):
    row, column = (np.indices((SHAPE[0] // step[0], SHAPE[1] // step[1])) + 0.5) * np.reshape(step, (2, 1, 1))
    origin = (9, 45)[axis]
    output = geocode(
        (position(row, column)[axis] - origin) * 1e5, {"step_azimuth": step[0], "step_range": step[1]}, **options
    )
    error = read(output) - (coordinates(output)[axis] - origin) * 1e5  # about metres
    assert abs(np.nanmedian(error)) < 0.3
    assert np.nanpercentile(np.abs(error), 80) < 1.5


def test_the_default_map_is_utm_and_keeps_the_area(geocode):
    dataset = gdal.Open(geocode(np.ones(SHAPE, "f4")))
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32632"
    area = (1e-4 * 1.5e-4 + 4e-5 * 2e-5) * 78850 * 111130
    assert dataset.GetGeoTransform()[1] == pytest.approx(area**0.5, rel=0.05)
    assert np.nansum(dataset.ReadAsArray()) * dataset.GetGeoTransform()[1] ** 2 == pytest.approx(
        area * ROW.size, rel=0.02
    )


def test_a_scene_across_180_degrees(geocode):
    assert np.nansum(read(geocode(np.ones(SHAPE, "f4"), west=179.987))) == pytest.approx(ROW.size, rel=0.1)


@pytest.mark.parametrize("tags", [{"kind": "snow"}, None])
def test_classes_are_not_interpolated(geocode, tags):
    found = read(geocode(np.where(COLUMN % 6 < 3, 0, 2).astype("u1"), tags))
    assert found.dtype == np.uint8
    assert set(np.unique(found)) == {0, 2, 255}


@pytest.mark.parametrize("tags", [{"kind": "phase"}, None])
def test_phase_is_interpolated_around_the_circle(geocode, tags):
    assert np.nanmin(np.abs(read(geocode(np.where(COLUMN % 6 < 3, 3.1, -3.1), tags)))) > 3.09


def test_gaps_neither_spread_nor_close(geocode):
    whole, values = read(geocode(np.ones(SHAPE))), np.ones(SHAPE)
    values[20:40, 40:80] = np.nan
    found = read(geocode(values))
    assert np.nanmin(found) == pytest.approx(1)
    assert np.nansum(found) / np.nansum(whole) == pytest.approx(8 / 9, abs=0.005)


def test_gcps_and_a_saved_style(run, tmp_path):
    source = write(tmp_path / "in.tif", (position(ROW, COLUMN)[1] - 45) * 1e5)
    dataset = gdal.Open(str(source), gdal.GA_Update)
    dataset.SetGCPs(
        [gdal.GCP(*position(r, c), 0, c, r) for r in (0, 30, 60) for c in (0, 120)], osr.GetUserInputAsWKT("EPSG:4326")
    )
    del dataset
    (tmp_path / "in.qml").write_text('<qgis><pipe><rasterrenderer type="hillshade"></rasterrenderer></pipe></qgis>')
    output = run("geocode", INPUT=source, OUTPUT=tmp_path / "out.tif")["OUTPUT"]
    assert np.nanmedian(np.abs(read(output) - (coordinates(output)[1] - 45) * 1e5)) < 1
    assert "hillshade" in (tmp_path / "out.qml").read_text()


@pytest.mark.parametrize("step", [1, 4])
def test_amsterdam_from_snap_to_the_map_with_nothing_typed(run, data, tmp_path, step):
    product = run("import", INPUT=data / "s1-amsterdam-snap", OUTPUT=tmp_path)
    coherence = run(
        "coherence",
        REFERENCE=product["REFERENCE"],
        SECONDARY=product["SECONDARY"],
        STEP_RANGE=step,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    temporal = run("decompose", INPUT=coherence["OUTPUT"], DEM=product["HEIGHT"], OUTPUT="TEMPORARY_OUTPUT")
    output = run("geocode", INPUT=temporal["OUTPUT"], OUTPUT=tmp_path / "map.tif")["OUTPUT"]
    assert [axis.mean() for axis in coordinates(output)] == pytest.approx([4.8964, 52.3715], abs=1e-3)
    assert 0.6 < np.nanmean(read(output)) < 0.85
    assert {"kind": "temporal_coherence", "range_bandwidth": "42.79"}.items() <= tags_of(output).items()
    assert not coherence.warnings + temporal.warnings


def test_refusals(refusal, geocode, tmp_path):
    geocode(np.ones(SHAPE))
    before = sorted(tmp_path.iterdir())
    options = {"INPUT": tmp_path / "in.tif", "OUTPUT": tmp_path / "x.tif"}
    positions = {"LATITUDE": tmp_path / "lat.tif", "LONGITUDE": tmp_path / "lon.tif"}
    assert "no GCPs" in refusal("geocode", **options)
    assert "Give both" in refusal("geocode", **options, LATITUDE=positions["LATITUDE"])
    assert "does not suit" in refusal("geocode", **options, **positions, TARGET_CRS="EPSG:4326", RESOLUTION=20)
    assert "does not suit" in refusal("geocode", **options, **positions, RESOLUTION=0.0001)
    assert sorted(tmp_path.iterdir()) == before
    assert "no multilooking" in refusal(
        "geocode", **{**options, "INPUT": write(tmp_path / "odd.tif", np.ones((50, 97)))}, **positions
    )
    assert "already on a map" in refusal(
        "geocode", **{**options, "INPUT": write(tmp_path / "map.tif", np.ones(SHAPE), **UTM)}
    )
