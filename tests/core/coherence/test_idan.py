import numpy as np
import pytest
from insar_toolbox.core.coherence.idan import idan
from insar_toolbox.core.coherence.raw_estimate import COUNT, sample_layers
from insar_toolbox.core.coherence.speckle import Speckle
from insar_toolbox.core.data.simulation import speckle_field


def plain_idan(reference, secondary, row, column, window, max_samples):
    """The paper's four steps for one pixel: (coherence, sample count)."""
    vectors = np.abs(np.stack([reference, secondary], axis=-1)).astype(float)
    near = vectors[row - 1 : row + 2, column - 1 : column + 2].reshape(9, 2)
    near = np.sort(near[near[:, 0] > 0], axis=0)
    trim = int(0.2 * len(near))
    seed = near[trim : len(near) - trim].mean(axis=0)

    def passes(pixel, seed, threshold):
        return vectors[pixel][0] > 0 and np.linalg.norm(vectors[pixel] - seed) <= threshold * np.linalg.norm(seed)

    offsets = [(i - window[0] // 2, j - window[1] // 2) for i, j in np.ndindex(window)]
    region, background = [(row, column)], []
    for i, j in sorted(offsets, key=lambda offset: (offset[0] ** 2 + offset[1] ** 2, offset))[1:]:
        pixel = row + i, column + j
        if len(region) < max_samples and any(max(abs(pixel[0] - r), abs(pixel[1] - c)) == 1 for r, c in region):
            (region if passes(pixel, seed, 0.5227) else background).append(pixel)
    refined = np.mean([vectors[pixel] for pixel in region], axis=0)
    members = tuple(np.transpose(region + [pixel for pixel in background if passes(pixel, refined, 2 * 0.5227)]))
    first, second = reference[members], secondary[members]
    return abs(np.vdot(second, first)) / np.linalg.norm(first) / np.linalg.norm(second), len(first)


@pytest.mark.parametrize(
    ("window", "step", "max_samples"), [((7, 7), (1, 1), 20), ((5, 10), (2, 3), 50), ((11, 11), (3, 1), 60)]
)
def test_fast_idan_matches_the_plain_version(window, step, max_samples):
    rng = np.random.default_rng(3)
    amplitude = np.where(np.arange(30) < 14, 1, 3) * (rng.random((26, 30)) > 0.08)
    amplitude[12, 20] = 3000
    common, fresh = speckle_field(rng, (26, 30)), speckle_field(rng, (26, 30))
    reference, secondary = ((amplitude * image).astype("c8") for image in (common, 0.6 * common + 0.8 * fresh))
    layers = sample_layers(reference, secondary, reference * secondary.conj())
    fast = idan(layers, window, step, max_samples, Speckle.white())
    assert fast.coherence.size > 50
    for i, j in np.ndindex(fast.coherence.shape):
        row, column = 1 + window[0] // 2 + i * step[0], 1 + window[1] // 2 + j * step[1]
        if amplitude[row, column]:
            coherence, count = plain_idan(reference, secondary, row, column, window, max_samples)
            assert fast.sums[COUNT][i, j] == count
            assert fast.coherence[i, j] == pytest.approx(coherence, abs=1e-5)
