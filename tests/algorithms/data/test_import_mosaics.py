"""Bursts and frames of one date become one layer, whose seams do not show."""

import format_builders as build
import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.rasters.raster import open_raster

BOXCAR = {"METHOD": 0, "WINDOW_RANGE": 9, "WINDOW_AZIMUTH": 5}


def test_no_line_or_gap_at_the_seams_of_any_pair(run, scenes, tmp_path):
    covered = build.bursts(tmp_path / "bursts", scenes, seed=1)
    results = run("import", INPUT=tmp_path / "bursts", OUTPUT=tmp_path / "layers")
    assert [tags_of(layer)["date"] for layer in results["LAYERS"]] == ["2020-01-04", "2020-01-16", "2020-01-28"]
    assert not results.warnings
    for first, second in ((0, 1), (1, 2)):
        pair = {"REFERENCE": results["LAYERS"][first], "SECONDARY": results["LAYERS"][second]}
        coherence = build.on_simulated_grid(run("coherence", **pair, **BOXCAR, OUTPUT=tmp_path / "c.tif")["OUTPUT"])
        assert not np.isnan(coherence[covered]).any()
        np.testing.assert_allclose(build.seam_profile(coherence, covered), 0.7, atol=0.05)  # noise alone gives 0.03


@pytest.fixture
def two_bursts(scenes, tmp_path):
    """Rows 0 to 64 and 40 to 104. On the second date, the second burst's phase is 2 rad ahead."""
    pairs = [scenes.pair(seed, 0.9, (64, 64)) for seed in (0, 1)]
    for number, pair in enumerate(pairs):
        for day, slc in enumerate(pair):
            turned = slc * np.exp(2j * number * day)
            build.opera_cslc(tmp_path / "in", turned, f"2020010{day + 1}", f"T087-00000{number}-IW2", (40 * number, 0))
    return pairs


def test_dates_change_burst_in_the_middle_of_the_overlap_and_the_step_is_removed(run, two_bursts, tmp_path):
    results = run("import", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    for day, name in enumerate(("REFERENCE", "SECONDARY")):
        expected = np.vstack([two_bursts[0][day][:52], two_bursts[1][day][12:]])
        np.testing.assert_allclose(read(results[name]), expected, rtol=0.06)
    np.testing.assert_allclose(read(results["AMPLITUDE"]), np.abs(read(results["REFERENCE"])), rtol=1e-5)
    assert tags_of(results["SECONDARY"])["burst"] == "000000_IW2+000001_IW2"


def test_a_missing_burst_leaves_a_gap_not_the_other_bursts_speckle(run, two_bursts, tmp_path):
    next((tmp_path / "in").glob("*000001-IW2_20200102*")).unlink()
    results = run("import", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    secondary = open_raster(results["SECONDARY"], "layer").read()
    np.testing.assert_array_equal(secondary[:52], two_bursts[0][1][:52])
    assert np.isnan(secondary[52:]).all()
    assert "2020-01-02 lacks the burst 000001_IW2" in results.warnings


def test_unjoined_bursts_are_never_paired(run, two_bursts, tmp_path):
    results = run("import", INPUT=tmp_path / "in", MOSAIC=False, OUTPUT=tmp_path / "out")
    assert [tags_of(layer)["burst"] for layer in results["LAYERS"]] == ["000000_IW2"] * 2
    assert "2 of another burst" in results.warnings
    chosen = run("import", INPUT=tmp_path / "in", NAMES="000001", OUTPUT=tmp_path / "out")
    np.testing.assert_array_equal(read(chosen["REFERENCE"]), two_bursts[1][0])


@pytest.mark.parametrize("other", [{"burst": "T088-000001-IW2"}, {"burst": "T087-000001-IW2", "epsg": 32633}])
def test_other_tracks_and_zones_stay_apart(run, scenes, tmp_path, other):
    for day, slc in enumerate(scenes.pair(0, 0.9, (16, 16))):
        build.opera_cslc(tmp_path / "in", slc, f"2020010{day + 1}")
        build.opera_cslc(tmp_path / "in", slc, f"2020010{day + 1}", origin=(8, 0), **other)
    results = run("import", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    assert [read(layer).shape for layer in results["LAYERS"]] == [(16, 16)] * 2
    assert len({tags_of(layer)["burst"] for layer in results["LAYERS"]}) == 1
    assert "Not all layers belong together" in results.warnings


def test_static_layers_are_joined_with_their_bursts(run, two_bursts, tmp_path):
    for number in range(2):
        angles = np.full((64, 64), 35.0 + number)
        build.opera_static(
            tmp_path / "in", angles, np.full((64, 64), 2 * number), f"T087-00000{number}-IW2", (40 * number, 0)
        )
    results = run("import", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out")
    assert read(tags_of(results["SECONDARY"])["incidence_raster"])[[0, -1], 0] == pytest.approx([35, 36], abs=0.01)
    assert read(results["LAYOVER_SHADOW"])[[0, -1], 0].tolist() == [0, 2]
    assert len(results["ALL_LAYERS"]) == 7


def test_hyp3_bursts_of_a_pair_meet_away_from_their_dark_edges(run, data, tmp_path):
    header = next((data / "products/hyp3-parameter-files").glob("S1_056072*")).read_text()
    for number, burst in enumerate(("056072", "056073")):
        stem = tmp_path / f"S1_{burst}_IW2_20220814_20220907_VV_INT80_E09B"
        stem.with_suffix(".txt").write_text(header.replace("056072", burst))
        coherence = np.full((60, 50), 0.8, "f4")
        coherence[[0, -1]], coherence[[1, 2, -3, -2]] = 0, 0.2
        place = {"transform": (500_000, 80, 0, 5_000_000 - 80 * 44 * number, 0, -80), "crs": "EPSG:32632", "nodata": 0}
        for ending, values in (("corr", coherence), ("dem", 900 * (coherence > 0)), ("unw_phase", coherence)):
            write(f"{stem}_{ending}.tif", values.astype("f4"), **place)
    results = run("import", INPUT=tmp_path, OUTPUT=tmp_path / "out")
    assert results["LAYERS"] == [results["COHERENCE"]]
    np.testing.assert_allclose(read(results["COHERENCE"])[3:101], 0.8)
    assert tags_of(results["COHERENCE"])["height_raster"] == results["HEIGHT"]
    np.testing.assert_array_equal(read(results["HEIGHT"])[1:103], 900)


def test_a_clipped_copy_is_a_version_and_no_neighbour(run, tmp_path):
    tags = {"kind": "coherence", "track": 87, "reference_date": "2020-01-04", "secondary_date": "2020-01-16"}
    write(tmp_path / "corr.tif", build.COHERENCE, **UTM, tags=tags)
    write(tmp_path / "corr_clipped.tif", build.COHERENCE[:9, :9], **UTM, tags=tags)
    results = run("import", INPUT=tmp_path, OUTPUT=tmp_path / "out")
    assert [read(layer).shape for layer in results["ALL_LAYERS"]] == [(24, 40), (9, 9)]
    assert "1 of another version" in results.warnings
