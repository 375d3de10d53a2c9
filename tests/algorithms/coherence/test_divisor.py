import numpy as np
import pytest
from files import read, tags_of, write
from hills import ENVISAT, Hills
from insar_toolbox.workflows import Acquisition, Job, decompose
from scipy import ndimage


@pytest.fixture
def hills(data, tmp_path):
    return Hills(data, tmp_path)


@pytest.fixture
def temporal(run, hills, tmp_path):
    def divided(source, **parameters):
        options = {**ENVISAT, "BASELINE": 443, "DEM": hills.dem, "OUTPUT": tmp_path / "temporal.tif"}
        return run("decompose", INPUT=source, **options, **parameters)

    return divided


def error(results):
    return np.sqrt(np.nanmean((read(results["OUTPUT"]) - 0.7)[10:-10, 10:-10] ** 2))


def test_the_hills_do_not_show(run, scenes, hills, temporal, tmp_path):
    pair = hills.pair(scenes.pair(51, 0.7 * hills.geometric(443), hills.heights.shape))
    total = run("coherence", **pair, OUTPUT=tmp_path / "total.tif")["OUTPUT"]
    assert error(temporal(total, DIVISOR_WINDOW=1)) > 0.09
    results = temporal(total, OUTPUT_GEOMETRIC=tmp_path / "geometric.tif")
    assert error(results) <= 0.075
    values = read(results["OUTPUT"])
    np.testing.assert_allclose((values * read(tmp_path / "geometric.tif"))[values < 1], read(total)[values < 1], 1e-5)

    known = Acquisition(baseline=443, dem=hills.dem, **{name.lower(): value for name, value in ENVISAT.items()})
    decompose(total, tmp_path / "tiled.tif", known, job=Job(tile_size=70))
    np.testing.assert_allclose(read(tmp_path / "tiled.tif"), values, atol=1e-5)


@pytest.mark.parametrize("window", [(1, 1), (5, 5), (3, 11)])
def test_an_untagged_map_shows_its_window(hills, temporal, window):
    noise = np.random.default_rng(52).normal(0, 0.005, hills.heights.shape)
    total = (0.7 * ndimage.uniform_filter(hills.geometric(443), window) + noise).clip(0.001).astype("f4")
    results = temporal(hills.write("foreign.tif", total))
    assert error(results) < 0.015
    assert "fitted to the terrain's trace" in results.log


def test_a_window_between_whole_pixels_follows_the_step(hills, temporal):
    tags = {"estimator": "boxcar", "speckle_range": 1, "window_range": 10, "window_azimuth": 1, "step_range": 4}
    total = 0.7 * ndimage.convolve1d(hills.geometric(443), [0.3, 0.4, 0.3], axis=1)
    assert error(temporal(hills.write("stepped.tif", total.astype("f4"), tags=tags, nodata=np.nan))) < 0.002


@pytest.fixture
def flat(run, tmp_path):
    def parts(tags, **parameters):
        source = write(tmp_path / "in.tif", np.full((8, 8), 0.4, "f4"), tags={"baseline": 443, **tags})
        outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_GEOMETRIC", "OUTPUT_DOPPLER")}
        results = run("decompose", INPUT=source, **{**ENVISAT, "AZIMUTH_BANDWIDTH": 1000, **parameters}, **outputs)
        results.update({name: read(path)[0, 0] for name, path in outputs.items()})
        return results

    return parts


@pytest.mark.parametrize(
    ("tag", "choice", "is_filtered"), [("yes", 0, True), ("yes", 2, False), ("no", 0, False), ("no", 1, True)]
)
def test_both_filters_can_be_overruled_both_ways(flat, tmp_path, tag, choice, is_filtered):
    tags = {"common_band": tag, "common_band_azimuth": tag, "doppler": 100, "assumed": "common_band"}
    parts = flat(tags, RANGE_FILTER=choice, AZIMUTH_FILTER=choice)
    assert parts["OUTPUT_GEOMETRIC"] == pytest.approx(1 if is_filtered else 0.591, abs=1e-3)
    assert parts["OUTPUT_DOPPLER"] == pytest.approx(1 if is_filtered else 0.9, abs=1e-3)
    assert ("assumed on import" in parts.log) == (choice == 0)
    assert tags_of(tmp_path / "OUTPUT.tif")["common_band"] == ("yes" if is_filtered else "no")


def test_contradicting_filters_are_refused(refusal, tmp_path):
    source = write(tmp_path / "in.tif", np.full((8, 8), 0.4, "f4"))
    options = {"BASELINE": 1, "COMMON_BAND": True, "RANGE_FILTER": 2, "OUTPUT": tmp_path / "out.tif"}
    assert "Change one" in refusal("decompose", INPUT=source, **options)


def test_a_chosen_sensor_beats_an_assumed_tag_only(flat):
    tags, options = {"range_bandwidth": 48.3}, {"SENSOR": 2, "RANGE_BANDWIDTH": None}
    assert "48.3 MHz (from the layer's tags)" in flat(tags, **options).log
    assert "16 MHz (from the Envisat" in flat({**tags, "assumed": "range_bandwidth"}, **options).log


def test_an_unknown_doppler_difference_is_called_so(flat):
    assert "difference is unknown" in flat({}).warnings
    assert "is unknown" not in flat({"doppler": 0}).log


@pytest.mark.parametrize("algorithm", ["decompose", "biascorrection"])
def test_only_an_assumed_phase_filter_can_be_overruled(run, refusal, tmp_path, algorithm):
    options = {"decompose": {**ENVISAT, "BASELINE": 0}, "biascorrection": {"LOOKS": 1e5}}[algorithm]
    options["OUTPUT"] = tmp_path / "out.tif"
    values, tags = np.full((8, 8), 0.4, "f4"), {"estimator": "phase_filtered"}
    stated, assumed = write(tmp_path / "a.tif", values, tags=tags), tmp_path / "b.tif"
    write(assumed, values, tags={**tags, "assumed": "estimator"})
    assert "filtered phase" in refusal(algorithm, INPUT=stated, RAW_SAMPLE=True, **options)
    assert "only assumed" in refusal(algorithm, INPUT=assumed, **options)
    np.testing.assert_allclose(read(run(algorithm, INPUT=assumed, RAW_SAMPLE=True, **options)["OUTPUT"]), 0.4, 1e-3)
