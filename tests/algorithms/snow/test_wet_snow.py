import numpy as np
import pytest
from files import read, write


@pytest.fixture
def wet_snow(run, tmp_path):
    def classify(**parameters):
        for name, value in parameters.items():
            if isinstance(value, np.ndarray):
                parameters[name] = write(tmp_path / f"{name}.tif", value)
        results = run("wetsnow", **parameters, OUTPUT=tmp_path / "wet.tif", OUTPUT_RATIO=tmp_path / "ratio.tif")
        results.update(classes=read(results["OUTPUT"]), ratio=read(results["OUTPUT_RATIO"]))
        return results

    return classify


def test_one_polarisation_in_mixed_units(wet_snow):
    results = wet_snow(
        INPUT=np.array([[-10, -12.4, -12.6, -16, np.nan]]),
        REFERENCE=np.full((1, 5), 0.1),
        WINDOW=1,
        MASK=np.array([[0, 0, 0, 1, 0]], "u1"),
    )
    np.testing.assert_allclose(results["ratio"], [[0, -2.4, -2.6, -6, np.nan]], atol=1e-4)
    assert results["classes"].tolist() == [[0, 0, 1, 3, 255]]


def test_polarisations_are_weighted_by_incidence(wet_snow):
    levels = {"INPUT": -11, "REFERENCE": -10, "INPUT_CROSS": -22, "REFERENCE_CROSS": -17}
    rasters = {name: np.full((1, 5), float(level)) for name, level in levels.items()}
    results = wet_snow(**rasters, INCIDENCE_RASTER=np.array([[10, 20, 32.5, 45, 60]]))
    np.testing.assert_allclose(results["ratio"], [[-5, -5, -4, -3, -3]], atol=1e-4)


def test_speckle_averaging_finds_the_samples_wet_snow(wet_snow, sample):
    pair = sample / "snow/backscatter_wet.tif", sample / "snow/backscatter_dry.tif"
    truth = read(sample / "truth/wet_snow.tif")
    assert np.mean(wet_snow(INPUT=pair[0], REFERENCE=pair[1])["classes"] == truth) > 0.98
    assert np.mean(wet_snow(INPUT=pair[0], REFERENCE=pair[1], WINDOW=1)["classes"] == truth) < 0.9
    assert "swapped" in wet_snow(INPUT=pair[1], REFERENCE=pair[0]).warnings


def test_real_sentinel_1_bands(wet_snow, refusal, data, tmp_path):
    late, early = (data / "s1-idaho-backscatter" / f"idaho_s1_2019-{day}.tif" for day in ("03-21", "02-25"))
    layers = {
        "INPUT": late,
        "REFERENCE": early,
        "INPUT_CROSS": late,
        "REFERENCE_CROSS": early,
        "INCIDENCE_RASTER": late,
    }
    results = wet_snow(**layers, INPUT_CROSS_BAND=2, REFERENCE_CROSS_BAND=2, INCIDENCE_RASTER_BAND=3, WINDOW=1)
    powers = np.array([read(late)[:2], read(early)[:2]])
    ratios = -np.diff(10 * np.log10(np.where(powers > 0, powers, np.nan)), axis=0)[0]
    weight = np.interp(np.degrees(read(late)[2]), [20, 45], [1, 0.5])
    np.testing.assert_allclose(results["ratio"], weight * ratios[1] + (1 - weight) * ratios[0], atol=1e-3)
    np.testing.assert_array_equal(wet_snow(**layers, WINDOW=1)["ratio"], results["ratio"])  # bands by their names
    assert "given twice" in refusal("wetsnow", **layers, INPUT_CROSS_BAND=1, OUTPUT=tmp_path / "out.tif")


def test_refusals(refusal, tmp_path):
    power, raw = (write(tmp_path / f"{value}.tif", np.full((5, 5), value)) for value in (0.1, 5000.0))
    assert "same calibration" in refusal("wetsnow", INPUT=power, REFERENCE=raw, OUTPUT=tmp_path / "out.tif")
    assert "both dates" in refusal("wetsnow", INPUT=power, REFERENCE=raw, INPUT_CROSS=raw, OUTPUT=tmp_path / "out.tif")
