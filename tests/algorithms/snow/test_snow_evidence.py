"""Low coherence is snow only with evidence: mountains, plains, and real scenes without snow."""

import html

import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.workflows import Job, map_snow

NO_SNOW, SNOW, WATER, CANNOT_TELL = range(4)
SIDE, LOOKS = 160, 60
ROW, COLUMN = np.indices((SIDE, SIDE))
POWER = np.full((SIDE, SIDE), 0.08)
HILLSIDE = 1000 + 5.0 * ROW
VALLEY, SUMMIT = ROW < 40, ROW >= 100  # the snow line is at 1500 m


def measured(truth, seed=0):
    """A raw sample coherence, as a multilooking processor gives it."""
    rng = np.random.default_rng(seed)
    first, fresh = rng.standard_normal((2, LOOKS, SIDE, SIDE, 2), "f4").view("c8")[..., 0]
    second = truth * first + np.sqrt(1 - np.square(truth)) * fresh
    power = np.sum(np.abs(first) ** 2, 0) * np.sum(np.abs(second) ** 2, 0)
    return np.abs(np.sum(first * second.conj(), 0)) / np.sqrt(power)


@pytest.fixture
def snow(run, tmp_path):
    def classify(coherence, intensity=POWER, grid=UTM, tags=None, **parameters):
        layers = {"COHERENCE": coherence, "INTENSITY": intensity, **parameters}
        for number, (name, value) in enumerate(layers.items()):
            if isinstance(value, np.ndarray):
                layers[name] = write(tmp_path / f"{number}.tif", value, **grid, tags=None if number else tags)
        results = run("snow", **layers, OUTPUT=tmp_path / "snow.tif", OUTPUT_PROBABILITY=tmp_path / "chance.tif")
        results.classes, results.probability = read(results["OUTPUT"]), read(results["OUTPUT_PROBABILITY"])
        return results

    return classify


def share(results, code, where=np.s_[:]):
    return np.mean(results.classes[where] == code)


def test_a_mountain_from_its_slcs(run, snow, scenes, data, tmp_path):
    scene = scenes.mountain(11, read(data / "dem-mountains/srtm_ref.tif"))
    slcs = {name: write(tmp_path / f"{name}.tif", getattr(scene, name), **UTM) for name in scene._fields[:3]}
    outputs = {"OUTPUT": tmp_path / "snowy.tif", "OUTPUT_INTENSITY": tmp_path / "power.tif"}
    run("coherence", REFERENCE=slcs["reference"], SECONDARY=slcs["secondary"], **outputs)
    free = run("coherence", REFERENCE=slcs["earlier"], SECONDARY=slcs["reference"], OUTPUT=tmp_path / "free.tif")
    truth, is_snow = scene.classes, scene.classes == SNOW
    candidates = np.quantile(scene.dem, np.linspace(0.2, 0.9, 71))
    best_line = min(candidates, key=lambda line: np.mean((scene.dem > line) != is_snow))

    alone = snow(*outputs.values(), DEM=scene.dem)
    assert np.mean((alone.classes == SNOW) & ~is_snow) <= 0.06
    assert share(alone, SNOW, is_snow) >= 0.85
    assert alone["SNOW_LINE"] == pytest.approx(best_line, abs=60)

    paired = snow(*outputs.values(), DEM=scene.dem, REFERENCE_COHERENCE=free["OUTPUT"])
    decided = paired.classes != CANNOT_TELL
    assert decided.mean() >= 0.75
    assert np.mean((paired.classes == truth)[decided]) >= 0.96
    assert 0.7 <= is_snow[np.abs(paired.probability - 0.8) < 0.05].mean() <= 0.9
    assert tags_of(paired["OUTPUT_PROBABILITY"])["kind"] == "snow_probability"

    filled = snow(*outputs.values(), DEM=scene.dem, REFERENCE_COHERENCE=free["OUTPUT"], INFER_FROM_HEIGHT=True)
    assert np.mean(filled.classes == truth) >= 0.95
    np.testing.assert_array_equal(filled.classes[decided], paired.classes[decided])
    assert f"{100 * np.mean(~decided):.1f} % of the scene was inferred" in filled.log

    for heights in ({}, {"DEM": scene.dem}):
        assert share(snow(free["OUTPUT"], outputs["OUTPUT_INTENSITY"], **heights), SNOW) < 0.01


def test_probabilities_come_true(run, snow, scenes, data, tmp_path):
    found = {"alone": [], "paired": []}
    for seed in range(5):
        scene = scenes.mountain(seed, read(data / "dem-mountains/srtm_ref.tif"))
        earlier, reference, secondary = (write(tmp_path / f"slc{n}.tif", slc, **UTM) for n, slc in enumerate(scene[:3]))
        outputs = {"OUTPUT": tmp_path / "snowy.tif", "OUTPUT_INTENSITY": tmp_path / "power.tif"}
        run("coherence", REFERENCE=reference, SECONDARY=secondary, **outputs)
        free = run("coherence", REFERENCE=earlier, SECONDARY=reference, OUTPUT=tmp_path / "free.tif")["OUTPUT"]
        for name, more in (("alone", {}), ("paired", {"REFERENCE_COHERENCE": free})):
            found[name].append([snow(*outputs.values(), DEM=scene.dem, **more).probability, scene.classes == SNOW])
    for maps in found.values():
        probability, is_snow = np.swapaxes(maps, 0, 1)
        for stated in (0.2, 0.5, 0.8):
            assert is_snow[np.abs(probability - stated) < 0.05].mean() == pytest.approx(stated, abs=0.1)


@pytest.mark.parametrize("paired", [False, True])
def test_coherent_rock_far_above_the_snow_line_is_no_snow(snow, paired):
    rock = (ROW > 140) & (COLUMN < 20)
    usual = np.where(rock, 0.5, 0.6)
    more = {"REFERENCE_COHERENCE": measured(usual, 1)} if paired else {}
    results = snow(measured(np.where(SUMMIT & ~rock, 0.05, usual)), DEM=HILLSIDE, **more)
    assert results["SNOW_LINE"] == pytest.approx(1500, abs=15)
    assert share(results, NO_SNOW, rock) > 0.8


def test_the_model_from_three_slcs_and_a_dem(run, scenes, data, tmp_path):
    scene = scenes.mountain(12, read(data / "dem-mountains/srtm_ref.tif"), 256)
    layers = {name.upper(): write(tmp_path / f"{name}.tif", getattr(scene, name), **UTM) for name in scene._fields[:4]}
    outputs = {"snow:Snow cover": tmp_path / "snow.tif", "snow:Snow report": tmp_path / "snow.html"}
    outputs |= dict.fromkeys(("coherence:Coherence", "snow_free:Snow-free coherence"), "TEMPORARY_OUTPUT")
    run("Three SLCs and a DEM to snow map", **layers, **outputs, INFER_FROM_HEIGHT=True)
    assert np.mean(read(tmp_path / "snow.tif") == scene.classes) > 0.93
    assert "inferred from its height" in (tmp_path / "snow.html").read_text()


def test_forest_that_is_as_incoherent_as_snow_is_told_by_its_height(snow):
    results = snow(measured(np.where(VALLEY | SUMMIT, 0.05, 0.6)), DEM=HILLSIDE)
    assert share(results, SNOW, SUMMIT) > 0.97
    assert share(results, CANNOT_TELL, VALLEY) > 0.95
    assert results["SNOW_LINE"] == pytest.approx(1500, abs=15)


def test_incoherent_valleys_alone_are_not_snow(snow):
    results = snow(measured(np.where(VALLEY, 0.05, 0.6)), DEM=HILLSIDE, INFER_FROM_HEIGHT=True)
    assert share(results, SNOW) == 0
    assert results["SNOW_LINE"] is None
    assert np.isnan(results.probability[results.classes == CANNOT_TELL]).all()
    assert "does not lie above the coherent ground" in results.warnings
    assert "Nothing was inferred" in results.warnings


@pytest.mark.parametrize(("coherence", "gain", "cause"), [(0.19, 1, "keeps more coherence"), (0.05, 2.5, "brighter")])
def test_forest_on_the_summits_is_not_snow(snow, coherence, gain, cause):
    results = snow(measured(np.where(SUMMIT, coherence, 0.6)), POWER * np.where(SUMMIT, gain, 1), DEM=HILLSIDE)
    assert share(results, SNOW) == 0
    assert cause in results.warnings


@pytest.mark.parametrize(("heights", "expected"), [({}, 0), ({"DEM": HILLSIDE}, 0), ({"DEM": HILLSIDE + 3500}, 1)])
def test_the_tropics_have_snow_only_high_up(snow, heights, expected):
    equator = {"transform": (-78, 2e-4, 0, -1, 0, -2e-4), "crs": "EPSG:4326"}
    results = snow(measured(np.where(SUMMIT, 0.05, 0.6)), grid=equator, **heights)
    assert share(results, SNOW, SUMMIT) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("gain", [1, 0.7])
def test_on_a_plain_each_pixel_is_compared_with_its_own_snow_free_coherence(snow, gain):
    usual = np.select([COLUMN < 40, COLUMN < 100], [0.05, 0.4], 0.85)
    lost = np.select([COLUMN < 40, COLUMN < 100], [0.05, 0.04], 0.16)
    results = snow(
        measured(np.where(SUMMIT, lost, gain * usual)), REFERENCE_COHERENCE=measured(usual, 1), DEM=0 * HILLSIDE + 90
    )
    assert share(results, CANNOT_TELL, COLUMN < 38) > 0.95
    assert np.mean((results.classes == SUMMIT)[COLUMN > 42]) > 0.96
    assert results["SNOW_LINE"] is None


def test_a_small_patch_and_a_whole_scene_of_snow_are_found_with_a_snow_free_pair(snow):
    usual = measured(0.6, 1)
    patch = (np.abs(ROW - 80) < 6) & (np.abs(COLUMN - 80) < 6)
    results = snow(measured(np.where(patch, 0.05, 0.6)), REFERENCE_COHERENCE=usual)
    assert share(results, SNOW, patch) > 0.6
    assert share(results, SNOW, ~patch) == 0
    results = snow(measured(0.05), REFERENCE_COHERENCE=usual)
    assert share(results, SNOW) > 0.99
    assert "similar time span" in results.warnings


def test_swapped_pairs_get_a_warning(snow):
    results = snow(measured(0.6), REFERENCE_COHERENCE=measured(np.where(SUMMIT, 0.05, 0.6), 1))
    assert share(results, SNOW) == 0
    assert "swapped" in results.warnings


def test_a_few_metres_of_relief_draw_no_snow_line(snow):
    results = snow(measured(np.where(VALLEY, 0.05, 0.6)), DEM=HILLSIDE / 50)
    assert share(results, SNOW, VALLEY) > 0.95
    assert results["SNOW_LINE"] is None


def test_snow_that_ignores_height_is_mapped_as_without_the_dem(snow):
    parcels = np.kron(np.random.default_rng(2).choice(3, (10, 10), p=[0.5, 0.35, 0.15]), np.ones((16, 16), int))
    layers = measured(np.array([0.6, 0.06, 0])[parcels]), POWER * np.array([1, 1, 0.05])[parcels]
    plain, sloping = snow(*layers), snow(*layers, DEM=HILLSIDE)
    assert np.mean(plain.classes == parcels) > 0.95
    np.testing.assert_array_equal(sloping.classes, plain.classes)
    assert sloping["SNOW_LINE"] is None
    assert "water lies on slopes" in sloping.warnings


def test_water_lies_flat_and_is_incoherent(snow):
    lake, wet, sand = ROW < 20, SUMMIT & (COLUMN < 50), (ROW >= 20) & (ROW < 50) & (COLUMN > 120)
    layers = measured(np.where(lake | SUMMIT, 0.03, 0.6)), POWER * np.where(lake | wet | sand, 0.06, 1)
    results = snow(*layers, DEM=np.maximum(HILLSIDE, 1250))
    assert share(results, WATER, lake & (COLUMN < 110)) == 1
    assert share(results, SNOW, wet) > 0.95
    assert share(results, NO_SNOW, sand) > 0.9


@pytest.mark.parametrize("told_by", ["tags", "parameters"])
def test_layover_and_shadow_cannot_tell(snow, told_by):
    # A ridge that runs north: 45 degrees towards a radar that looks east, and 63 away from it.
    heights = 1000 + np.interp(COLUMN, [50, 70, 80], [0, 400, 0])
    given = {"tags": {"incidence": 38, "heading": 0}} if told_by == "tags" else {"INCIDENCE": 38, "HEADING": 0}
    layers = np.where(SUMMIT, 0.05, 0.6), POWER
    results = snow(*layers, DEM=heights, **given)
    assert share(results, CANNOT_TELL, np.s_[:, 51:70]) == share(results, CANNOT_TELL, np.s_[:, 71:80]) == 1
    assert share(results, CANNOT_TELL, np.s_[100:, 46:50]) == 1  # the top lays over 400 m / tan(38), or 25 pixels
    np.testing.assert_array_equal(results.classes[:, :44], SUMMIT[:, :44])
    np.testing.assert_array_equal(results.classes[:, 87:], SUMMIT[:, 87:])
    assert "in layover or shadow" in results.log
    typed = snow(*layers, DEM=heights, **given, COHERENCE_THRESHOLD=0.3, WATER_THRESHOLD=0.01)
    np.testing.assert_array_equal(typed.classes, SUMMIT)


def test_layover_and_shadow_in_radar_geometry(snow):
    # Shadow is where the ground falls by more than the slant spacing times cos(incidence) per pixel.
    heights = 2000 - np.interp(COLUMN, [50, 70], [0, 20 * 9])
    results = snow(np.where(SUMMIT, 0.05, 0.6), grid={}, tags={"incidence": 38, "range_spacing": 10}, DEM=heights)
    assert share(results, CANNOT_TELL, np.s_[:, 51:70]) == 1
    assert share(results, CANNOT_TELL, np.s_[:, 72:]) == 0


def test_inference_fills_the_mask_with_typed_thresholds_too(snow):
    typed = {"COHERENCE_THRESHOLD": 0.3, "WATER_THRESHOLD": 0.01, "MASK": (COLUMN < 40).astype("u1")}
    results = snow(np.where(SUMMIT, 0.05, 0.6), DEM=HILLSIDE, INFER_FROM_HEIGHT=True, **typed)
    np.testing.assert_array_equal(results.classes, SUMMIT)
    assert "25.0 % of the scene was inferred" in results.log


def test_the_map_does_not_depend_on_tiles(tmp_path):
    lake = ROW < 12
    layers = {
        "coherence": measured(np.where(VALLEY | SUMMIT, 0.05, 0.6))[:, :101],
        "intensity": (POWER * np.where(lake, 0.05, 1) * np.random.default_rng(3).exponential(1, ROW.shape))[:, :101],
        "reference_coherence": measured(np.where(VALLEY, 0.05, 0.6), 1)[:, :101],
        "dem": (np.maximum(HILLSIDE, 1060) + 25 * ~lake * np.sin(COLUMN))[:, :101],
    }
    paths = {name: write(tmp_path / f"{name}.tif", values, **UTM) for name, values in layers.items()}
    maps = []
    for job in (Job(threads=1), Job(tile_size=37, threads=2)):
        outputs = {"output": tmp_path / "classes.tif", "output_probability": tmp_path / "chance.tif"}
        map_snow(**paths, **outputs, looks=20, incidence=38, heading=350, infer_from_height=True, job=job)
        maps.append([read(path) for path in outputs.values()])
    np.testing.assert_array_equal(*maps)
    assert set(np.unique(maps[0][0])) == {NO_SNOW, SNOW, WATER}


@pytest.mark.parametrize("pair", ["20180103_20180115", "20180115_20180127", "20180115_20180208", "20180115_20190110"])
def test_houston_has_a_lake_and_no_snow(snow, data, pair):
    folder = data / "s1-houston-coherence"
    layers = folder / f"coh_{pair}.tif", folder / "amplitude/amp_20180115.tif"
    for options in ({}, {"REFERENCE_COHERENCE": folder / "coh_20171222_20180115.tif"}):
        results = snow(*layers, **options)
        assert results["SNOW_SHARE"] < 0.05
        assert share(results, WATER, np.s_[112:130, 2:14]) > 0.95
        assert share(results, WATER) < 0.01


def test_an_aged_pair_is_no_snow_even_without_dates_and_a_windy_lake_is_water(snow, data):
    folder = data / "s1-houston-coherence"
    aged, fresh = (read(folder / f"coh_{pair}.tif") / 255 for pair in ("20180115_20190110", "20180103_20180115"))
    results = snow(aged, read(folder / "amplitude/amp_20180103.tif"), REFERENCE_COHERENCE=fresh)
    assert share(results, SNOW) == 0
    assert "time alone may have taken" in results.warnings
    assert share(results, WATER, np.s_[112:130, 2:14]) > 0.9


def test_the_report_opens_with_why_it_cannot_tell_and_holds_the_whole_log(snow, data, tmp_path):
    folder = data / "s1-houston-coherence"
    layers = folder / "coh_20171222_20180115.tif", folder / "amplitude/amp_20180115.tif"
    results = snow(*layers, OUTPUT_REPORT=tmp_path / "report.html")
    report = html.unescape((tmp_path / "report.html").read_text())
    head = report.partition("<h2>")[0]
    assert "Nothing shows that its low coherence comes from snow" in head
    assert "Add the coherence of a snow-free pair" in head
    assert [line for line in results.log.splitlines() if line not in report and not line.startswith("Results")] == []


def test_what_cannot_work_is_refused(refusal, tmp_path):
    layers = {"COHERENCE": write(tmp_path / "c.tif", 0.1 + 0.6 * SUMMIT), "INTENSITY": write(tmp_path / "p.tif", POWER)}
    assert "needs a DEM" in refusal("snow", **layers, INFER_FROM_HEIGHT=True, OUTPUT=tmp_path / "snow.tif")
    twice = refusal("snow", **layers, REFERENCE_COHERENCE=layers["COHERENCE"], OUTPUT=tmp_path / "snow.tif")
    assert "also given as the snow-free coherence" in twice
