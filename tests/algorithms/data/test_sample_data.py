import numpy as np
import pytest
from files import read


def test_the_main_chain_finds_the_truth_with_nothing_typed(run, sample):
    coherence = run(
        "coherence", REFERENCE=sample / "reference.tif", SECONDARY=sample / "secondary.tif", OUTPUT="TEMPORARY_OUTPUT"
    )
    temporal = run("decompose", INPUT=coherence["OUTPUT"], DEM=sample / "dem.tif", OUTPUT="TEMPORARY_OUTPUT")
    error = read(temporal["OUTPUT"]) - read(sample / "truth" / "temporal_coherence.tif")
    cover = read(sample / "truth" / "land_cover.tif")
    for code in range(5):
        assert np.nanmedian(error[cover == code]) == pytest.approx(0, abs=0.04)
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
