"""Bad input to the first algorithm; the others share this handling."""

import numpy as np
import pytest
from files import UTM, write
from osgeo import gdal
from qgis.core import QgsProcessingException
from qgis_support import Feedback


@pytest.fixture
def pair(tmp_path):
    rng = np.random.default_rng(0)
    slcs = rng.standard_normal((2, 300, 300, 2), np.float32).view("c8")[..., 0]
    return {
        "REFERENCE": write(tmp_path / "first.tif", slcs[0]),
        "SECONDARY": write(tmp_path / "second.tif", slcs[1]),
        "OUTPUT": tmp_path / "out.tif",
    }


@pytest.fixture(params=[False, True], ids=["gdal returns errors", "gdal raises errors"], autouse=True)
def gdal_mode(request, qgis_app):
    before = gdal.GetUseExceptions()
    (gdal.UseExceptions if request.param else gdal.DontUseExceptions)()
    yield
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones((300, 299), "c8"), "different size"),
        (np.ones((300, 300), "f4"), "complex SLC is needed"),
        (np.zeros((300, 300), "c8"), "is empty"),
    ],
)
def test_an_unsuitable_slc_is_named(refusal, pair, tmp_path, values, cause):
    message = refusal("coherence", **{**pair, "SECONDARY": write(tmp_path / "odd one.tif", values)})
    assert "odd one.tif" in message
    assert cause in message
    assert not pair["OUTPUT"].exists()


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"WINDOW_RANGE": 10001}, "from 1 to 255"),
        ({"WINDOW_RANGE": 0}, "from 1 to 255"),
        ({"WINDOW_RANGE": 99, "METHOD": 1}, "from 1 to 51"),
        ({"WINDOW_RANGE": 1, "WINDOW_AZIMUTH": 1}, "always gives coherence 1"),
        ({"METHOD": 7}, "2 (Adaptive)"),
        ({"REFERENCE": "nowhere.tif"}, "was not found"),
        ({"REFERENCE_BAND": 3}, "has no band 3"),
        ({"OUTPUT": "/proc/out.tif"}, "cannot be written"),
    ],
)
def test_bad_parameters(refusal, pair, parameters, cause):
    assert cause in refusal("coherence", **{**pair, **parameters})


def test_outputs_that_clash(refusal, pair, tmp_path):
    before = pair["REFERENCE"].read_bytes()
    (tmp_path / "link.tif").symlink_to(pair["REFERENCE"])
    gdal.Translate(str(tmp_path / "view.vrt"), str(pair["REFERENCE"]), format="VRT")
    assert "also an input" in refusal("coherence", **{**pair, "OUTPUT": pair["REFERENCE"]})
    assert "also an input" in refusal("coherence", **{**pair, "OUTPUT": tmp_path / "link.tif"})
    assert "also an input" in refusal(
        "coherence", **{**pair, "REFERENCE": tmp_path / "view.vrt", "OUTPUT": pair["REFERENCE"]}
    )
    assert "Two outputs" in refusal("coherence", **pair, OUTPUT_LOOKS=pair["OUTPUT"])
    assert ".tif" in refusal("coherence", **{**pair, "OUTPUT": tmp_path / "out.png"})
    assert pair["REFERENCE"].read_bytes() == before


@pytest.mark.parametrize(
    ("driver", "through_vrt"), [("GTiff", False), ("ENVI", False), ("ENVI", True), ("ISCE", False)]
)
def test_a_truncated_file(refusal, pair, tmp_path, driver, through_vrt):
    path = source = write(tmp_path / "cut.slc", np.ones((300, 300), "c8"), driver=driver)
    if through_vrt:
        source = tmp_path / "cut.vrt"
        gdal.Translate(str(source), str(path), format="VRT")
    path.write_bytes(path.read_bytes()[:500_000])
    message = refusal("coherence", **{**pair, "SECONDARY": source})
    assert "truncated" in message
    assert "cut." in message


def test_slcs_on_different_map_grids(refusal, tmp_path):
    values = np.ones((30, 30), "c8")
    first = write(tmp_path / "a.tif", values, **UTM)
    for corner, cause in ((500007, "another map grid"), (600000, "does not overlap")):
        second = write(tmp_path / "b.tif", values, (corner, *UTM["transform"][1:]), UTM["crs"])
        assert cause in refusal("coherence", REFERENCE=first, SECONDARY=second, OUTPUT=tmp_path / "c.tif")


def test_a_cancelled_run_keeps_the_old_file_and_leaves_nothing(run, pair, tmp_path):
    pair["OUTPUT"].write_bytes(b"old")
    before = sorted(tmp_path.iterdir())
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: feedback.cancel() if percent > 50 else None)
    with pytest.raises(QgsProcessingException, match="cancelled"):
        run("coherence", feedback, **pair, OUTPUT_LOOKS=tmp_path / "looks.tif")
    assert sorted(tmp_path.iterdir()) == before
    assert pair["OUTPUT"].read_bytes() == b"old"


def test_damage_found_halfway_keeps_the_old_file(refusal, pair, tmp_path):
    values = np.tile(np.arange(1, 1001, dtype="c8"), (2000, 1))
    paths = [write(tmp_path / name, values, options=["COMPRESS=DEFLATE"]) for name in ("a.tif", "b.tif")]
    dataset = gdal.Open(str(paths[1]))
    start = int(dataset.GetRasterBand(1).GetMetadataItem("BLOCK_OFFSET_0_1990", "TIFF"))
    with paths[1].open("r+b") as file:
        file.seek(start)
        file.write(bytes(100))
    pair["OUTPUT"].write_bytes(b"old")
    before = sorted(tmp_path.iterdir())
    assert "b.tif" in refusal("coherence", REFERENCE=paths[0], SECONDARY=paths[1], METHOD=0, OUTPUT=pair["OUTPUT"])
    assert sorted(tmp_path.iterdir()) == before
    assert pair["OUTPUT"].read_bytes() == b"old"
