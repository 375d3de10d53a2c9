import re

import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.workflows import EstimatorSettings, Job
from insar_toolbox.workflows.coherence.interferogram import interferogram_coherence
from scipy import ndimage

LOOKS = (2, 8)
TRUTHS = [0, 0.3, 0.6, 0.9]


def looked(values, looks=LOOKS):
    return values.reshape(-1, looks[0], values.shape[1] // looks[1], looks[1]).mean(axis=(1, 3))


@pytest.fixture(scope="module")
def multilooked(scenes):
    """(interferogram, two intensities) of four strips, with slow fringes and brightness in raw numbers."""
    shape = 192, 1280
    texture = ndimage.gaussian_filter(np.random.default_rng(70).standard_normal(shape), (12, 48))
    first, second = scenes.pair(71, np.repeat(TRUTHS, 320), shape, True, 80 * np.exp(0.3 * texture / texture.std()))
    product = first * second.conj() * np.exp(0.02j * np.arange(shape[1]))
    return looked(product), looked(np.abs(first) ** 2), looked(np.abs(second) ** 2)


@pytest.fixture
def inputs(tmp_path):
    def written(interferogram, first, second, tags=None):
        return {
            "INTERFEROGRAM": write(tmp_path / "i.tif", interferogram.astype("c8"), tags=tags, **UTM),
            "REFERENCE": write(tmp_path / "a.tif", first.astype("f4"), **UTM),
            "SECONDARY": write(tmp_path / "b.tif", second.astype("f4"), **UTM),
            "OUTPUT": tmp_path / "out.tif",
        }

    return written


def strips(results):
    return read(results["OUTPUT"]).reshape(96, 4, 40)[:, :, 8:-8].mean(axis=(0, 2))


def assert_true(results):
    found = strips(results)
    assert found[0] < 0.06
    np.testing.assert_allclose(found[1:], TRUTHS[1:], atol=0.02)
    assert not results.warnings


@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_multilooked_pair_needs_nothing_typed(run, inputs, multilooked, method):
    assert_true(run("interferogramcoherence", **inputs(*multilooked), METHOD=method))


@pytest.mark.parametrize("style", ["amplitudes", "normalised", "summed", "decibels", "one file"])
def test_every_convention_reads_alike(run, inputs, multilooked, tmp_path, style):
    product, first, second = multilooked
    given = {
        "amplitudes": lambda: inputs(product, first**0.5, second**0.5),
        "normalised": lambda: inputs(product / np.sqrt(first * second), first, second),
        "summed": lambda: inputs(16 * product, first, second, {"looks_azimuth": 2, "looks_range": 8}),
        "decibels": lambda: inputs(product * 1e-5, 10 * np.log10(first * 1e-5), 10 * np.log10(second * 1e-5)),
        "one file": lambda: inputs(product, first, second),
    }[style]()
    if style == "one file":
        both = write(tmp_path / "pair.tif", np.sqrt([first, second]).astype("f4"), **UTM)
        given.update(REFERENCE=both, SECONDARY=both)
    assert_true(run("interferogramcoherence", **given))


def test_an_unexplained_scale_is_a_warning(run, inputs, multilooked):
    product, first, second = multilooked
    for gain in (37.0, 0.003):
        results = run("interferogramcoherence", **inputs(gain * product, first, second), METHOD=0)
        assert "not on the scale" in results.warnings
        np.testing.assert_allclose(strips(results)[1:], TRUTHS[1:], atol=0.025)


def test_a_raw_boxcar_is_the_plain_formula(run, inputs, multilooked):
    options = {"METHOD": 0, "WINDOW_RANGE": 5, "WINDOW_AZIMUTH": 5, "CORRECT_BIAS": False, "REMOVE_FRINGES": False}
    found = read(run("interferogramcoherence", **inputs(*multilooked), **options)["OUTPUT"])
    product, first, second = multilooked
    real, imaginary, first, second = (
        ndimage.uniform_filter(one, 5) for one in (product.real, product.imag, first, second)
    )
    expected = np.hypot(real, imaginary) / np.sqrt(first * second)
    np.testing.assert_allclose(found[2:-2, 2:-2], expected[2:-2, 2:-2], atol=1e-4)


@pytest.mark.parametrize("exponent", [1, 2])
def test_a_real_single_look_interferogram_gives_what_its_slcs_do(run, data, tmp_path, exponent):
    paths = [data / "s1-amsterdam-geotiff" / f"{date}.tif" for date in (20230331, 20230319)]
    expected = read(run("coherence", REFERENCE=paths[0], SECONDARY=paths[1], OUTPUT=tmp_path / "slcs.tif")["OUTPUT"])
    first, second = map(read, paths)
    results = run(
        "interferogramcoherence",
        INTERFEROGRAM=write(tmp_path / "i.tif", first * second.conj()),
        REFERENCE=write(tmp_path / "a.tif", np.abs(first) ** exponent),
        SECONDARY=write(tmp_path / "b.tif", np.abs(second) ** exponent),
        OUTPUT=tmp_path / "out.tif",
    )
    assert np.nanmean(np.abs(read(results["OUTPUT"]) - expected)) < 0.002


def test_the_pair_s_tags_and_header_looks_are_kept(run, inputs, multilooked):
    dates = {"reference_date": "2020-01-13", "secondary_date": "2020-01-01"}
    tags = {**dates, "baseline": "-50", "sensor": "Sentinel-1 IW1", "looks_azimuth": "2", "looks_range": "8"}
    results = run("interferogramcoherence", **inputs(*multilooked, {**tags, "kind": "interferogram"}))
    assert_true(results)
    assert "from the header" in results.log
    assert tags.items() <= tags_of(results["OUTPUT"]).items()


@pytest.mark.parametrize("method", [0, 1, 2])
def test_a_raw_map_is_corrected_later_with_nothing_typed(run, inputs, multilooked, tmp_path, method):
    raw = run("interferogramcoherence", **inputs(*multilooked), METHOD=method, CORRECT_BIAS=False)["OUTPUT"]
    found = strips(run("biascorrection", INPUT=raw, OUTPUT=tmp_path / "corrected.tif"))
    np.testing.assert_allclose(found[1:], TRUTHS[1:], atol=0.025)


def test_tiles_and_gaps_change_nothing(inputs, multilooked, tmp_path):
    product, first, second = (one.copy() for one in multilooked)
    product[:9], first[:, :7] = 0, 0
    paths = list(inputs(product, first, second).values())[:3]
    for name, size in (("whole.tif", None), ("tiled.tif", 50)):
        interferogram_coherence(*paths, tmp_path / name, EstimatorSettings(), job=Job(tile_size=size))
    np.testing.assert_allclose(read(tmp_path / "whole.tif"), read(tmp_path / "tiled.tif"), atol=1e-3)
    np.testing.assert_array_equal(np.isnan(read(tmp_path / "whole.tif")), product * first == 0)


def test_refusals(refusal, inputs, multilooked, tmp_path):
    product, first, second = multilooked

    def message(given, **changes):
        return refusal("interferogramcoherence", **{**given, **changes})

    assert "phase alone" in message(inputs(product / np.abs(product), first, second))
    assert "is filtered" in message(inputs(*multilooked, {"estimator": "phase_filtered"}))
    assert "is an SLC" in message(inputs(*multilooked, {"kind": "slc"}))
    assert "hardly differ" in message(inputs(product * 0.3, first, first))
    assert "are needed to tell" in message(inputs(product[:4, :4], first[:4, :4], second[:4, :4]))
    given = inputs(*multilooked, {"reference_date": "2020-01-01", "secondary_date": "2020-01-13"})
    assert "complex interferogram is needed" in message(given, INTERFEROGRAM=given["REFERENCE"])
    assert "given for both dates" in message(given, SECONDARY=given["REFERENCE"])
    other = write(tmp_path / "other.tif", first.astype("f4"), tags={"date": "2021-05-05"}, **UTM)
    assert "those two dates" in message(given, REFERENCE=other)


def gamma_files(folder, data, product, first, second):
    """Big-endian, under real 8 x 2 look headers of this size, with the interferogram normalised."""
    for date, power in (("20180106", first), ("20180130", second)):
        header = (data / "s1-mexico-gamma" / "headers" / f"r{date}_VV_8rlks_mli.par").read_text()
        for key, size in zip(("azimuth_lines", "range_samples"), power.shape):
            header = re.sub(rf"{key}:\s+\d+", f"{key}: {size}", header)
        (folder / f"{date}.mli.par").write_text(header)
        power.astype(">f4").tofile(folder / f"{date}.mli")
    (product / np.sqrt(first * second)).astype(">c8").tofile(folder / "20180106-20180130.diff")


def isce_files(folder, data, product, first, second):
    """Sums over the looks, with both amplitudes in one file."""
    pair = folder / "20180106_20180130"
    pair.mkdir()
    write(pair / f"{pair.name}.int", (16 * product).astype("c8"), driver="ISCE")
    amplitudes = np.sqrt([16 * first, 16 * second]).astype("f4")
    write(pair / f"{pair.name}.amp", amplitudes, driver="ISCE", options=["SCHEME=BIP"])


@pytest.mark.parametrize("leave", [gamma_files, isce_files])
def test_from_a_processor_s_folder_with_nothing_typed(run, data, multilooked, tmp_path, leave):
    (tmp_path / "product").mkdir()
    leave(tmp_path / "product", data, *multilooked)
    layers = run("import", INPUT=tmp_path / "product", OUTPUT=tmp_path / "imported")
    given = {role: layers[f"{role}_INTENSITY"] for role in ("REFERENCE", "SECONDARY")}
    results = run("interferogramcoherence", INTERFEROGRAM=layers["INTERFEROGRAM"], **given, OUTPUT=tmp_path / "out.tif")
    assert_true(results)
    assert tags_of(results["OUTPUT"])["secondary_date"] == "2018-01-30"
