"""DEMs with white noise, for tests of fusion."""

import numpy as np


def noisy(terrain, deviations, seed=0):
    return terrain + np.random.default_rng(seed).standard_normal((len(deviations), *terrain.shape)) * np.reshape(
        deviations, (-1, 1, 1)
    )
