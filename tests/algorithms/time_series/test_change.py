import datetime

import numpy as np
import pytest
from files import UTM, read, tags_of, write, write_polygons
from insar_toolbox.core.time_series.change import CANNOT_TELL, GAIN, LOSS
from insar_toolbox.workflows import Job
from insar_toolbox.workflows.time_series.change import map_change
from osgeo import gdal
from qgis.core import QgsVectorLayer

START = datetime.date(2021, 1, 1)


def pair_name(first, days):
    return "coh_" + "_".join(f"{START + datetime.timedelta(day):%Y%m%d}" for day in (first, first + days)) + ".tif"


def sampled(rng, truth, looks=30):
    """Sample coherence, drawn from its exact distribution."""
    squared = np.square(truth)
    return np.sqrt(rng.beta(rng.negative_binomial(looks, 1 - squared) + 1, looks - 1)).astype("f4")


def written(folder, maps, spans=None):
    spans = spans or [12] * len(maps)
    folder.mkdir(exist_ok=True)
    firsts = np.cumsum([0, *spans]).tolist()
    return [write(folder / pair_name(first, days), one, **UTM) for one, first, days in zip(maps, firsts, spans)]


@pytest.fixture
def town(tmp_path):
    """Six pairs of a town beside a forest. In the last, a block is ruined and part of the forest built on."""
    rng, truth = np.random.default_rng(0), np.full((6, 60, 60), 0.8)
    truth[:, :, 45:] = 0.03
    truth[-1, 10:20, 10:20], truth[-1, 40:50, 48:58] = 0.3, 0.8
    maps = sampled(rng, truth)
    maps[-1, :2], maps[:-1, 58:] = np.nan, np.nan
    return written(tmp_path / "series", maps)


@pytest.fixture
def change(run, tmp_path):
    def mapped(**parameters):
        outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_SCORE", "OUTPUT_DROP")}
        results = run("change", **outputs, **parameters)
        results.classes, results.score, results.drop = map(read, outputs.values())
        return results

    return mapped


def test_classes_drop_polygons_and_report(change, town, tmp_path):
    boxes = {
        "<b>half</b>": (500200, 4999400, 500400, 4999800),
        "shed": (500241, 4999741, 500245, 4999745),  # it holds no pixel's centre
        "forest": (500940, 4999600, 501200, 4999900),
        "away": (0, 0, 10, 10),
    }
    found = change(
        BEFORE=town[:-1],
        ACROSS=town[-1],
        LOOKS=30,
        ZONES=write_polygons(tmp_path / "buildings.geojson", boxes),
        OUTPUT_ZONES=tmp_path / "zones.gpkg",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert np.mean(found.classes[10:20, 10:20] == LOSS) > 0.95
    assert np.mean(found.classes[25:58, :44] == LOSS) < 0.03
    assert np.mean(found.classes[2:35, 47:] == CANNOT_TELL) > 0.97
    assert np.mean(found.classes[41:49, 49:57] == GAIN) > 0.95
    assert (found.classes[:2] == 255).all()
    assert (found.classes[58:] == CANNOT_TELL).all()
    assert found.drop[10:20, 10:20].mean() == pytest.approx(0.48, abs=0.04)
    assert (np.nan_to_num(found.score) > 2.3264).tolist() == (found.classes == LOSS).tolist()
    assert tags_of(found["OUTPUT"])["secondary_date"] == "2021-03-14"
    assert not found.warnings

    half, shed, forest, away = QgsVectorLayer(found["OUTPUT_ZONES"]).getFeatures()
    assert (half["pixels"], half.geometry().area()) == (200, 80_000)
    assert half["loss_share"] == pytest.approx(0.5, abs=0.04)
    assert half["score"] == pytest.approx(found.score[10:30, 10:20].mean(), abs=1e-4)
    assert (shed["pixels"], shed["loss_share"], away["pixels"]) == (1, 1, 0)
    assert forest["unknown"] > 0.97
    assert "&lt;b&gt;half" in (tmp_path / "r.html").read_text()


def test_a_whole_series_is_split_at_the_event(change, town, tmp_path):
    expected = change(BEFORE=town[:-1], ACROSS=town[-1], LOOKS=30).score
    folder, ruined = town[0].parent, read(town[-1])
    np.testing.assert_array_equal(change(BEFORE=[folder], LOOKS=30).score, expected)
    write(folder / pair_name(48, 24), ruined, **UTM)
    np.testing.assert_array_equal(change(BEFORE=[folder], ACROSS=town[-1], LOOKS=30).score, expected)
    write(folder / pair_name(72, 12), read(town[0]), **UTM)
    for date in ("2021-03-08", "20210308", " 8 March 2021"):
        np.testing.assert_array_equal(change(BEFORE=[folder], EVENT_DATE=date, LOOKS=30).score, expected)
    assert "day of the event" in change(BEFORE=[folder], EVENT_DATE="2021-03-14", LOOKS=30).warnings
    assert "Give the event date" in change(BEFORE=[folder], ACROSS=town[-1], LOOKS=30).warnings


def test_one_earlier_map_works_and_is_called_weak(change, town, tmp_path):
    found = change(BEFORE=town[:1], ACROSS=town[-1], LOOKS=30, OUTPUT_REPORT=tmp_path / "r.html")
    assert np.mean(found.classes[10:20, 10:20] == LOSS) > 0.9
    assert np.mean(found.classes[25:58, :44] == LOSS) < 0.03
    assert "only one earlier map the result is weak" in (tmp_path / "r.html").read_text()


def test_bands_without_dates_or_looks(change, town, tmp_path):
    stack = write(tmp_path / "stack_20210101_20210302.tif", [read(path) for path in town[:-1]], **UTM)
    found = change(BEFORE=[stack], ACROSS=town[-1])
    assert np.mean(found.classes[10:20, 10:20] == LOSS) > 0.95
    assert np.mean(found.classes[2:35, 47:] == CANNOT_TELL) > 0.9
    assert "time spans are taken to be alike" in found.warnings


def test_the_benchmark_scene(change, scenes, tmp_path):
    maps, struck = scenes.event(11, size=192)
    *before, across = written(tmp_path, maps)
    found = change(BEFORE=before, ACROSS=across)
    assert np.mean(found.score[struck] > np.quantile(found.score[~struck], 0.99)) > 0.5
    assert 0.003 < np.mean(found.classes[~struck] == LOSS) < 0.02


@pytest.mark.parametrize("rate", [0.002, 0.02, 0.1])
def test_the_false_alarm_rate_means_what_it_says(change, tmp_path, rate):
    rng = np.random.default_rng(1)
    *before, across = written(tmp_path, sampled(rng, np.broadcast_to(np.linspace(0.45, 0.9, 160), (7, 160, 160))))
    assert change(BEFORE=before, ACROSS=across, LOOKS=30, FALSE_ALARM=rate)["LOSS_SHARE"] == pytest.approx(
        rate, rel=0.4
    )


@pytest.mark.parametrize(
    ("weather", "struck", "warning"),
    [(0.7, 0, "allowed for as weather"), (1, 65, ""), (0.9, 40, ""), (1, 96, "too low to allow for")],
)
def test_weather_is_no_loss_but_a_wide_event_is(change, tmp_path, weather, struck, warning):
    truth = np.full((6, 64, 96), 0.75)
    truth[-1] *= weather
    truth[-1, :, :struck] /= 2
    *before, across = written(tmp_path, sampled(np.random.default_rng(2), truth))
    found = change(BEFORE=before, ACROSS=across, LOOKS=30)
    lost = found.classes == LOSS
    assert lost[:, :struck].sum() >= 0.95 * 64 * struck
    assert lost[:, struck:].sum() <= 0.04 * 64 * (96 - struck)
    assert warning in found.warnings


def test_a_storm_that_spares_the_town_is_weather(change, tmp_path):
    truth = np.full((6, 64, 96), 0.55)
    truth[-1], truth[:, :12, :12] = 0.28, 0.85
    *before, across = written(tmp_path, sampled(np.random.default_rng(5), truth, 80))
    found = change(BEFORE=before, ACROSS=across, LOOKS=80)
    assert found["LOSS_SHARE"] < 0.03
    assert "allowed for as weather" in found.warnings


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (30, 30)])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_tiny_maps_without_noise(tmp_path, shape, count):
    maps = np.full((count + 1, *shape), 0.8, "f4")
    maps[-1, 1:3, 5:8] = 0.2
    *before, across = written(tmp_path, maps)
    map_change(before, across, tmp_path / "c.tif", looks=30)
    np.testing.assert_array_equal(read(tmp_path / "c.tif"), maps[-1] < 0.5)


def test_each_pixels_own_decay_is_allowed_for(change, tmp_path):
    """Two covers have one mean, but only one decays. The long pair across the event shows no loss in it."""
    spans = [12, 24, 12, 48, 24, 36, 12, 60, 24, 12, 48]
    truth = np.full((len(spans), 64, 64), 0.62)
    truth[:, 20:44, 20:44] = 0.2 + 0.75 * np.exp(-np.reshape(spans, (-1, 1, 1)) / 45)
    truth[-1, 50:58, 5:13] = 0.3
    *before, across = written(tmp_path, sampled(np.random.default_rng(3), truth, 60), spans)
    lost = change(BEFORE=before, ACROSS=across, LOOKS=60).classes == LOSS
    assert lost[20:44, 20:44].mean() < 0.06
    assert lost[50:58, 5:13].mean() > 0.9


def test_a_longer_span_than_any_before_is_no_event(change, tmp_path):
    spans, constants = [12] * 5 + [36], np.where(np.arange(96) < 48, 300, 40) * np.ones((64, 1))
    truth = 0.9 * np.exp(-np.reshape(spans, (-1, 1, 1)) / constants)
    *before, across = written(tmp_path, sampled(np.random.default_rng(4), truth, 60), spans)
    found = change(BEFORE=before, ACROSS=across, LOOKS=60)
    assert found["LOSS_SHARE"] < 0.05
    assert "spans 36 days" in found.warnings


def test_tiles_and_threads_do_not_matter(town, tmp_path):
    scores = []
    for job in (Job(threads=1), Job(tile_size=25, threads=2)):
        map_change(town[:-1], town[-1], tmp_path / "c.tif", looks=30, output_score=tmp_path / "s.tif", job=job)
        scores.append(read(tmp_path / "s.tif"))
    np.testing.assert_allclose(*scores, atol=1e-4)


@pytest.mark.parametrize("pair", ["20180106-20180130", "20180331-20180412"], ids=["far from the rest", "rain"])
def test_mexico_city(change, data, tmp_path, pair):
    paths = sorted((data / "s1-mexico-gamma/geotiffs").glob("*_cc.tif"))
    across = next(path for path in paths if pair in path.name)
    others = [path for path in paths if path != across]
    assert change(BEFORE=others, ACROSS=across)["LOSS_SHARE"] < 0.03
    source, halved = gdal.Open(str(across)), np.zeros((60, 100), bool)
    halved[10:13, 20:23] = halved[35:55, 30:60] = True
    values = source.ReadAsArray() * np.where(halved, 0.5, 1)
    struck = write(tmp_path / across.name, values, source.GetGeoTransform(), source.GetProjection())
    assert np.mean(change(BEFORE=others, ACROSS=struck).classes[halved] == LOSS) > 0.9


def test_refusals(refusal, town, tmp_path):
    def message(**parameters):
        return refusal("change", **{"BEFORE": town, "OUTPUT": tmp_path / "out.tif", **parameters})

    assert "Write it like" in message(EVENT_DATE="03/04/2021")
    assert "No pair spans" in message(EVENT_DATE="2022-01-01")
    assert "does not span" in message(EVENT_DATE="2021-03-08", ACROSS=town[0])
    assert "no map from before" in message(EVENT_DATE="2021-01-05")
    assert "no map from before" in message(BEFORE=town[:1], ACROSS=town[0])
    assert "cannot be split" in message(BEFORE=[*town, write(tmp_path / "c.tif", read(town[0]), **UTM)])
    assert "No polygon" in message(ZONES=write_polygons(tmp_path / "far.geojson", {"far": (0, 0, 1, 1)}))
    edge = write(tmp_path / "edge.tif", np.where(np.indices((60, 60))[0] >= 58, 0.5, np.nan), **UTM)
    assert "no valid pixel in common" in message(BEFORE=town[:-1], ACROSS=edge)
    assert not (tmp_path / "out.tif").exists()
