import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.core.deformation.detectability import DETECTABLE, crossing
from insar_toolbox.workflows import check_detectability

OUTPUTS = ("OUTPUT", "OUTPUT_MIN", "OUTPUT_CLASS", "OUTPUT_BEST_LOOKS")
ALOS = 6


@pytest.fixture
def detect(run, tmp_path):
    def maps(coherence, **parameters):
        results = run(
            "detectability", COHERENCE=coherence, **{name: tmp_path / f"{name}.tif" for name in OUTPUTS}, **parameters
        )
        results.update({name: read(results[name]) for name in OUTPUTS})
        return results

    return maps


def test_the_three_crossing_points():
    assert [crossing(looks) for looks in (1, 5, 20)] == pytest.approx([0.396, 0.327, 0.251], abs=6e-4)


def test_bam_is_detectable_at_five_looks_only(run, tmp_path):
    verdicts = check_detectability(0.401, 1.935e-4).verdicts
    assert [looks for looks, verdict in verdicts.items() if verdict == DETECTABLE] == [5]
    results = run("detectabilitycheck", COHERENCE=0.401, GRADIENT=1.935e-4, OUTPUT_REPORT=tmp_path / "bam.html")
    assert results["BEST_LOOKS"] == 5
    assert "data:image/png" in (tmp_path / "bam.html").read_text()
    assert run("detectabilitycheck", COHERENCE=0.2, GRADIENT=1e-4)["BEST_LOOKS"] == 0


def test_limits_and_verdicts_per_pixel(detect, tmp_path):
    coherence = write(tmp_path / "c.tif", np.array([[0.2, 0.35, 0.401, 0.9, np.nan]], "f4"))
    maps = detect(coherence, GRADIENT=1.935e-4)
    np.testing.assert_allclose(maps["OUTPUT"], [[0, 1e-4, 2.02e-4, 1.2e-3, np.nan]], rtol=1e-4)
    np.testing.assert_allclose(maps["OUTPUT_MIN"][0, [0, 3]], [np.nan, 8.2e-6], rtol=1e-4)
    assert maps["OUTPUT_CLASS"].tolist() == [[0, 2, 1, 1, 255]]
    assert maps["OUTPUT_BEST_LOOKS"].tolist() == [[0, 0, 5, 1, 255]]
    assert detect(coherence, GRADIENT=1e-6, LOOKS=20)["OUTPUT_CLASS"].tolist() == [[0, 3, 3, 3, 255]]
    assert not maps.warnings


@pytest.mark.parametrize(("units", "per_metre"), [(0, 1), (2, 100), (3, 1000), (4, 4 * np.pi / 0.056236)])
@pytest.mark.parametrize(
    ("grid", "metres"), [(UTM, 20), ({"transform": (9, 0.001, 0, 60.002, 0, -0.001), "crs": "EPSG:4326"}, 55.8)]
)
def test_a_deformation_rasters_gradient(detect, tmp_path, units, per_metre, grid, metres):
    coherence = write(tmp_path / "c.tif", np.full((4, 6), 0.8), **grid)
    for gradient, verdict in ((0.98e-3, 1), (1.02e-3, 2)):  # the limit is 0.001
        ramp = write(tmp_path / "d.tif", np.indices((4, 6))[1] * metres * gradient * per_metre, **grid)
        assert (detect(coherence, DEFORMATION=ramp, DEFORMATION_UNITS=units)["OUTPUT_CLASS"] == verdict).all()


def test_other_sensors_are_scaled_and_labelled(run, detect, tmp_path):
    maps = detect(write(tmp_path / "c.tif", np.ones((2, 2), "f4")), SENSOR=ALOS, LOOKS=1, GRADIENT=1e-4)
    assert maps["OUTPUT"][0, 0] == pytest.approx(0.236057 / (2 * 3.2), rel=0.01)
    assert "extrapolation" in maps.warnings
    assert tags_of(tmp_path / "OUTPUT.tif")["extrapolated"] == "yes"
    run("detectabilitycheck", COHERENCE=0.5, GRADIENT=1e-4, SENSOR=ALOS, OUTPUT_REPORT=tmp_path / "r.html")
    assert "extrapolation" in (tmp_path / "r.html").read_text()


def test_mexico_citys_measured_subsidence(detect, data):
    stem = str(data / "s1-mexico-gamma/geotiffs/cropA_20180106-20180518_VV_8rlks")
    maps = detect(f"{stem}_flat_eqa_cc.tif", DEFORMATION=f"{stem}_eqa_unw.tif", DEFORMATION_UNITS=4, SENSOR=3, LOOKS=20)
    metres = read(f"{stem}_eqa_unw.tif") * 0.05546576 / (4 * np.pi)
    gradient = np.hypot(*np.gradient(np.where(metres == 0, np.nan, metres), 153.7, 145.9))
    inside = (gradient >= maps["OUTPUT_MIN"]) & (gradient <= maps["OUTPUT"])
    assert inside.mean() > 0.1
    assert np.mean(inside == (maps["OUTPUT_CLASS"] == DETECTABLE)) > 0.99


def test_refusals(refusal, tmp_path):
    options = {"COHERENCE": write(tmp_path / "c.tif", np.full((3, 3), 0.5)), "OUTPUT": tmp_path / "out.tif"}
    assert "1, 5 and 20" in refusal("detectability", **options, LOOKS=4)
    assert "something to detect" in refusal("detectability", **options, OUTPUT_CLASS=tmp_path / "class.tif")
    assert "no pixel spacing" in refusal(
        "detectability", **options, DEFORMATION=write(tmp_path / "d.tif", np.ones((3, 3)))
    )
    assert "is needed" in refusal("detectabilitycheck", COHERENCE=0.5)
