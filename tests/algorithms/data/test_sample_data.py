import numpy as np
import pytest
from files import read, tags_of
from insar_toolbox.core.data.landscape import LAKE
from scipy import ndimage


def test_the_main_chain_finds_the_truth_with_nothing_typed(run, sample):
    coherence = run(
        "coherence", REFERENCE=sample / "reference.tif", SECONDARY=sample / "secondary.tif", OUTPUT="TEMPORARY_OUTPUT"
    )
    temporal = run("decompose", INPUT=coherence["OUTPUT"], DEM=sample / "dem.tif", OUTPUT="TEMPORARY_OUTPUT")
    error = read(temporal["OUTPUT"]) - read(sample / "truth" / "temporal_coherence.tif")
    cover = read(sample / "truth" / "land_cover.tif")
    for code in range(5):
        # Streets and banks blur into the pixels beside them.
        assert np.nanmedian(error[ndimage.binary_erosion(cover == code, iterations=2)]) == pytest.approx(0, abs=0.04)
    assert not coherence.warnings + temporal.warnings


def test_a_seed_fixes_the_data(run):
    first, again, other = (
        read(run("sampledata", SIZE=64, SEED=seed, OUTPUT="TEMPORARY_OUTPUT")["SECONDARY"]) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_tops_drift_sweeps_the_spectrum_and_changes_no_coherence(run):
    found = {}
    for tops in (False, True):
        data = run("sampledata", SIZE=200, TOPS=tops, OUTPUT="TEMPORARY_OUTPUT")
        phasors = np.exp(1j * np.angle(read(data["REFERENCE"])))
        centroid = np.unwrap(np.angle(np.sum(phasors[1:] * phasors[:-1].conj(), axis=1))) / (2 * np.pi)
        assert np.polyfit(np.arange(199), centroid, 1)[0] == pytest.approx(0.0073 * tops, abs=3e-4)
        found[tops] = read(
            run("coherence", REFERENCE=data["REFERENCE"], SECONDARY=data["SECONDARY"], OUTPUT="TEMPORARY_OUTPUT")[
                "OUTPUT"
            ]
        )
    assert np.abs(found[True] - found[False]).mean() < 0.003


def test_the_river_lies_flat_and_joins_the_lake_to_both_edges_under_a_bridge(sample):
    cover, height = read(sample / "truth/land_cover.tif"), read(sample / "dem.tif")
    reaches, count = ndimage.label(cover == LAKE)
    assert count >= 2
    assert reaches[:, 0].any()
    assert reaches[:, -1].any()
    assert ndimage.label(ndimage.binary_dilation(cover == LAKE, iterations=3))[1] == 1
    assert np.ptp(height[cover == LAKE]) == 0


def test_the_event_maps_have_the_noise_of_their_looks_and_only_the_last_shows_the_storm(sample):
    *before, across = sorted((sample / "event").glob("*.tif"))
    cover, struck = read(sample / "truth/land_cover.tif"), read(sample / "truth/change.tif") == 1
    # Over water, the square of the sample coherence has the mean 1 / looks.
    assert 1 / np.mean(read(across)[cover == LAKE] ** 2) == pytest.approx(float(tags_of(across)["looks"]), rel=0.03)
    drop = read(before[-1]) - read(across)  # both span 12 days
    assert 0.01 < struck.mean() < 0.05
    assert drop[struck].mean() > 0.4
    assert drop[~struck].mean() == pytest.approx(0, abs=0.002)
