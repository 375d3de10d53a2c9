import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox.workflows import Job, map_snow

UNITS = {
    "power": lambda power: power,
    "amplitude": np.sqrt,
    "dB": lambda power: 10 * np.log10(power),
    "raw numbers": lambda power: np.round(250 * np.sqrt(power)).astype("u2"),
}


@pytest.fixture
def estimate(run, tmp_path):
    def coherence_and_power(reference, secondary, **parameters):
        slcs = {"REFERENCE": write(tmp_path / "a.tif", reference), "SECONDARY": write(tmp_path / "b.tif", secondary)}
        results = run("coherence", **slcs, OUTPUT=tmp_path / "c.tif", OUTPUT_INTENSITY=tmp_path / "p.tif", **parameters)
        return results["OUTPUT"], read(results["OUTPUT_INTENSITY"])

    return coherence_and_power


@pytest.fixture
def snow(run, tmp_path):
    def classify(coherence, intensity, georeferencing=None, **parameters):
        rasters = {"COHERENCE": coherence, "INTENSITY": intensity, **parameters}
        for name, value in rasters.items():
            if isinstance(value, np.ndarray):
                rasters[name] = write(tmp_path / f"{name}.tif", value, **(georeferencing or {}))
        results = run("snow", **rasters, OUTPUT=tmp_path / "snow.tif", OUTPUT_REPORT=tmp_path / "snow.html")
        results["classes"] = read(results["OUTPUT"])
        return results

    return classify


@pytest.mark.parametrize("seed", range(5))
def test_defaults_map_a_snowfield_in_every_unit(estimate, snow, scenes, seed):
    reference, secondary, truth = scenes.snowfield(seed)
    coherence, power = estimate(reference, secondary)
    for convert in UNITS.values():
        assert np.mean(snow(coherence, convert(power))["classes"] == truth) >= 0.94


def test_raw_boxcar_and_speckled_intensity_from_another_processor(estimate, snow, scenes):
    reference, secondary, truth = scenes.snowfield(5)
    coherence = read(estimate(reference, secondary, METHOD=0, CORRECT_BIAS=False)[0])
    assert np.mean(snow(coherence, np.abs(reference) ** 2)["classes"] == truth) >= 0.92
    typed = snow(coherence, np.abs(reference) ** 2, COHERENCE_THRESHOLD=0.1, LOOKS=48)
    assert "below the noise floor" in typed.warnings


@pytest.mark.parametrize("truth", [0.35, 0.5, 0.8])
@pytest.mark.parametrize("options", [{}, {"METHOD": 0, "WINDOW_RANGE": 5, "WINDOW_AZIMUTH": 5, "CORRECT_BIAS": False}])
def test_bare_ground_is_not_split(estimate, snow, scenes, truth, options):
    coherence, power = estimate(*scenes.pair(41, truth, oversampled=True, amplitude=0.3), **options)
    for convert in UNITS.values():
        assert np.mean(snow(coherence, convert(power))["classes"] != 0) < 0.02


@pytest.mark.parametrize(("decibels", "code"), [(-12, 1), (-23, 2)])
def test_only_snow_or_only_a_lake(estimate, snow, scenes, decibels, code):
    left = np.arange(384) < 120
    pair = scenes.pair(
        42, np.where(left, 0.07, 0.6), oversampled=True, amplitude=10 ** (np.where(left, decibels, -9) / 20)
    )
    assert np.mean(snow(*estimate(*pair))["classes"] == code * left) > 0.98


def test_a_pair_that_is_incoherent_everywhere_gets_a_warning(estimate, snow, scenes, tmp_path):
    results = snow(*estimate(*scenes.pair(43, 0.02, oversampled=True)))
    assert "incoherent everywhere" in results.warnings
    assert "incoherent everywhere" in (tmp_path / "snow.html").read_text()
    assert not (results["classes"] == 2).any()


def test_typed_thresholds_give_the_papers_rule(snow):
    coherence = np.array([[0.05, 0.05, 0.1, 0.5, 0.09, np.nan, 0.05]], "f4")
    intensity = np.array([[80, 31, 80, 10, 32, 80, 0]], "u1")
    results = snow(coherence, intensity, COHERENCE_THRESHOLD=0.1, WATER_THRESHOLD=32)
    assert results["classes"].tolist() == [[1, 2, 0, 2, 1, 255, 2]]
    assert (results["COHERENCE_THRESHOLD"], results["WATER_THRESHOLD"]) == (0.1, 32)


def test_returned_thresholds_reproduce_the_map(estimate, snow, scenes):
    inputs = estimate(*scenes.snowfield(6, 256)[:2])
    first = snow(*inputs)
    again = snow(*inputs, **{name: first[name] for name in ("COHERENCE_THRESHOLD", "WATER_THRESHOLD")})
    np.testing.assert_array_equal(again["classes"], first["classes"])


def test_a_snow_free_pair_and_a_mask_mark_cannot_tell(snow):
    results = snow(
        np.array([[0.05, 0.05, 0.05, 0.8, 0.8]], "f4"),
        np.array([[80, 80, 10, 80, 80]], "f4"),
        REFERENCE_COHERENCE=np.array([[0.7, 0.1, 0.1, 0.7, 0.7]], "f4"),
        MASK=np.array([[0, 0, 0, 0, 1]], "u1"),
        COHERENCE_THRESHOLD=0.3,
        WATER_THRESHOLD=32,
    )
    assert results["classes"].tolist() == [[1, 3, 2, 0, 3]]
    assert results["SNOW_SHARE"] == pytest.approx(1 / 3)  # "cannot tell" is not classified


def test_small_patches_go_whatever_the_tiles(tmp_path):
    coherence = np.where(np.random.default_rng(0).random((150, 150)) < 0.45, 0.05, 0.8).astype("f4")
    coherence[:40, :40] = 0.8
    coherence[5:8, 5:8] = coherence[20:25, 20:24] = 0.05
    paths = write(tmp_path / "c.tif", coherence), write(tmp_path / "i.tif", np.full((150, 150), 80.0))
    for name, job in (("whole.tif", Job()), ("tiled.tif", Job(tile_size=22))):
        map_snow(*paths, tmp_path / name, coherence_threshold=0.3, water_threshold=1, min_patch=20, job=job)
    np.testing.assert_array_equal(read(tmp_path / "tiled.tif"), read(tmp_path / "whole.tif"))
    assert read(tmp_path / "whole.tif")[:39, :39].sum() == 20


def test_area_on_a_degree_grid_and_the_snow_line(snow):
    heights = np.tile(np.linspace(3000, 1000, 100)[:, None], 100)
    degrees = {"transform": (10, 0.01, 0, 61, 0, -0.01), "crs": "EPSG:4326"}
    results = snow(np.where(heights > 2000, 0.05, 0.7), np.full((100, 100), 80.0), degrees, DEM=heights)
    assert results["SNOW_AREA"] == pytest.approx(55.713 * 54.535, rel=1e-3)  # half a degree by one at 60.75 north
    assert results["SNOW_LINE"] == pytest.approx(2000, abs=20)


def test_a_real_airborne_pair_with_snow_on_both_dates(snow, data):
    folder = data / "uavsar-grand-mesa"
    results = snow(folder / "uavsar_utm.cor.real.tif", folder / "uavsar_utm.amp1.real.tif")
    np.testing.assert_array_equal(results["classes"] == 255, read(folder / "uavsar_utm.cor.real.tif") == 0)
    assert results["SNOW_SHARE"] < 0.05  # nothing changed between the dates
    assert "'No snow' here means no change" in results.warnings


def test_the_sample_data_with_their_truth(run, sample, snow):
    def pair(first, second):
        outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "OUTPUT_INTENSITY": "TEMPORARY_OUTPUT"}
        return run("coherence", REFERENCE=sample / first, SECONDARY=sample / second, **outputs)

    snowy = pair("snow/slc_before.tif", "snow/slc_snowy.tif")
    results = snow(snowy["OUTPUT"], snowy["OUTPUT_INTENSITY"], DEM=sample / "dem.tif")
    assert run("accuracy", INPUT=results["OUTPUT"], REFERENCE=sample / "truth/snow.tif")["OVERALL_ACCURACY"] > 0.95


def test_refusals(refusal, estimate, scenes, tmp_path):
    def message(coherence, intensity):
        return refusal("snow", COHERENCE=coherence, INTENSITY=intensity, OUTPUT=tmp_path / "snow.tif")

    tagged, power = estimate(*scenes.snowfield(7, 256)[:2])
    coherence, intensity = write(tmp_path / "coh.tif", read(tagged), **UTM), write(tmp_path / "int.tif", power, **UTM)
    assert "swapped" in message(tmp_path / "p.tif", tagged)
    assert "swapped" in message(intensity, coherence)
    assert "also given as the intensity" in message(coherence, coherence)
    assert "is empty" in message(coherence, write(tmp_path / "empty.tif", power * np.nan, **UTM))
    assert "does not overlap" in message(
        coherence, write(tmp_path / "far.tif", power, (0, 20, 0, 0, 0, -20), UTM["crs"])
    )
    assert not (tmp_path / "snow.tif").exists()
