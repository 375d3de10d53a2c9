import numpy as np
import pytest
from insar_toolbox.core.coherence.map_looks import looks_along_axis, measure_looks
from scipy import ndimage


def sliding(pair, window):
    def mean(values):
        return ndimage.uniform_filter(values.astype(float), window)

    product = pair[0] * pair[1].conj()
    return np.hypot(mean(product.real), mean(product.imag)) / np.sqrt(mean(abs(pair[0]) ** 2) * mean(abs(pair[1]) ** 2))


def finished(pair, window, how):
    values = sliding(pair, window)
    if how in ("block", "enlarged"):
        values = values[window[0] // 2 : -window[0] : window[0], window[1] // 2 : -window[1] : window[1]]
    if how == "enlarged":
        return ndimage.zoom(values, 2.6, order=0)
    return ndimage.rotate(np.round(values * 255) / 255, 12, order=0, cval=np.nan) if how == "geocoded" else values


@pytest.mark.parametrize("ground", [0, 0.35, 0.8, "tracks", "mesa"])
@pytest.mark.parametrize(
    ("how", "window"),
    [("block", (3, 6)), ("enlarged", (4, 4)), ("sliding", (3, 10)), ("sliding", (11, 11)), ("geocoded", (5, 5))],
)
def test_looks_are_within_a_quarter(scenes, ground, how, window):
    truth = 1 / np.mean(sliding(scenes.pair(40, 0, oversampled=True), window) ** 2)
    if isinstance(ground, str):
        pair = scenes.tracks(41) if ground == "tracks" else scenes.natural(41, ground)
    else:
        pair = scenes.pair(41, ground, oversampled=True)
    assert measure_looks([finished(pair, window, how)]).looks == pytest.approx(truth, rel=0.25)


def test_a_sliding_window_is_found(scenes):
    assert measure_looks([sliding(scenes.pair(42, 0.7), (5, 13))]).window == (5, 13)


def test_rounding_to_bytes_is_not_taken_for_a_window(scenes):
    values = np.round(255 * sliding(scenes.pair(1, 0.95, oversampled=True), (9, 9))) / 255
    truth = 1 / np.mean(sliding(scenes.pair(40, 0, oversampled=True), (9, 9)) ** 2)
    assert measure_looks([values]).looks == pytest.approx(truth, rel=0.25)


def test_undeclared_fill_is_not_taken_for_noise(scenes):
    values = finished(scenes.pair(43, 0.6), (4, 4), "block")
    values[:40] = 0.001
    assert measure_looks([values]).looks == pytest.approx(16, rel=0.25)


@pytest.mark.parametrize(
    "values",
    [
        np.full((80, 80), 0.5),
        np.full((80, 80), np.nan),
        np.array([[0.2, 0.4, 0.3]]),
        0.5 + 0.3 * np.outer(np.sin(np.arange(200) / 60), np.sin(np.arange(200) / 50)),
    ],
)
def test_a_map_without_scatter_has_no_looks(values):
    assert measure_looks([values]) is None


def test_looks_from_the_spectrum_match_simulated_speckle(scenes):
    truth = 1 / np.mean(sliding(scenes.pair(44, 0, (600, 600), True), (4, 20)) ** 2)
    found = looks_along_axis(np.ones(4), 327 / 486.5, 0.7) * looks_along_axis(np.ones(20), 56.5 / 64.35, 0.75)
    assert found == pytest.approx(truth, rel=0.05)
    assert looks_along_axis(np.ones(7), 1, 1) == pytest.approx(7, rel=1e-3)
