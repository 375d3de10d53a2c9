"""Folders and ZIPs as people keep them: what is left out, what belongs together, and what is never replaced."""

import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import format_builders as build
import numpy as np
import product_builders as products
import pytest
from checkout import ROOT
from files import UTM, read, tags_of, write
from format_builders import COHERENCE
from insar_toolbox.products import _archives
from insar_toolbox.products.signatures import product_format
from insar_toolbox.rasters.raster import open_raster
from insar_toolbox.workflows import InsarError, Job, import_product
from osgeo import gdal
from product_builders import SLCS


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "product").mkdir()
    return tmp_path / "product"


@pytest.fixture
def imported(run, tmp_path):
    return lambda source, **more: run("import", INPUT=source, OUTPUT=tmp_path / "out", **more)


def maps(folder, pattern="coh_20200104_202001{}.tif", days=(16, 28), values=COHERENCE, **place):
    return [write(folder / pattern.format(day), values, **(place or UTM)) for day in days]


def hyp3(folder):
    folder.mkdir()
    return products.hyp3(folder)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_unknown_and_damaged_files_are_left_out_with_a_warning(imported, refusal, tmp_path, folder):
    *_, cut = maps(folder, days=(16, 28, 30), values=np.tile(COHERENCE, (9, 9)))
    cut.write_bytes(cut.read_bytes()[:-9000])
    for name in ("notes.h5", "old.dim", "map.tif", "x.slc.par", "pair.nc", "photos.zip", "read me.txt"):
        (folder / name).write_bytes(b"\x89HDF\r\n\x1a\n<x" if name.endswith("h5") else b"<unfinished")
    results = imported(folder)
    assert [tags_of(layer)["secondary_date"] for layer in results["LAYERS"]] == ["2020-01-16", "2020-01-28"]
    assert all(name in results.warnings for name in (cut.name, "notes.h5", "old.dim", "map.tif"))
    assert cut.name in refusal("import", INPUT=cut, OUTPUT=tmp_path / "none")


def test_a_second_format_is_pointed_out_but_a_stray_header_is_not(imported, folder):
    build.aria_gunw(folder)
    header = build.uavsar(folder)
    assert "others too (UAVSAR)" in imported(folder).warnings
    for path in folder.glob(f"{header.stem}.*"):
        if path != header:
            path.unlink()
    assert not imported(folder).warnings


def test_a_stack_goes_on_without_its_truncated_date(imported, folder):
    slc = products.isce_stack(folder) / "merged/SLC/20200116/20200116.slc.full"
    slc.write_bytes(slc.read_bytes()[:100])
    results = imported(folder)
    assert [tags_of(layer)["date"] for layer in results["LAYERS"]] == ["2019-12-23", "2020-01-04"]
    assert "'20200116.slc.full' is truncated" in results.warnings


def test_what_is_left_of_a_damaged_product_does_not_pass_for_another(refusal, tmp_path, folder):
    products.hyp3(folder)
    next(folder.rglob("*_corr.tif")).write_bytes(b"II*\0")
    assert "_corr.tif" in refusal("import", INPUT=folder, OUTPUT=tmp_path / "out")


@pytest.mark.parametrize(
    ("pattern", "place", "is_warned"),
    [
        ("filt_coh_20200104_202001{}.tif", UTM, False),
        ("coh_VH_20200104_202001{}.tif", UTM, False),
        ("coh_VV_20200104_202001{}_v2.tif", UTM, True),
        ("far_coh_20200105_202001{}.tif", {**UTM, "transform": (600000, 20, 0, 5000000, 0, -20)}, True),
    ],
)
def test_maps_that_do_not_belong_together_are_not_one_series(imported, folder, pattern, place, is_warned):
    maps(folder, "coh_VV_20200104_202001{}.tif", (16, 22, 28))
    maps(folder, pattern, values=COHERENCE / 2, **place)
    results = imported(folder, POLARISATION="all")
    assert [read(layer).max() for layer in [results["COHERENCE"], *results["LAYERS"]]] == [COHERENCE.max()] * 4
    assert len(set(results["ALL_LAYERS"])) == 5
    assert bool(results.warnings) == is_warned


def test_both_polarisations_get_their_own_names_and_only_one_is_listed(imported, folder):
    for number, polarisation in enumerate(("VV", "VH")):
        for day in (0, 1):
            write(folder / f"slc_{polarisation}_2020010{day + 1}.tif", SLCS[day] * (number + 1))
    results = imported(folder, POLARISATION="vh + vv")
    assert [tags_of(layer)["title"] for layer in results["LAYERS"]] == ["SLC 2020-01-01 VH", "SLC 2020-01-02 VH"]
    np.testing.assert_array_equal(read(results["SECONDARY"]), 2 * SLCS[1])
    assert sum(Path(layer).stem.endswith("_VV") for layer in results["ALL_LAYERS"]) == 4


def test_a_second_import_replaces_nothing_and_repeats_nothing(imported, tmp_path, folder):
    header = products.dimap(folder)
    first = imported(header)
    before = contents(tmp_path / "out")
    assert imported(header)["LAYERS"] == first["LAYERS"]
    assert contents(tmp_path / "out") == before
    others = [imported(header, POLARISATION="VH"), imported(products.dimap(tmp_path / "elsewhere"))]
    assert not {layer for results in others for layer in results["LAYERS"]} & set(first["LAYERS"])
    assert before.items() <= contents(tmp_path / "out").items()
    assert tags_of(others[1]["REFERENCE"])["latitude_raster"] == others[1]["LATITUDE"]


@pytest.mark.parametrize("ending", [".vrt", ".qml", ".vrt.aux.xml"])
def test_a_file_that_is_not_ours_is_kept(imported, tmp_path, folder, ending):
    (tmp_path / "out").mkdir()
    theirs = tmp_path / f"out/product_coherence_20200104_20200116{ending}"
    theirs.write_text("mine")
    maps(folder)
    np.testing.assert_array_equal(read(imported(folder)["COHERENCE"]), COHERENCE)
    assert theirs.read_text() == "mine"


def test_layers_written_inside_the_product_are_not_imported_in_turn(folder):
    build.zipped(hyp3(folder / "x").parent, folder / "S1AA_20200104T000000_20200116T000000_VVP012_INT80_G_ueF_1A2B.zip")
    first = import_product(folder, folder / "layers", names="*.zip")
    assert import_product(folder, folder / "layers", names="*.zip") == first


def test_scale_offset_unit_nodata_and_mask_survive(imported, folder):
    stored = np.arange(12, dtype="i2").reshape(3, 4)
    dataset = gdal.Open(str(write(folder / "dem.tif", stored, **UTM, nodata=7)), gdal.GA_Update)
    band = dataset.GetRasterBand(1)
    band.SetScale(0.5), band.SetOffset(100), band.SetUnitType("ft")
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    band.GetMaskBand().WriteArray(255 * (stored != 3))
    del band, dataset
    layer = imported(folder / "dem.tif")["HEIGHT"]
    np.testing.assert_array_equal(
        open_raster(layer, "DEM").read(), np.where(np.isin(stored, (3, 7)), np.nan, 100 + stored / 2)
    )
    dataset = gdal.Open(layer)
    assert dataset.GetRasterBand(1).GetUnitType() == "ft"


def test_an_interferogram_comes_with_its_two_dates_intensities(imported, folder):
    write(folder / "ifg_20200116_20200104.tif", SLCS[0])
    for number, day in enumerate(("04", "16", "28")):
        write(folder / f"intensity_202001{day}.tif", np.full(SLCS[0].shape, number + 1, "f4"))
    results = imported(folder)
    assert [read(results[f"{role}_INTENSITY"]).mean() for role in ("REFERENCE", "SECONDARY")] == [2, 1]
    assert results["LAYERS"] == [results["INTERFEROGRAM"]]
    assert "REFERENCE" not in results


def test_assumed_tags_are_logged_and_can_be_overruled(imported, folder):
    (path,) = maps(folder, "filt_coh_20200104_202001{}.tif", (16,))
    assert "estimator=phase_filtered; kind=coherence" in imported(path).log
    results = imported(path, FILTERED=0, COMMON_BAND=1, TAGS="Baseline = -41.5; sensor=sentinel-1 iw1")
    expected = {"baseline": "-41.5", "sensor": "Sentinel-1 IW1", "common_band": "yes", "assumed": "kind"}
    assert expected.items() <= tags_of(results["COHERENCE"]).items()
    assert "estimator" not in tags_of(results["COHERENCE"])
    assert not results.warnings
    named = write(folder / "VV_20200104.tif", COHERENCE, **UTM)
    assert "assumed" not in tags_of(imported(named, TAGS="kind=amplitude")["AMPLITUDE"])


def test_filtered_coherence_cannot_be_passed_off_beside_the_unfiltered(tmp_path):
    with pytest.raises(InsarError, match="differ in their estimator"):
        import_product(build.aria_gunw(tmp_path), tmp_path, tags={"estimator": None})


def test_another_subswath_brings_its_bandwidth(tmp_path):
    layer = import_product(build.aria_gunw(tmp_path), tmp_path, tags={"sensor": "Sentinel-1 IW3"}).series[0]
    assert (layer.tags.range_bandwidth, layer.tags.wavelength) == (42.79, pytest.approx(0.05546576))


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ("colour=red", "no tag 'colour'"),
        ("common_band", "has no value"),
        ("wavelength=5,6", "with a point"),
        ("wavelength=5.6", "0.005 to 1.5 m"),
        ("look_side=up", "right, left"),
        ("baseline=30", "several dates or pairs"),
        ("kind=slc", "real values"),
    ],
)
def test_a_wrong_overrule_is_refused(refusal, tmp_path, folder, tags, cause):
    maps(folder)
    assert cause in refusal("import", INPUT=folder, TAGS=tags, OUTPUT=tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))


def test_zips_as_they_arrive(imported, tmp_path, folder):
    text = hyp3(tmp_path / "hyp3")
    archive = build.zipped(text.parent, folder / f"{text.stem}.zip")
    for source in (archive, folder):
        np.testing.assert_array_equal(read(imported(source)["COHERENCE"]), products.COHERENCE)
    assert len(list((tmp_path / "out").rglob("*_corr.tif"))) == 1
    znap = products.znap(tmp_path / "snap")
    for name, inside in (("one.znap.zip", znap), ("other.zip", znap.parent)):
        np.testing.assert_array_equal(read(imported(build.zipped(znap, tmp_path / name, inside))["REFERENCE"]), SLCS[0])


def test_a_real_znap_zipped_as_snap_does_it(imported, data, tmp_path, folder):
    for znap in (data / "s1-amsterdam-snap").glob("*.znap"):
        build.zipped(znap, folder / f"{znap.name}.zip", znap)
    results = imported(folder)
    np.testing.assert_array_equal(read(results["SECONDARY"]), read(data / "s1-amsterdam-geotiff/20230319.tif"))


@pytest.mark.parametrize(
    ("member", "cause"),
    [
        ("../coh.tif", "leads out"),
        ("a/..\\..\\coh.tif", "leads out"),
        ("C:coh.tif", "leads out"),
        ("absolute", "leads out"),
        ("link", "is a link"),
        ("A/COH_20200104_20200116.TIF", "twice"),
        ("S1A_IW_SLC.SAFE/measurement/x.tiff", "unprocessed"),
    ],
)
def test_a_zip_with_unsafe_names_is_not_unpacked(tmp_path, member, cause):
    entry = zipfile.ZipInfo(str(tmp_path / "coh.tif") if member == "absolute" else member)
    entry.external_attr = (stat.S_IFLNK if member == "link" else stat.S_IFREG) << 16
    with zipfile.ZipFile(tmp_path / "product.zip", "w") as archive:
        archive.writestr("a/coh_20200104_20200116.tif", "x")
        archive.writestr(entry, "x")
    with pytest.raises(InsarError, match=cause):
        import_product(tmp_path / "product.zip", tmp_path / "out")
    assert list(contents(tmp_path)) == [tmp_path / "product.zip"]


@pytest.mark.parametrize(
    "fault", ["MAX_BYTES", "MAX_MEMBERS", "MAX_INDEX", "ratio", "cut", "flipped", "cancelled", "VH"]
)
def test_a_refused_zip_leaves_nothing_behind(tmp_path, folder, monkeypatch, fault):
    maps(folder, "coh_VV_20200104_202001{}.tif", values=np.zeros((600, 600), "f4"))
    archive = build.zipped(folder, tmp_path / "product.zip")
    data = archive.read_bytes()
    damaged = {"cut": data[:-50], "flipped": data[:400] + bytes(20) + b"x" + data[421:]}
    archive.write_bytes(damaged.get(fault, data))
    if fault.startswith("MAX") or fault == "ratio":
        monkeypatch.setattr(_archives, fault.replace("ratio", "ANY_RATIO_BELOW"), 1)
    with pytest.raises(InsarError, match=r"product\.zip|cancelled"):
        import_product(
            archive, tmp_path / "out", "VH" * (fault == "VH"), job=Job(is_cancelled=lambda: fault == "cancelled")
        )
    assert not list(tmp_path.glob("out/*"))


def test_products_are_told_from_other_files_by_name_and_header(tmp_path, folder):
    text = hyp3(tmp_path / "hyp3")
    ours = {
        build.zipped(text.parent, tmp_path / "download.zip"): "ASF HyP3",
        products.dimap(tmp_path / "snap"): "SNAP BEAM-DIMAP",
        products.isce_stack(tmp_path / "isce"): "ISCE2",
        build.uavsar(tmp_path / "uavsar"): "UAVSAR",
        build.gmtsar_pair(tmp_path / "gmtsar").parents[1]: "GMTSAR",
        build.aria_gunw(tmp_path / "aria"): "ARIA GUNW",
    }
    assert {path: product_format(path) for path in ours} == ours
    (folder / "METADATA.DIM").write_text("<Dimap_Document><BAND_NAME>B1</BAND_NAME></Dimap_Document>")
    rasters = [write(folder / name, COHERENCE) for name in ("dem.tif", "coh_20200104_20200116.tif")]
    others = [
        *rasters,
        folder,
        folder / "METADATA.DIM",
        build.zipped(folder, tmp_path / "maps.zip"),
        tmp_path / "absent",
    ]
    assert not any(map(product_format, others))


def test_that_guess_loads_neither_numpy_nor_gdal():
    code = "import checkout, sys, insar_toolbox.products.signatures; print({'numpy', 'osgeo'} & set(sys.modules))"
    printed = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "scripts", capture_output=True, text=True, check=True
    )
    assert printed.stdout.strip() == "set()"
