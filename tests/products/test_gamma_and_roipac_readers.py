import re

import numpy as np
import product_builders as products
import pytest
from files import UTM, read
from insar_toolbox.workflows import InsarError
from osgeo import gdal
from product_builders import COHERENCE, ROW, SLCS, gamma_dem_par, gamma_par, looked, save

PAIR = "20200104_20200116"


def multilooked(folder, name="{day}.rmli", rows=2, columns=4, **more):
    for day, slc in zip(("20200104", "20200116"), SLCS):
        values = {"range_looks": columns, "azimuth_looks": rows, "date": f"2020 1 {day[-2:]}", **more}
        gamma_par(folder / name.format(day=day, short=day[2:]), looked(abs(slc) ** 2, rows, columns), **values)


def with_real_header(data, folder, name):
    text = (data / "products/gamma-headers" / f"{name}.par").read_text()
    save(folder / f"{name}.par", re.sub(r"(range_samples|azimuth_lines):\s*\d+", r"\1: 8", text))
    return save(folder / name, np.ones(64 * (1 if "SCOMPLEX" in text or "FLOAT" in text else 2), ">f4"))


@pytest.mark.parametrize(("northing", "code"), [(0, "32632"), (10_000_000, "32732")])
def test_a_geocoded_binary_takes_the_dem_par_that_fits_it(layers, tmp_path, northing, code):
    multilooked(tmp_path)
    gamma_dem_par(tmp_path / "a_whole.dem_par", width=3600)
    gamma_dem_par(tmp_path / "seg.dem_par", false_northing=northing, data_format="INTEGER*2", DEM_hgt_offset=100)
    save(tmp_path / "seg.dem", ROW.astype(">i2"))
    (layer,) = layers(save(tmp_path / f"{PAIR}.cc.geo", COHERENCE.astype(">f4")), "coherence")
    dataset = gdal.Open(str(layer.path))
    assert (dataset.GetGeoTransform(), dataset.GetSpatialRef().GetAuthorityCode(None)) == (UTM["transform"], code)
    np.testing.assert_array_equal(dataset.ReadAsArray(), COHERENCE)
    np.testing.assert_array_equal(read(layer.tags.height_raster), np.where(ROW, ROW + 100, np.nan))
    tags = layer.tags
    assert (tags.looks_range, tags.looks_azimuth, tags.window_range, tags.range_spacing) == (4, 2, 5, None)
    assert (tags.assumed, tags.common_band, tags.common_band_azimuth) == ("window_range window_azimuth", None, None)


def test_another_projection_and_a_missing_map_header_are_named(layers, tmp_path):
    multilooked(tmp_path)
    coherence = save(tmp_path / f"{PAIR}.cc.geo", COHERENCE.astype(">f4"))
    with pytest.raises(InsarError, match=r"fits no header.*dem_par"):
        layers(coherence, "coherence")
    gamma_dem_par(tmp_path / "seg.dem_par", DEM_projection="PS")
    with pytest.raises(InsarError, match=r"projection PS.*data2geotiff"):
        layers(coherence, "coherence")


def test_an_interferogram_comes_with_the_intensities_of_its_looks_and_polarisation(layers, tmp_path):
    multilooked(tmp_path / "mli", "{day}_VH.rmli", sensor="IS2 VH")
    multilooked(tmp_path / "mli", "{day}_VV_coarse.rmli", 4, 4)
    multilooked(tmp_path / "mli", "{day}_VV_fine.rmli")
    values = looked(SLCS[0] * SLCS[1].conj(), 2, 4)
    path = save(tmp_path / "pairs" / PAIR / f"{PAIR}_VV.diff", values.astype(">c8"))
    (layer,) = layers(path, "interferogram")
    np.testing.assert_array_equal(read(layer.path), values)
    assert (layer.tags.flattened, layer.tags.polarisation, layer.tags.looks_azimuth) == (True, "VV", 2)
    intensities = layers(path, "intensity")
    assert [(one.tags.date, one.tags.polarisation) for one in intensities] == [(day, "VV") for day in layer.tags.dates]
    np.testing.assert_array_equal(
        [read(one.path) for one in intensities], [looked(abs(s) ** 2, 2, 4) for s in SLCS[:2]]
    )


def test_an_offset_file_gives_the_size_and_looks(layers, tmp_path):
    products.gamma(tmp_path)
    values = {"azimuth_lines": 6, "width": 5, "range_looks": 4, "azimuth_looks": 2, "range_pixel_spacing": 31.2}
    save(tmp_path / f"{PAIR}.off", "".join(f"interferogram_{key}: {value}\n" for key, value in values.items()))
    tags = layers(save(tmp_path / f"{PAIR}.cc", looked(COHERENCE, 2, 4).astype(">f4")), "coherence")[0].tags
    assert (tags.looks_range, tags.range_spacing, tags.sensor) == (4, 31.2, "Envisat IS2")


def test_short_dates_count_only_if_headers_confirm_them_and_mintpys_rsc_does_not_mislead(layers, tmp_path):
    multilooked(tmp_path, "{short}_4rlks.amp")
    path = save(tmp_path / "200104-200116_4rlks.cor", looked(COHERENCE, 2, 4).astype(">f4"))
    save(tmp_path / f"{path.name}.rsc", "WIDTH 5\nLENGTH 6\nPROCESSOR gamma\n")
    assert list(map(str, layers(path, "coherence")[0].tags.dates)) == ["2020-01-04", "2020-01-16"]
    multilooked(tmp_path, "{short}_4rlks.amp", date="2004 1 20")
    with pytest.raises(InsarError):
        layers(path, "coherence")


def test_a_cropped_mosaic_is_not_its_first_subswath(layers, tmp_path):
    header = gamma_par(tmp_path / "20200104.rslc", SLCS[0], sensor="S1A IW IW1 VV", incidence_angle=44.2)
    tags = layers(header, "slc")[0].tags
    assert (tags.sensor, tags.burst) == ("Sentinel-1 IW3", None)


@pytest.mark.parametrize(
    ("name", "sensor", "track"),
    [
        ("r20090713_VV.slc", "Envisat IS2", None),
        ("output_20170411.slc", "TerraSAR-X stripmap 150 MHz", None),
        ("test_alos.slc", "ALOS PALSAR FBS", None),
        ("RS2_OK127568_PK1123201_DK1078370_F0W2_20170430_084253_HH_SLC.slc", "RADARSAT-2 Fine-W2-HH", None),
        ("T133D_F20S_20190918_VV.slc", "Sentinel-1 IW2", "133"),
    ],
)
def test_real_headers_name_their_sensor(layers, data, tmp_path, name, sensor, track):
    tags = layers(with_real_header(data, tmp_path, name), "slc")[0].tags
    assert (tags.sensor, tags.track) == (sensor, track)


@pytest.mark.parametrize(
    ("subswath", "kilometres", "degrees"), [("IW1", 829.5, 33.4), ("IW2", 879.7, 38.7), ("IW3", 933.4, 43.3)]
)
def test_a_real_subswaths_misplaced_centre_is_corrected(layers, data, tmp_path, subswath, kilometres, degrees):
    tags = layers(with_real_header(data, tmp_path, f"20151127_VV_{subswath}.slc"), "slc")[0].tags
    assert (tags.sensor[-3:], tags.burst) == (subswath, subswath)
    assert tags.slant_range / 1e3 == pytest.approx(kilometres, abs=0.1)
    assert tags.incidence == pytest.approx(degrees, abs=0.3)  # the same day's mosaic has 38.98 at 883.1 km


def test_a_real_geocoded_pair(layers, data):
    folder = data / "products/gamma-sydney-geocoded"
    for kind, name in (("coherence", "20060619-20061002_utm.unw.cc"), ("height", "20060619_utm.dem")):
        dataset = gdal.Open(str(layers(folder, kind)[0].path))
        np.testing.assert_array_equal(dataset.ReadAsArray(), np.fromfile(folder / name, ">f4").reshape(72, 47))
        assert gdal.ApplyGeoTransform(dataset.GetGeoTransform(), 0.5, 0.5) == pytest.approx([150.91, -34.17], abs=1e-9)


def test_a_roipac_interferogram_has_both_amplitudes(layers, tmp_path):
    path = products.roipac_interferogram(tmp_path)
    (layer,), amplitudes = layers(path, "interferogram"), layers(path, "amplitude")
    np.testing.assert_array_equal(read(layer.path), SLCS[0] * SLCS[1].conj())
    np.testing.assert_array_equal([read(one.path) for one in amplitudes], abs(SLCS[:2]))
    assert ([one.tags.date for one in amplitudes], layer.tags.looks_azimuth) == (layer.tags.dates, 20)


def test_a_roipac_dem_is_scaled_and_its_voids_are_missing(layers, tmp_path):
    save(tmp_path / "site.dem.rsc", "WIDTH 20\nFILE_LENGTH 12\nZ_OFFSET 100\nZ_SCALE 0.5\n")
    (layer,) = layers(save(tmp_path / "site.dem", np.where(ROW == 3, -32768, ROW).astype("<i2")), "height")
    np.testing.assert_array_equal(read(layer.path), np.where(ROW == 3, np.nan, 100 + ROW / 2))


def test_a_real_roipac_header_gives_the_viewing_geometry(layers, data, tmp_path):
    text = (data / "products/roipac-header/geo_060619-060828.unw.rsc").read_text()
    save(tmp_path / "geo.unw.rsc", text.replace("5451", "20").replace("4366", "12"))
    tags = layers(save(tmp_path / "geo.unw", np.stack([COHERENCE] * 2, axis=1)), "unwrapped_phase")[0].tags
    assert (tags.heading, tags.slant_range, tags.looks_range) == (
        pytest.approx(193.5717),
        pytest.approx(857197.9),
        None,
    )
    assert tags.incidence == pytest.approx(22.9, abs=0.1)  # GAMMA gives this track 22.97 at 857.5 km
