import numpy as np
from files import read, write


def test_bands_are_the_two_coherences_and_stretched_intensity(run, tmp_path):
    ramp = np.tile(np.linspace(0, 1, 101), (3, 1))
    snowy = np.full(ramp.shape, 0.1)
    snowy[0, 0] = np.nan
    layers = {"REFERENCE_COHERENCE": np.full(ramp.shape, 0.8), "COHERENCE": snowy, "INTENSITY": 10 ** (2 * ramp - 2)}
    paths = {name: write(tmp_path / f"{name}.tif", values) for name, values in layers.items()}
    colours = read(run("composite", **paths, OUTPUT=tmp_path / "rgb.tif")["OUTPUT"])
    np.testing.assert_allclose(colours[:, 1, [0, 50, 100]], [[0.8] * 3, [0.1] * 3, [0, 0.5, 1]], atol=0.01)
    assert np.isnan(colours[:, 0, 0]).all()
