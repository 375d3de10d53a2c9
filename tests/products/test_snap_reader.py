import datetime

import numpy as np
import product_builders as products
import pytest
from files import read
from insar_toolbox.workflows import InsarError
from product_builders import COHERENCE, SHAPE, SLCS

PAIR = "IW2_VV_04Jan2020_16Jan2020"
WINDOW = {"cohWinRg": 10, "cohWinAz": 2}
INTERFEROGRAM = SLCS[0] * SLCS[1].conj()
BANDS = {
    f"i_ifg_{PAIR}": INTERFEROGRAM.real,
    f"q_ifg_{PAIR}": INTERFEROGRAM.imag,
    f"Intensity_ifg_{PAIR}": None,
    f"Phase_ifg_{PAIR}": None,
    f"coh_{PAIR}": COHERENCE,
    f"tgp_{PAIR}": np.full(SHAPE, 2, "f4"),
    f"fep_{PAIR}": np.full(SHAPE, 0.9, "f4"),
}


def test_a_geotiffs_virtual_bands_do_not_shift_the_others(layers, tmp_path):
    export = products.snap_geotiff(tmp_path, BANDS)
    np.testing.assert_array_equal(read(layers(export, "coherence")[0].path), COHERENCE)
    np.testing.assert_array_equal(read(layers(export, "interferogram")[0].path), INTERFEROGRAM)


@pytest.mark.parametrize(
    ("version", "step", "correction", "assumed"),
    [
        (13, ("Coherence", {}), None, None),
        (14, ("Interferogram", {"includeCoherence": "true"}), None, None),
        (14, ("Coherence", {"correctCoherenceBias": "false"}), None, None),
        (14, ("Coherence", {"correctCoherenceBias": "true"}), "snap", None),
        (14, ("Coherence", {}), "snap", "bias_correction"),
    ],
)
def test_only_the_coherence_operator_corrects_bias(layers, tmp_path, version, step, correction, assumed):
    tags = layers(products.dimap(tmp_path, version, steps=[step]), "coherence")[0].tags
    assert (tags.bias_correction, tags.assumed) == (correction, assumed)


def test_looks_taken_after_the_estimate_are_not_its_samples(layers, tmp_path):
    steps = [("RangeFilter", {}), ("Interferogram", {**WINDOW, "subtractFlatEarthPhase": "true"}), ("Multilook", {})]
    header = products.dimap(tmp_path, bands=BANDS, radar={"range_looks": 6.0, "azimuth_looks": 2.0}, steps=steps)
    coherence, interferogram = (layers(header, kind)[0].tags for kind in ("coherence", "interferogram"))
    assert (coherence.window_range, coherence.window_azimuth, coherence.looks_range, coherence.step) == (
        10,
        2,
        1,
        (2, 6),
    )
    assert (coherence.common_band, coherence.common_band_azimuth, coherence.track) == (True, None, "155")
    assert (interferogram.looks_range, interferogram.looks_azimuth, interferogram.flattened) == (6, 2, False)


@pytest.mark.parametrize(
    ("incidence", "steps", "sensor", "burst"),
    [((30.5, 46), [], "IW2", None), ((42, 45), [("TOPSAR-Merge", {})], "IW3", None), ((30.5, 36.5), [], "IW1", "IW1")],
)
def test_a_merged_product_gets_the_subswath_at_its_centre(layers, tmp_path, incidence, steps, sensor, burst):
    radar = {"SWATH": "IW1", "incidence_near": incidence[0], "incidence_far": incidence[1]}
    header = products.dimap(tmp_path, bands={"coh_VV_04Jan2020_16Jan2020": COHERENCE}, radar=radar, steps=steps)
    tags = layers(header, "coherence")[0].tags
    assert (tags.sensor, tags.burst) == (f"Sentinel-1 {sensor}", burst)


def test_short_years_restacked_names_and_bare_i_and_q(layers, tmp_path):
    bands = {"coh_VV_04Jan20_16Jan20_slv1_28Jan20": COHERENCE, "i": SLCS[0].real, "q": SLCS[0].imag}
    header = products.dimap(tmp_path, bands=bands, radar={"mds1_tx_rx_polar": "VV"})
    tags, slc = layers(header, "coherence")[0].tags, layers(header, "slc")[0]
    assert (tags.dates, tags.baseline) == ([datetime.date(2020, 1, 4), datetime.date(2020, 1, 16)], -41.5)
    assert slc.tags.polarisation == "VV"
    np.testing.assert_array_equal(read(slc.path), SLCS[0])


@pytest.mark.parametrize("kind", ["dimap", "znap"])
def test_a_scaled_band_gives_the_values_meant(layers, tmp_path, kind):
    stored = np.int16(products.COLUMN * 100 - 1)
    if kind == "dimap":
        info = {"elevation": {"SCALING_FACTOR": 0.1, "SCALING_OFFSET": 500, "NO_DATA_VALUE": -1}}
        product = products.dimap(tmp_path, bands={"elevation": stored}, info=info)
    else:
        attributes = {"scale_factor": 0.1, "add_offset": 500, "_FillValue": -1, "no_data_value_used": True}
        product = products.znap(tmp_path, {"elevation": (stored, attributes)})
    expected = np.where(stored == -1, np.nan, stored * 0.1 + 500)
    np.testing.assert_allclose(read(layers(product, "height")[0].path), expected, rtol=1e-6)


def test_a_logarithmic_band_is_refused_only_if_it_is_used(layers, tmp_path):
    bands, logarithmic = {f"coh_{PAIR}": COHERENCE, "other": COHERENCE}, {"LOG10_SCALED": "true"}
    assert layers(products.dimap(tmp_path, bands=bands, info={"other": logarithmic}), "coherence")
    with pytest.raises(InsarError, match="logarithms"):
        layers(products.dimap(tmp_path, bands=bands, info={f"coh_{PAIR}": logarithmic}), "coherence")


def test_a_real_header(layers, data, tmp_path):
    header = tmp_path / "p.dim"
    header.write_bytes((data / "products/snap-coherence-header/S1_IW_SLC_coherance.dim").read_bytes())
    with products.save(tmp_path / "p.data/coh_IW2_VV_09Aug2019_02Sep2019.img", "").open("wb") as file:
        file.truncate(1125 * 2522 * 4)
    tags = layers(header, "coherence")[0].tags
    assert (tags.window_range, tags.window_azimuth, tags.looks_range, tags.step_range) == (10, 2, 1, None)
    assert (tags.track, tags.sensor, tags.polarisation, tags.assumed) == ("155", "Sentinel-1 IW2", "VV", None)
