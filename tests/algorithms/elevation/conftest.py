import numpy as np
import pytest
from files import UTM, read, write

OUTPUTS = ("OUTPUT", "OUTPUT_ERROR", "OUTPUT_COUNT")


@pytest.fixture(scope="session")
def terrain(data):
    return read(data / "dem-mountains" / "srtm_ref.tif")[:512, :512].astype("f4")


@pytest.fixture
def save(tmp_path):
    return lambda stack, stem="dem": [
        write(tmp_path / f"{stem}_{n}.tif", np.float32(dem), **UTM) for n, dem in enumerate(stack)
    ]


@pytest.fixture
def fuse(run, save, tmp_path):
    def fused(dems, **parameters):
        paths = save(dems) if isinstance(dems, np.ndarray) else dems
        results = run("fusedems", INPUTS=paths, **{name: tmp_path / f"{name}.tif" for name in OUTPUTS}, **parameters)
        results.update({name: read(results[name]) for name in OUTPUTS})
        return results

    return fused
