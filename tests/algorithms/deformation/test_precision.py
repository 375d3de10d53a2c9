import numpy as np
import pytest
from files import UTM, read, tags_of, write
from osgeo import gdal

SENTINEL = 3
# Millimetres at 55.5 mm and 20 looks, from two million simulated pixels each.
COHERENCE, STDDEV = [0.2, 0.5, 0.9, np.nan], [4.194, 1.314, 0.3479, np.nan]


@pytest.fixture
def options(tmp_path):
    coherence = write(tmp_path / "c.tif", np.tile(np.float32(COHERENCE), (2, 1)), **UTM)
    return {"COHERENCE": coherence, "LOOKS": 20, "SENSOR": SENTINEL, "OUTPUT": tmp_path / "mm.tif"}


def test_millimetres_from_typed_values_or_tags(run, options, tmp_path):
    results = run("precision", **options)
    np.testing.assert_allclose(read(results["OUTPUT"])[0], STDDEV, rtol=0.005)
    assert tags_of(results["OUTPUT"])["units"] == "mm"
    assert "optimistic" in results.warnings
    tags = {"looks": 20, "wavelength": 4 * 0.05546576, "bias_correction": "exact"}
    tagged = write(tmp_path / "l_band.tif", read(options["COHERENCE"]), **UTM, tags=tags)
    results = run("precision", COHERENCE=tagged, OUTPUT=options["OUTPUT"])
    np.testing.assert_allclose(read(results["OUTPUT"])[0] / 4, STDDEV, rtol=0.005)
    assert "optimistic" not in results.warnings


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ({"LIMIT": 2}, [0, 1, 1, 0]),
        ({"MIN_COHERENCE": 0.9}, [0, 0, 1, 0]),
        ({"LIMIT": 1, "MIN_COHERENCE": 0.1}, [0, 0, 1, 0]),
    ],
)
def test_every_band_is_masked_and_keeps_its_dates(run, options, tmp_path, rule, kept):
    values = np.arange(16, dtype="i2").reshape(2, 2, 4) - 1
    source = write(tmp_path / "series.tif", values, **UTM)
    dataset = gdal.Open(str(source), gdal.GA_Update)
    dataset.GetRasterBand(2).SetDescription("20200113")
    del dataset
    masked = run("precision", **options, **rule, INPUT=source, OUTPUT_MASKED=tmp_path / "m.tif")["OUTPUT_MASKED"]
    np.testing.assert_array_equal(read(masked), np.where(kept, values, np.nan))
    dataset = gdal.Open(masked)
    assert dataset.GetRasterBand(2).GetDescription() == "20200113"


def test_finer_complex_and_class_rasters_keep_their_nature(run, options, tmp_path):
    def masked(values, **layout):
        source = write(tmp_path / "in.tif", values, **{**UTM, **layout})
        results = run("precision", **options, MIN_COHERENCE=0.3, INPUT=source, OUTPUT_MASKED=tmp_path / "m.tif")
        return read(results["OUTPUT_MASKED"])[0]

    finer = masked(np.ones((4, 8), "f4"), transform=(500000, 10, 0, 5000000, 0, -10))
    np.testing.assert_array_equal(finer[[0, 3, 4, 7]], [np.nan, 1, 1, np.nan])
    np.testing.assert_array_equal(masked(np.full((2, 4), 1j, "c8"))[:2], [np.nan, 1j])
    assert masked(np.ones((2, 4), "u1"), nodata=255, tags={"kind": "snow"}).tolist() == [255, 1, 1, 255]


def test_without_a_raster_the_coherence_is_masked(run, options, tmp_path):
    results = run("precision", **options, MIN_COHERENCE=0.3, OUTPUT_MASKED=tmp_path / "m.tif")
    np.testing.assert_allclose(read(results["OUTPUT_MASKED"])[0], [np.nan, 0.5, 0.9, np.nan])
    assert "masks nothing" in run("precision", **options, LIMIT=10, OUTPUT_MASKED=tmp_path / "m.tif").warnings


def test_refusals(refusal, options, tmp_path):
    assert "needs a threshold" in refusal("precision", **options, OUTPUT_MASKED=tmp_path / "m.tif")
    assert "wavelength" in refusal("precision", **{**options, "SENSOR": 0})
    assert "wavelength" in refusal("precision", **options, WAVELENGTH=5.5)
    assert "looks" in refusal("precision", **{**options, "LOOKS": None})
    assert not options["OUTPUT"].exists()
