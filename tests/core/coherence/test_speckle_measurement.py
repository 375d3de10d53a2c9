import numpy as np
import pytest
from insar_toolbox.core.coherence.speckle_measurement import local_looks, measure_pair_speckle, measure_sample_looks
from insar_toolbox.core.data.simulation import tops_carrier
from insar_toolbox.core.numerics.sums import block_sums
from scipy import ndimage

# Independent looks of Sentinel-1 IW1's spectrum, by (rows, columns), calculated from its Hamming windows.
IW1_LOOKS = {(3, 3): 4.5, (5, 5): 11.1, (3, 10): 14.1, (4, 20): 35.1}


def texture(seed, shape=(384, 384)):
    return np.exp(6 * ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), 2.5))


@pytest.mark.parametrize(
    ("coherence", "scene"),
    [(0, "plain"), (0.98, "plain"), (0.6, "fringes"), (0.6, "town"), (0, "changed"), (0.6, "gain"), (0.6, "gaps")],
)
def test_a_pair_shows_its_looks(scenes, coherence, scene):
    reference, secondary = (image * tops_carrier(384) for image in scenes.pair(1, coherence, oversampled=True))
    row, column = np.indices(reference.shape)
    first, second = {
        "plain": (1, 1),
        "fringes": (1, np.exp(0.9j * column)),
        "town": (texture(2), texture(2)),
        "changed": (texture(2), texture(3)),
        "gain": (1, np.where(column < 150, 5, 0.3)),
        "gaps": (1, np.where((row + column) % 97 < 20, np.nan, 1)),
    }[scene]
    speckle = measure_pair_speckle([(reference * first, secondary * second)])
    for window, looks in IW1_LOOKS.items():
        assert speckle.looks(*window) == pytest.approx(looks, rel=0.08)


def test_amplitudes_without_speckle_give_no_measurement():
    phasors = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 64, 64)))
    assert measure_pair_speckle([(np.abs(phasors[0]), np.abs(phasors[1]))]) is None


def test_local_looks_follow_the_bandwidth(scenes):
    white, narrow = (scenes.pair(4, 0.5, (256, 256), oversampled) for oversampled in (False, True))
    reference, secondary = (np.hstack(halves) for halves in zip(white, narrow))
    speckle = measure_pair_speckle([(reference, secondary)])
    looks = speckle.looks(4, 20) * local_looks(reference, secondary, speckle, (4, 20))
    assert looks[:, :4].mean() == pytest.approx(80, rel=0.1)
    assert looks[:, -4:].mean() == pytest.approx(IW1_LOOKS[4, 20], rel=0.1)


@pytest.mark.parametrize("coherence", [0, 0.9])
@pytest.mark.parametrize("block", [(1, 1), (1, 3), (4, 6)])
def test_looks_of_multilooked_pixels(scenes, coherence, block):
    reference, secondary = scenes.pair(5, coherence)
    first, second = (np.sqrt(block_sums(np.abs(image) ** 2, block)) for image in (reference, secondary))
    magnitude = np.abs(block_sums(reference * secondary.conj(), block)) / (first * second)
    ground = texture(6, first.shape)
    found = measure_sample_looks([(first * ground, 7 * second * ground, magnitude)])
    assert found == pytest.approx(block[0] * block[1], rel=0.08)
