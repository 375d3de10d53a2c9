"""Every real set of headers and small products imports with its header's values, or is refused for the true reason."""

import datetime

import numpy as np
import pytest
from checkout import ROOT
from files import UTM, write
from insar_toolbox.rasters.raster import open_raster
from insar_toolbox.rasters.tags import Kind
from insar_toolbox.workflows import InsarError, import_product

C = 299_792_458.0
REFUSED = {
    "gamma-headers": "its raster '20151127_VV.slc' is missing",
    "hyp3-parameter-files": "_corr.tif' is missing",
    "isce2-topsproc": "its raster 'merged/topophase.cor' is missing",
    "opera-cslc-metadata": "orbit and axes, but no pixels",
    "roipac-header": "its raster 'geo_060619-060828.unw' is missing",
    "snap-coherence-header": "coh_IW2_VV_09Aug2019_02Sep2019.img' is missing",
    "snap-geotiff-virtual-band": "has no SLC or coherence",
}
# The size and tags of the first layer, as the headers state them.
IMPORTED = {
    "gamma-sydney-geocoded": (
        (72, 47),
        {"wavelength": C / 5.334694994e9, "secondary_date": datetime.date(2006, 10, 2)},
    ),
    "isce2-geometry": ((45, 226), {"kind": Kind.LATITUDE}),
    "mintpy-inputs": (None, {"baseline": 158.5744, "estimator": "phase_filtered", "looks_range": 20}),
    "nisar-rslc/REE_RSLC_out17.h5": (None, {"range_bandwidth": 20, "date": datetime.date(2021, 7, 1)}),
    "nisar-rslc/SanAnd_129.h5": (None, {"wavelength": C / 1243e6, "range_bandwidth": 20, "look_side": "left"}),
    "nisar-rslc/SanAnd_138.h5": (None, {"wavelength": C / 1253e6, "range_bandwidth": 40}),
    "nisar-rslc/calib_RSLC_ALPSRP025826990_RIO_BRANCO_CR.h5": (None, {"date": datetime.date(2006, 7, 20)}),
    "nisar-rslc/calib_slc_pass1_5mhz.h5": (None, {"wavelength": C / 1221.5e6}),
    "uavsar-annotation": (
        (477, 701),
        {
            "wavelength": 0.238403545,
            "heading": 274.07527,
            "reference_date": datetime.date(2020, 2, 1),
            "looks_range": 3,
        },
    ),
}


def test_no_set_is_forgotten(data):
    names = {path.name for path in (data / "products").iterdir() if path.is_dir()}
    assert names == {name.partition("/")[0] for name in (*REFUSED, *IMPORTED)}


@pytest.mark.parametrize("name", REFUSED)
def test_a_set_without_pixels_is_refused_for_that(data, tmp_path, name):
    with pytest.raises(InsarError) as caught:
        import_product(data / "products" / name, tmp_path)
    assert REFUSED[name] in str(caught.value)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("name", IMPORTED)
def test_a_set_with_pixels_has_its_headers_values(data, tmp_path, name):
    shape, tags = IMPORTED[name]
    rasters = [open_raster(layer.path, "layer") for layer in import_product(data / "products" / name, tmp_path).layers]
    assert all(np.isfinite(raster.read()).any() for raster in rasters)
    assert shape in (None, rasters[0].grid.shape)
    assert {key: getattr(rasters[0].tags, key) for key in tags} == pytest.approx(tags, rel=1e-6)


def test_the_vrts_of_release_1_0_open_whole_and_are_kept(tmp_path):
    product, layers, values = tmp_path / "product", tmp_path / "layers", np.arange(1, 13).reshape(3, 4)
    product.mkdir()
    for name, stored in (("i_VV_20200104", values), ("q_VV_20200104", -values), ("lat", values)):
        write(product / f"{name}.tif", stored.astype("f4"), **UTM)
    write(product / "20200104_20200116.geo.cc.tif", (20 * values).astype("u1"), **UTM)
    values.astype(">c8").tofile(product / "20200116.rslc")
    stored = ROOT / "tests/stored/imported"
    texts = {
        layers / path.relative_to(stored): path.read_text().format(product=product, layers=layers)
        for path in stored.rglob("*.vrt")
    }
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    import_product(product / "i_VV_20200104.tif", layers)
    assert {path: path.read_text() for path in texts} == texts
    for name, kind, expected in (
        ("i_VV_20200104_slc_20200104", Kind.SLC, values * (1 - 1j)),
        ("i_VV_20200104_amplitude_20200104", Kind.AMPLITUDE, values * np.sqrt(2)),
        ("20200116_slc_20200116", Kind.SLC, values),
        ("20200104_20200116.geo.cc_coherence_20200104_20200116", Kind.COHERENCE, 20 * values / 255),
    ):
        raster = open_raster(layers / f"{name}.vrt", "layer")
        assert (raster.tags.kind, raster.tags.dates[-1].year) == (kind, 2020)
        np.testing.assert_allclose(raster.read(), expected, rtol=1e-6)
