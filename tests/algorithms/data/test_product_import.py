import math
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import product_builders as products
import pytest
from files import UTM, read, tags_of
from insar_toolbox.products import vrt
from insar_toolbox.products.gamma import perpendicular_baseline
from osgeo import gdal
from product_builders import COHERENCE, LATITUDE, LONGITUDE, SLCS

PAIR = {"reference_date": "2020-01-04", "secondary_date": "2020-01-16"}
SNAP = {
    "REFERENCE": (SLCS[0], {"date": "2020-01-04", "baseline": 0, "range_bandwidth": 48.3, "heading": None}),
    "SECONDARY": (SLCS[1], {"date": "2020-01-16", "baseline": -41.5, "doppler": -4.15, "sensor": "Sentinel-1 IW2"}),
    "COHERENCE": (COHERENCE, {**PAIR, "baseline": -41.5, "bias_correction": None}),
}
POSITIONS = {"LATITUDE": (LATITUDE, {}), "LONGITUDE": (LONGITUDE, {})}
GAMMA_LOOK = math.acos((7160**2 + 850**2 - 6370**2) / (2 * 7160 * 850))
GAMMA = {
    "REFERENCE": (SLCS[0], {"date": "2020-01-04", "sensor": "Envisat IS2", "heading": 347.5, "range_bandwidth": 16}),
    "SECONDARY": (SLCS[1], {"baseline": 100 * math.cos(GAMMA_LOOK) - 20 * math.sin(GAMMA_LOOK)}),
    "COHERENCE": (COHERENCE, {**PAIR, "estimator": "phase_filtered", "doppler": -20}),
}
CASES = {
    "dimap": (products.dimap, {**SNAP, **POSITIONS, "AMPLITUDE": (np.abs(SLCS[0]), {})}),
    "dimap 14": (partial(products.dimap, version=14), {**SNAP, "COHERENCE": (COHERENCE, {"bias_correction": "snap"})}),
    "snap geotiff": (products.snap_geotiff, SNAP),
    "znap": (products.znap, {"REFERENCE": (SLCS[0], {"date": "2020-01-04", "sensor": "Envisat IS2"})}),
    "isce": (
        products.isce_stack,
        {
            "REFERENCE": (
                SLCS[0],
                {"sensor": "Sentinel-1 IW1", "heading": 348, "incidence": 34, "slant_range": 823295.62},
            ),
            "SECONDARY": (SLCS[2], {"date": "2019-12-23", "baseline": 12}),
            "COHERENCE": (COHERENCE, {**PAIR, "baseline": -41.5}),
            **POSITIONS,
        },
    ),
    "fcomplex": (products.gamma, GAMMA),
    "scomplex": (partial(products.gamma, image_format="SCOMPLEX"), GAMMA),
    "roipac": (
        products.roipac,
        {
            "COHERENCE": (
                COHERENCE,
                {
                    "reference_date": "1999-12-28",
                    "secondary_date": "2000-02-01",
                    "baseline": 105,
                    "range_bandwidth": 15.54998,
                },
            )
        },
    ),
    "hyp3": (
        products.hyp3,
        {
            "COHERENCE": (COHERENCE, {**PAIR, "baseline": 58.3898, "estimator": None}),
            "INCIDENCE": (np.where(products.COLUMN, 35, np.nan), {}),
        },
    ),
    "licsar": (
        products.licsar,
        {
            "COHERENCE": (np.round(COHERENCE * 255) / 255, {**PAIR, "baseline": -41.5, "heading": 348}),
            "INCIDENCE": (np.full(products.SHAPE, 35), {}),
        },
    ),
    "opera": (products.opera, {"REFERENCE": (SLCS[0], {"date": "2020-01-04", "range_bandwidth": 42.79})}),
    "gslc": (
        products.nisar,
        {"REFERENCE": (SLCS[0], {"sensor": "NISAR L 20 MHz", "look_side": "left", "polarisation": "HH"})},
    ),
    "rslc": (partial(products.nisar, level="RSLC"), {"REFERENCE": (SLCS[0], {"slant_range": 900057}), **POSITIONS}),
    "gunw": (
        partial(products.nisar, level="GUNW"),
        {"COHERENCE": (COHERENCE, {**PAIR, "baseline": -41.5, "common_band": "yes", "range_bandwidth": 40})},
    ),
    "mintpy": (products.mintpy, {"COHERENCE": (COHERENCE, {**PAIR, "baseline": -41.5})}),
    "iq bands": (products.iq_bands, {"REFERENCE": (SLCS[0], {"date": "2020-01-04"})}),
    "iq files": (products.iq_files, {"REFERENCE": (SLCS[0], {"date": "2020-01-04", "polarisation": "VV"})}),
}
ON_THE_MAP = ("hyp3", "licsar", "opera", "gslc", "gunw", "mintpy")
TEXT = (".dim", ".xml", ".par", ".base", ".rsc", ".txt", ".json", ".vrt")


def check_tags(path, expected):
    tags = tags_of(path)
    for name, value in expected.items():
        if isinstance(value, (int, float)):
            assert float(tags[name]) == pytest.approx(value, rel=1e-4), name
        else:
            assert tags.get(name) == value, name


def check(results, case):
    for name, (values, tags) in CASES[case][1].items():
        np.testing.assert_allclose(read(results[name]), values, rtol=2e-7 if name in POSITIONS else 1e-5)
        check_tags(results[name], tags)
        transform = gdal.Open(results[name]).GetGeoTransform(can_return_null=True)
        assert transform == (UTM["transform"] if case in ON_THE_MAP else None)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "product").mkdir()
    return tmp_path / "product"


@pytest.mark.parametrize("case", CASES)
def test_a_products_file_or_folder(run, tmp_path, folder, case):
    for source in (CASES[case][0](folder), folder):
        check(run("import", INPUT=source, OUTPUT=tmp_path / "layers"), case)
    assert max(path.stat().st_size for path in (tmp_path / "layers").rglob("*.*")) < 5000


@pytest.mark.parametrize("case", CASES)
def test_awkward_paths_and_upper_case_extensions(run, tmp_path, case):
    folder = tmp_path / '雪 & "ice" l\'été <1>'
    folder.mkdir()
    CASES[case][0](folder)
    for path in sorted(folder.rglob("*.*"), reverse=True):
        if path.name != "burst_01.tif":  # a VRT names this one
            path.rename(path.with_name(path.stem + path.suffix.upper()))
    check(run("import", INPUT=folder, OUTPUT=folder / "out 'put' & more"), case)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("case", ["dimap", "znap", "isce", "fcomplex", "roipac", "hyp3", "licsar"])
def test_headers_saved_on_windows(run, tmp_path, folder, case, encoding):
    source = CASES[case][0](folder)
    for path in folder.rglob("*"):
        if path.is_file() and (path.suffix in TEXT[:-1] or path.name == "baselines"):
            path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    check(run("import", INPUT=source, OUTPUT=tmp_path / "layers"), case)


def test_raw_files_are_linked_where_gdal_wants_them_near(run, tmp_path, folder, monkeypatch):
    monkeypatch.setattr(vrt, "RAW_FILES_MUST_BE_NEAR", True)
    results = run("import", INPUT=products.dimap(folder), OUTPUT=tmp_path / "layers")
    check(results, "dimap")
    assert ".link" in Path(results["COHERENCE"]).read_text()


def test_a_stack_lists_every_date_and_a_polarisation_can_be_chosen(run, refusal, tmp_path, folder):
    layers = run("import", INPUT=products.isce_stack(folder), OUTPUT=tmp_path / "a")["LAYERS"]
    assert [tags_of(layer)["date"] for layer in layers] == ["2019-12-23", "2020-01-04", "2020-01-16"]
    header = products.dimap(tmp_path / "snap")
    np.testing.assert_array_equal(
        read(run("import", INPUT=header, POLARISATION="vh", OUTPUT=tmp_path / "b")["REFERENCE"]), SLCS[2]
    )
    assert "VV, VH" in refusal("import", INPUT=header, POLARISATION="HH", OUTPUT=tmp_path / "c")


def test_unsuitable_coherence_is_tagged_for_later_steps(run, refusal, tmp_path, folder):
    products.isce_stack(folder)
    pair = folder / "merged/interferograms/20200104_20200116"
    filtered, plain = (
        run("import", INPUT=pair / name, OUTPUT=tmp_path / "out")["COHERENCE"]
        for name in ("filt_fine.cor", "fine.cor.xml")
    )
    assert "estimator" not in tags_of(plain)
    for algorithm in ("biascorrection", "decompose"):
        assert "filtered phase" in refusal(algorithm, INPUT=filtered, OUTPUT=tmp_path / "x.tif")
    corrected = run("import", INPUT=products.dimap(tmp_path / "snap", 14), OUTPUT=tmp_path / "out")["COHERENCE"]
    assert "by SNAP" in refusal("biascorrection", INPUT=corrected, LOOKS=9, OUTPUT=tmp_path / "x.tif")
    assert "by SNAP" in run("decompose", INPUT=corrected, OUTPUT=tmp_path / "x.tif").warnings


@pytest.mark.parametrize(
    ("product", "output", "count", "tags"),
    [
        ("s1-amsterdam-snap", "SECONDARY", 2, {"date": "2023-03-19", "baseline": 33.9, "range_bandwidth": 42.79}),
        ("s1-amsterdam-snap/20230319-coreg.znap", "REFERENCE", 1, {"date": "2023-03-19", "azimuth_bandwidth": 314}),
        ("s1-amsterdam-geotiff", "SECONDARY", 2, {"date": "2023-03-31"}),
        (
            "s1-mexico-gamma",
            "COHERENCE",
            30,
            {"reference_date": "2018-01-06", "secondary_date": "2018-01-30", "heading": 347.726},
        ),
        ("s1-galapagos-licsar", "COHERENCE", 3, {"baseline": 98, "incidence": 41.6437}),
        ("opera-cslc", "REFERENCE", 1, {"date": "2022-12-28", "sensor": "Sentinel-1 IW2", "wavelength": 0.05546576}),
        (
            "envisat-nisar-layout",
            "REFERENCE",
            1,
            {"date": "2003-02-26", "range_spacing": 7.80397, "sensor": "Envisat IS2"},
        ),
        ("envisat-nisar-layout/warped_winnipeg.slc", "REFERENCE", 1, {"processor": "ISCE2"}),
        ("uavsar-grand-mesa", "COHERENCE", 1, {"kind": "coherence"}),
        ("s1-idaho-backscatter", "INTENSITY", 6, {"date": "2019-02-25", "polarisation": "VV"}),
        ("dem-hooker", "HEIGHT", 4, {}),
        ("dem-mountains", "HEIGHT", 2, {}),
    ],
)
def test_real_products(run, data, tmp_path, product, output, count, tags):
    results = run("import", INPUT=data / product, OUTPUT=tmp_path)
    assert len(results["LAYERS"]) == count
    check_tags(results[output], tags)


def test_real_pixels_and_baselines(run, data, tmp_path):
    def imported(product):
        return run("import", INPUT=data / product, OUTPUT=tmp_path)

    np.testing.assert_array_equal(
        read(imported("s1-amsterdam-snap")["SECONDARY"]), read(data / "s1-amsterdam-geotiff/20230319.tif")
    )
    tie_points = read(imported("s1-amsterdam-snap/20230319-coreg.znap")["LATITUDE"])
    np.testing.assert_allclose(tie_points, read(data / "s1-amsterdam-geotiff/latitude.tif"), atol=3e-4)
    np.testing.assert_array_equal(read(imported("roipac")["LAYERS"][0]), read(data / "roipac/geo_061002-070219.unw")[1])
    assert gdal.Open(imported("opera-cslc")["REFERENCE"]).GetGeoTransform() == (157320, 5, 0, 2172300, 0, -10)
    # GAMMA's own table gives 30.19 m at the scene's centre.
    assert float(tags_of(imported("s1-mexico-gamma")["COHERENCE"])["baseline"]) == pytest.approx(30.19, abs=0.05)
    assert perpendicular_baseline(39.4441, 4.4393, math.radians(27.496918)) == pytest.approx(32.9386, abs=1e-3)


def test_real_headers_name_their_missing_raster_and_import_once_it_is_there(run, refusal, data, tmp_path):
    for product, missing in (
        ("s1-iceland-snap-header", "coh_IW2_VV"),
        ("s1-hyp3-metadata", "_corr.tif"),
        ("s1-annotation", ".tiff"),
    ):
        assert missing in refusal("import", INPUT=data / product, OUTPUT=tmp_path / "out")
    text = next((data / "s1-hyp3-metadata").rglob("*663F.txt"))
    products.write(tmp_path / f"{text.stem}_corr.tif", COHERENCE, **UTM)
    results = run("import", INPUT=shutil.copy(text, tmp_path), OUTPUT=tmp_path / "out")
    check_tags(results["COHERENCE"], {"baseline": -66.107, "estimator": "phase_filtered", "sensor": "Sentinel-1 IW2"})

    header = Path(shutil.copy(next((data / "s1-iceland-snap-header").glob("*.dim")), tmp_path))
    for name in (
        "coh_IW2_VV_02Sep2019_14Sep2019",
        "Phase_ifg_VV_02Sep2019_14Sep2019",
        "Unw_Phase_ifg_02Sep2019_14Sep2019_VV",
        "displacement_VV_slv1_02Sep2019",
    ):
        with products.save(header.with_suffix(".data") / f"{name}.img", "").open("wb") as file:
            file.truncate(5282 * 1390 * 4)
    results = run("import", INPUT=header, OUTPUT=tmp_path / "out")
    check_tags(results["COHERENCE"], {"baseline": 10.5426, "range_bandwidth": 48.3, "secondary_date": "2019-09-14"})
    assert gdal.Open(results["COHERENCE"]).GetGeoTransform()[::3] == pytest.approx((-23.81306, 64.26764))
