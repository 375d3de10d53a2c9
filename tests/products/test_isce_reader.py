import shutil

import numpy as np
import product_builders as products
import pytest
from files import read
from osgeo import gdal
from product_builders import COHERENCE, LATITUDE, ROW, SLCS, isce_image, looked


def days(layer):
    return [str(date) for date in (layer.tags.date, layer.tags.reference_date, layer.tags.secondary_date) if date]


def block_coherence(rows, columns):
    first, second = SLCS[:2].astype(complex)
    powers = looked(abs(first) ** 2, rows, columns) * looked(abs(second) ** 2, rows, columns)
    return abs(looked(first * second.conj(), rows, columns)) / np.sqrt(powers)


@pytest.mark.parametrize("name", ["20190704_20190716", "ridgecrest_20190706", "plain"])
def test_topsapp_is_dated_by_its_own_files(layers, tmp_path, name):
    run = products.tops_app(tmp_path / name)
    secondary, reference = layers(run, "slc")
    assert (days(reference), days(secondary)) == (["2020-01-16"] * 2, ["2020-01-04", "2020-01-16"])
    assert (reference.tags.baseline, secondary.tags.baseline, secondary.tags.flattened) == (0, -42, False)
    assert {tuple(days(layer)) for layer in layers(run, "coherence")} == {("2020-01-16", "2020-01-04")}


def test_topsapp_coherence_has_its_window_baseline_and_positions(layers, tmp_path):
    tags = layers(products.tops_app(tmp_path) / "topsProc.xml", "coherence")[0].tags
    assert (tags.estimator, tags.baseline, tags.track, tags.polarisation) == (None, -42, "87", "VV")
    assert (tags.window_range, tags.looks_range, tags.step) == (5, 1, (3, 3))
    assert tags.range_spacing == pytest.approx(3 * 2.329562)
    assert tags.slant_range == pytest.approx((846000 + 902000 + 20000 * 2.329562) / 2)
    assert (tags.incidence, tags.heading) == (34, 348)
    np.testing.assert_allclose(read(tags.latitude_raster), looked(LATITUDE, 3, 3), rtol=2e-7)
    np.testing.assert_allclose(read(tags.height_raster), looked(100.0 + ROW, 3, 3))


@pytest.mark.parametrize("is_virtual", [False, True])
def test_padding_does_not_drag_multilooked_positions(layers, tmp_path, is_virtual):
    merged = products.tops_app(tmp_path) / "merged"
    full = isce_image(merged / "lat.rdr.full", [np.where(products.COLUMN < 4, 0, LATITUDE)])
    if is_virtual:  # topsApp's default: a header, and a VRT of the bursts
        burst = isce_image(tmp_path / "geom_reference/IW2/lat_01.rdr", [LATITUDE[:, 4:]])
        gdal.Translate(f"{full}.vrt", str(burst), format="VRT", srcWin=[-4, 0, 20, 12])
        full.unlink()
    latitude = read(layers(merged / "topophase.cor", "latitude")[0].path)
    assert not latitude[:, 0].any()
    np.testing.assert_allclose(latitude[:, 1:], looked(LATITUDE, 3, 3)[:, 1:], rtol=2e-7)


@pytest.mark.parametrize(
    ("build", "name", "kind", "looks"),
    [
        (products.tops_app, "merged/topophase.flat", "intensity", (3, 3)),
        (products.stripmap_app, "interferogram/topophase.flat", "amplitude", (4, 2)),
        (products.alos2_app, "insar/150405-150503_4rlks_3alks.int", "amplitude", (3, 4)),
    ],
)
def test_an_interferogram_and_its_two_images_give_the_true_coherence(layers, tmp_path, build, name, kind, looks):
    build(tmp_path)
    (interferogram,), images = layers(tmp_path / name, "interferogram"), layers(tmp_path / name, kind)
    assert [image.tags.date for image in images] == interferogram.tags.dates
    assert (interferogram.tags.looks_azimuth, interferogram.tags.looks_range) == looks
    norm = (read(images[0].path).astype(float) * read(images[1].path)) ** (0.5 if kind == "intensity" else 1)
    np.testing.assert_allclose(abs(read(interferogram.path)) / norm, block_coherence(*looks), rtol=1e-5)
    reference = next(image for image in images if image.tags.date == interferogram.tags.reference_date)
    assert np.corrcoef(read(reference.path).ravel(), looked(abs(SLCS[0]) ** 2, *looks).ravel())[0, 1] > 0.98


def test_a_filtered_interferogram_says_so(layers, tmp_path):
    (layer,) = layers(products.tops_app(tmp_path) / "merged/filt_topophase.flat", "interferogram")
    assert (layer.tags.estimator, layer.tags.flattened) == ("phase_filtered", True)


def test_stripmapapp_gives_its_sensor_and_baseline(layers, tmp_path):
    (layer,) = layers(products.stripmap_app(tmp_path), "interferogram")
    assert (layer.tags.sensor, layer.tags.polarisation, layer.tags.baseline) == ("ALOS PALSAR FBS", "HH", 305)
    assert days(layer) == ["2007-01-01", "2007-02-16"]


def test_alos2app_has_short_dates_and_geometry_of_its_own_looks(layers, tmp_path):
    plain, sigma = sorted(layers(products.alos2_app(tmp_path), "coherence"), key=lambda one: one.tags.estimator or "")
    assert (days(plain), sigma.tags.estimator) == (["2015-04-05", "2015-05-03"], "phase_filtered")
    tags = plain.tags
    assert (tags.looks_range, tags.looks_azimuth, tags.window_range) == (4, 3, 1)
    assert (tags.sensor, tags.wavelength, tags.look_side) == ("ALOS-2 fine", 0.2424525, "left")
    np.testing.assert_array_equal(read(tags.latitude_raster), looked(LATITUDE, 3, 4))


def test_a_stacks_slcs_are_flattened(layers, tmp_path):
    slcs = layers(products.isce_stack(tmp_path), "slc")
    assert [(slc.tags.flattened, slc.tags.baseline) for slc in slcs] == [(True, 12), (True, 0), (True, -41.5)]


def test_guesses_are_named_as_assumed_and_a_folder_does_not_date_an_slc(layers, tmp_path):
    folder = tmp_path / "quake_20200104_20200116/merged"
    (coherence,) = layers(isce_image(folder / "mine.cor", [COHERENCE]), "coherence")
    assert set(coherence.tags.assumed.split()) == {"reference_date", "secondary_date", "estimator"}
    assert layers(isce_image(folder / "secondary.slc", [SLCS[0]]), "slc")[0].tags.date is None


def test_each_burst_has_its_own_geometry(layers, tmp_path):
    products.tops_app(tmp_path)
    for number in (1, 2):
        isce_image(tmp_path / f"fine_coreg/IW3/burst_0{number}.slc", [SLCS[number]])
        isce_image(tmp_path / f"geom_reference/IW3/lat_0{number}.rdr", [LATITUDE + number])
    (slc,) = layers(tmp_path / "fine_coreg/IW3/burst_02.slc", "slc")
    assert (slc.tags.burst, slc.tags.sensor, slc.tags.baseline, days(slc)[0]) == (
        "IW3_02",
        "Sentinel-1 IW3",
        -44,
        "2020-01-04",
    )
    np.testing.assert_array_equal(read(slc.tags.latitude_raster), LATITUDE + 2)


def test_real_geometry_whose_xml_gives_the_wrong_interleave(layers, data):
    folder = data / "products/isce2-geometry"
    stored = np.fromfile(folder / "los.rdr", "<f4").reshape(2, 45, 226)[0]
    np.testing.assert_array_equal(read(layers(folder, "incidence")[0].path), stored)


def test_a_real_topsproc_alone_gives_dates_and_baseline(layers, data, tmp_path):
    shutil.copy(data / "products/isce2-topsproc/topsProc.xml", tmp_path)
    (layer,) = layers(isce_image(tmp_path / "merged/topophase.cor", [COHERENCE, COHERENCE]), "coherence")
    assert days(layer) == ["2022-02-12", "2022-01-31"]
    assert layer.tags.baseline == pytest.approx(-130.66, abs=0.01)
