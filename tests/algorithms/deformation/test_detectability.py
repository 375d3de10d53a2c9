import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.core.deformation.detectability import DETECTABLE, TOO_FAINT, crossing
from insar_toolbox.workflows import Job, check_detectability, map_detectability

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
    options = {"DEFORMATION": f"{stem}_eqa_unw.tif", "DEFORMATION_UNITS": 4, "SENSOR": 3, "LOOKS": 20}
    assert np.mean(detect(f"{stem}_flat_eqa_cc.tif", **options)["OUTPUT_CLASS"] == TOO_FAINT) < 0.1
    maps = detect(f"{stem}_flat_eqa_cc.tif", **options, FAINTNESS=1)
    metres = read(f"{stem}_eqa_unw.tif") * 0.05546576 / (4 * np.pi)
    gradient = np.hypot(*np.gradient(np.where(metres == 0, np.nan, metres), 153.7, 145.9))
    inside = (gradient >= maps["OUTPUT_MIN"]) & (gradient <= maps["OUTPUT"])
    assert inside.mean() > 0.1
    assert np.mean(inside == (maps["OUTPUT_CLASS"] == DETECTABLE)) > 0.99


@pytest.fixture
def bowl(tmp_path):
    """bowl(depth, half-width) in metres, in the west of 12 x 6 km with a coherence of 0.6."""
    grid = {"transform": (500000, 40, 0, 5000000, 0, -40), "crs": UTM["crs"]}
    distance = 40 * np.hypot(*(np.indices((150, 300)) - 75))

    def made(depth, half_width):
        motion = write(tmp_path / "d.tif", -depth * 0.5 ** ((distance / half_width) ** 2), **grid)
        return write(tmp_path / "c.tif", np.full(distance.shape, 0.6), **grid), motion, distance / half_width

    return made


@pytest.mark.parametrize(
    ("depth", "half_width", "ours", "papers"),
    [
        (0.03, 1500, DETECTABLE, TOO_FAINT),
        (0.004, 1500, TOO_FAINT, TOO_FAINT),
        (0.03, 190, DETECTABLE, DETECTABLE),
        (0.004, 190, TOO_FAINT, TOO_FAINT),
    ],
)
def test_faintness_is_judged_over_the_features_width(detect, bowl, depth, half_width, ours, papers):
    """At 5 looks the faintest gradient is 3.25e-5, which is 6 mm over the paper's 190 m."""
    coherence, motion, radius = bowl(depth, half_width)
    classes, flanks = detect(coherence, DEFORMATION=motion)["OUTPUT_CLASS"], (radius > 0.4) & (radius < 1.2)
    assert (classes[flanks] == ours).all()
    assert (classes[radius > 4] == TOO_FAINT).all()
    assert (detect(coherence, DEFORMATION=motion, FAINTNESS=1)["OUTPUT_CLASS"][flanks] == papers).all()


def test_a_features_width_does_not_depend_on_tiles(bowl, tmp_path):
    (coherence, motion, _), found = bowl(0.03, 1500), []
    for job in (Job(), Job(tile_size=37)):
        map_detectability(coherence, tmp_path / "o.tif", deformation=motion, output_class=tmp_path / "k.tif", job=job)
        found.append(read(tmp_path / "k.tif"))
    np.testing.assert_array_equal(*found)


def test_refusals(refusal, tmp_path):
    options = {"COHERENCE": write(tmp_path / "c.tif", np.full((3, 3), 0.5)), "OUTPUT": tmp_path / "out.tif"}
    assert "1, 5 and 20" in refusal("detectability", **options, LOOKS=4)
    assert "something to detect" in refusal("detectability", **options, OUTPUT_CLASS=tmp_path / "class.tif")
    assert "no pixel spacing" in refusal(
        "detectability", **options, DEFORMATION=write(tmp_path / "d.tif", np.ones((3, 3)))
    )
    assert "is needed" in refusal("detectabilitycheck", COHERENCE=0.5)
