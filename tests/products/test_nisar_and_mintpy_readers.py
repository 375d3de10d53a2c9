import subprocess
import sys
from pathlib import Path

import h5py
import insar_toolbox
import numpy as np
import product_builders as products
import pytest
from files import read
from hypothesis import given, settings
from hypothesis import strategies as st
from insar_toolbox.products import mintpy
from insar_toolbox.products._lzf import find_packed
from insar_toolbox.products.hdf import Hdf, is_hdf
from insar_toolbox.workflows import InsarError
from product_builders import COHERENCE, COLUMN, ROW

IMPORT = """
import sys
sys.path.insert(0, sys.argv[1])
from insar_toolbox.workflows import import_product
print(*(f"{layer.tags.kind.value}={layer.path}" for layer in import_product(*sys.argv[2:]).layers), sep="\\n")
assert "h5py" not in sys.modules
"""


def test_a_gslc_has_its_window_heading_and_incidence(layers, tmp_path):
    tags = layers(products.nisar(tmp_path), "slc")[0].tags
    assert tags.range_weighting == pytest.approx((1 + 1 / np.i0(1.6)) / 2, abs=0.005)
    assert (tags.azimuth_weighting, tags.heading, tags.flattened, tags.assumed) == (1, pytest.approx(348), True, None)
    assert (tags.sensor, tags.track, tags.burst) == ("NISAR L 20 MHz", "98", "23")
    np.testing.assert_allclose(read(tags.incidence_raster), 40 + 0.1 * COLUMN, atol=1e-3)


def test_a_gunw_has_its_looks(layers, tmp_path):
    tags = layers(products.nisar(tmp_path, "GUNW"), "coherence")[0].tags
    assert (tags.looks_range, tags.looks_azimuth, tags.window_range, tags.common_band_azimuth) == (5, 6, 1, False)


@pytest.mark.parametrize("name", ["REE_RSLC_out17", "calib_slc_pass1_5mhz", "SanAnd_129", "SanAnd_138"])
def test_real_rslcs_import_with_their_own_values(layers, data, name):
    path = data / f"products/nisar-rslc/{name}.h5"
    tags = layers(path, "slc")[0].tags
    with h5py.File(path) as file:
        level = next(group for key, group in file["science/LSAR"].items() if key.endswith("SLC"))
        band = level["swaths/frequencyA"]
        assert tags.range_bandwidth == pytest.approx(band["processedRangeBandwidth"][()] / 1e6)
        assert tags.wavelength == pytest.approx(299_792_458 / band["processedCenterFrequency"][()])


def test_netcdf_4_opens_and_classic_netcdf_is_not_taken_for_it(tmp_path):
    assert Hdf(products.opera(tmp_path).rename(tmp_path / "burst.nc")).shape("data/VV") == [12, 20]
    assert not is_hdf(products.save(tmp_path / "grid.nc", "CDF\x01" + "\0" * 40))


def test_lzf_is_read_in_a_process_without_h5py(tmp_path):
    (tmp_path / "insar_toolbox").symlink_to(Path(insar_toolbox.__file__).resolve().parent)
    stack = products.mintpy(tmp_path, "lzf")
    command = [sys.executable, "-c", IMPORT, tmp_path, stack, tmp_path / "out"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    paths = dict(line.split("=", 1) for line in lines if "=" in line)
    for kind, values in {"coherence": COHERENCE, "height": 100 + ROW, "incidence": 43 + 0.1 * COLUMN}.items():
        np.testing.assert_allclose(read(paths[kind]), values, rtol=1e-7)


@pytest.mark.parametrize(
    ("dtype", "shuffle", "chunks"), [("<f4", False, (2, 7, 9)), (">f8", True, (1, 90, 101)), ("<f4", False, True)]
)
def test_the_decoder_agrees_with_h5py(tmp_path, dtype, shuffle, chunks):
    noise = np.random.default_rng(1).normal(size=(90, 101))  # incompressible, so stored as it is
    values = np.array([noise, np.round(noise), np.zeros_like(noise) + np.arange(101) // 40], dtype)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({f"other{number}": number for number in range(40)})
        dataset = file.create_dataset("maps", data=values, chunks=chunks, compression="lzf", shuffle=shuffle)
        for holder in (file, dataset):
            holder.attrs.update({f"KEY{number}": "text" for number in range(60)})
    packed = find_packed(tmp_path / "a.h5", "maps")
    np.testing.assert_array_equal([packed.read(number) for number in range(3)], np.float32(values))
    assert find_packed(tmp_path / "a.h5", "other1") is None


@settings(max_examples=50, derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), min_size=1, max_size=30))
def test_damaged_lzf_gives_values_or_our_own_error(tmp_path_factory, changes):
    path = products.mintpy(tmp_path_factory.mktemp("lzf")).with_name("geometryGeo.h5")
    content = bytearray(path.read_bytes())
    filled = np.flatnonzero(content)
    for place, value in changes:
        content[filled[int(place * len(filled))]] = value
    path.write_bytes(content)
    packed = find_packed(path, "height")
    try:
        outcome = packed is None or packed.shape != ROW.shape or packed.read().shape == ROW.shape
    except InsarError as error:
        outcome = "geometryGeo.h5" in str(error)
    assert outcome


def test_geometry_that_cannot_be_unpacked_is_left_out_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr(mintpy, "MAX_PIXELS", 100)
    product = mintpy.read(products.mintpy(tmp_path))
    assert [layer.tags.kind.value for layer in product.layers] == ["coherence"]
    assert "height in 'geometryGeo.h5'" in product.warnings[0]


@pytest.mark.parametrize(
    ("attributes", "estimator", "assumed"),
    [
        ({}, None, "window_range window_azimuth"),
        ({"unwrap_method": "snaphu_mcf"}, "phase_filtered", None),
        ({"PROCESSOR": "isce", "FILE_PATH": "/d/20200104_20200116/filt_fine.unw"}, "phase_filtered", "estimator"),
        ({"PROCESSOR": "isce", "FILE_PATH": "/d/filt_200104-200116_5rlks_28alks.unw"}, None, None),
        ({"PROCESSOR": "snap", "FILE_PATH": "/filtered/unw.img"}, None, None),
    ],
)
def test_a_stacks_coherence_is_known_by_its_chain(layers, tmp_path, attributes, estimator, assumed):
    tags = layers(products.mintpy(tmp_path, **attributes), "coherence")[0].tags
    assert (tags.estimator, tags.assumed, tags.looks_range, tags.sensor) == (estimator, assumed, 20, "Sentinel-1 IW3")


def test_a_stack_that_mintpy_wrote(layers, data):
    folder = data / "products/mintpy-inputs"
    tags = layers(folder / "ifgramStack.h5", "coherence")[0].tags
    with h5py.File(folder / "geometryGeo.h5") as file:
        np.testing.assert_array_equal(read(tags.height_raster), file["height"])
        np.testing.assert_array_equal(read(tags.incidence_raster), file["incidenceAngle"])
    assert (tags.estimator, tags.sensor, tags.baseline) == ("phase_filtered", "Sentinel-1 IW2", pytest.approx(158.5744))
