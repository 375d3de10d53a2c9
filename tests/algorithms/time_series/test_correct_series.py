from pathlib import Path

import numpy as np
import pytest
from files import UTM, read, tags_of, write, write_polygons
from insar_toolbox.workflows import Cancelled, Job
from insar_toolbox.workflows.time_series.correction import correct_series

BASELINES = {"20200104_20200208": 443, "20200104_20200314": 143, "20200208_20200314": -300}
ENVISAT = {"SENSOR": 2, "SPECTRAL_WINDOW": 1}
TEMPORAL, LOOKS = 0.6, 16


def made(folder, tagged=False):
    """Raw maps of flat land, whose temporal coherence is 0.6, with water in the east."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    for dates, baseline in BASELINES.items():
        truth = np.where(np.arange(120) < 80, TEMPORAL * (1 - 0.409 * abs(baseline) / 443), 0) * np.ones((80, 1))
        values = np.sqrt(rng.beta(rng.negative_binomial(LOOKS, 1 - truth**2) + 1, LOOKS - 1))
        write(folder / f"coh_{dates}.tif", values, **UTM, tags={"baseline": baseline} if tagged else None)
    return folder


@pytest.fixture
def table(tmp_path):
    (tmp_path / "b.csv").write_text("date,baseline\n2020-01-04,0\n2020-02-08,443\n2020-03-14,143\n")
    return tmp_path / "b.csv"


@pytest.mark.parametrize("source", ["tags", "table"])
def test_pairs_of_different_baselines_come_out_alike(run, table, tmp_path, source):
    maps = made(tmp_path / "raw", source == "tags")
    water = write_polygons(tmp_path / "w.geojson", {"lake": (501650, 4998400, 502400, 5000000)})
    given = {"BASELINES": table, "NOISE_AREA": water} if source == "table" else {}
    results = run("correctseries", INPUTS=[maps], **ENVISAT, **given, OUTPUT=tmp_path / "out")
    assert [Path(path).name for path in results["LAYERS"]] == [f"temporal_coherence_{one}.tif" for one in BASELINES]
    for path in results["LAYERS"]:
        assert read(path)[:, :75].mean() == pytest.approx(TEMPORAL, abs=0.025)
        assert read(path)[:, 85:].mean() < 0.15  # uncorrected, it would be 0.26 to 0.38
    assert len({tags_of(path)["looks"] for path in results["LAYERS"]}) == 1
    assert results.log.count("Wavelength") == 1
    assert not list((tmp_path / "out").glob(".*"))


def test_it_equals_the_single_tools(run, table, tmp_path):
    maps = sorted(made(tmp_path / "raw").iterdir())
    layers = run("correctseries", INPUTS=maps, LOOKS=LOOKS, BASELINES=table, **ENVISAT, OUTPUT=tmp_path / "o")["LAYERS"]
    corrected = run("biascorrection", INPUT=maps[2], LOOKS=LOOKS, OUTPUT=tmp_path / "c.tif")["OUTPUT"]
    temporal = run("decompose", INPUT=corrected, BASELINE=-300, **ENVISAT, OUTPUT=tmp_path / "t.tif")["OUTPUT"]
    np.testing.assert_array_equal(read(layers[2]), read(temporal))

    first = run("correctseries", INPUTS=maps, LOOKS=LOOKS, OUTPUT=tmp_path / "bias")
    assert "no baselines" in first.warnings
    np.testing.assert_array_equal(read(first["LAYERS"][2]), read(corrected))
    second = run("correctseries", INPUTS=first["LAYERS"], BASELINES=table, **ENVISAT, OUTPUT=tmp_path / "both")
    np.testing.assert_array_equal(read(second["LAYERS"][2]), read(temporal))


def test_a_cancelled_run_leaves_nothing(tmp_path):
    progress = [0.0]
    job = Job(on_progress=progress.append, is_cancelled=lambda: progress[-1] > 0.8)
    with pytest.raises(Cancelled):
        correct_series(made(tmp_path / "raw"), tmp_path / "out", looks=LOOKS, job=job)
    assert not list((tmp_path / "out").iterdir())


def test_refusals(refusal, table, tmp_path):
    maps = sorted(made(tmp_path / "raw", True).iterdir())

    def message(*extra, **parameters):
        return refusal("correctseries", INPUTS=[*maps, *extra], LOOKS=LOOKS, OUTPUT=tmp_path / "out", **parameters)

    later = write(tmp_path / "coh_20200314_20200418.tif", read(maps[0]), **UTM)
    assert "no baseline in the tags of 'coh_20200314_20200418.tif'" in message(later, **ENVISAT)
    assert "2020-04-18, which is missing" in message(later, BASELINES=table, **ENVISAT)
    assert "nothing to do" in message(CORRECT_BIAS=False, DECOMPOSE=False)
    assert "choose a sensor" in message()
    assert not list((tmp_path / "out").iterdir())
    write(tmp_path / "out/temporal_coherence_20200104_20200208.tif", read(maps[0]), **UTM)
    assert "did not write" in message(**ENVISAT)
