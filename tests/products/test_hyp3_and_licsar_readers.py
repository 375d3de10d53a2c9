import shutil

import numpy as np
import product_builders as products
import pytest
from files import UTM, read, write
from product_builders import COHERENCE


@pytest.mark.parametrize("copy", ["_clipped", "_clip"])
def test_a_clipped_copy_keeps_its_products_tags(layers, tmp_path, copy):
    header = products.hyp3(tmp_path, burst=True)
    clipped = write(tmp_path / f"{header.stem}_corr{copy}.tif", COHERENCE[:5], **UTM)
    (layer,) = layers(clipped, "coherence")
    np.testing.assert_array_equal(read(layer.path), COHERENCE[:5])
    assert (layer.tags.estimator, layer.tags.baseline, layer.tags.sensor) == (
        "phase_filtered",
        58.3898,
        "Sentinel-1 IW3",
    )
    (tmp_path / f"{header.stem}_corr.tif").unlink()
    assert read(layers(header, "coherence")[0].path).shape == (5, 20)


@pytest.mark.parametrize(("burst", "dates"), [(False, [["2020-01-04"]]), (True, [])])
def test_only_the_gamma_products_amplitude_is_the_references_backscatter(layers, tmp_path, burst, dates):
    intensities = layers(products.hyp3(tmp_path, burst), "intensity")
    assert [list(map(str, layer.tags.dates)) for layer in intensities] == dates


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("S1AC", ("HH", "90", None, 10, 2, 5, None)),
        ("S1_044", ("VV", "44", None, 20, 4, None, "phase_filtered")),
        ("S1_056072", ("VV", "27", "056072_IW2", 20, 4, None, "phase_filtered")),
    ],
)
def test_real_parameter_files(layers, data, tmp_path, start, expected):
    header = next((data / "products/hyp3-parameter-files").glob(f"{start}*"))
    write(tmp_path / f"{header.stem}_corr.tif", COHERENCE, **UTM)
    tags = layers(shutil.copy(header, tmp_path), "coherence")[0].tags
    names = "polarisation", "track", "burst", "looks_range", "looks_azimuth", "window_range", "estimator"
    assert tuple(getattr(tags, name) for name in names) == expected


def test_a_licsar_frame_has_its_track_true_range_and_usual_looks(layers, tmp_path):
    tags = layers(products.licsar(tmp_path), "coherence")[0].tags
    assert (tags.track, tags.burst, tags.slant_range) == ("44", "044A_04913_071213", 878000)
    assert (tags.looks_range, tags.looks_azimuth, tags.window_range, tags.window_azimuth) == (20, 4, 5, 5)
    assert set(tags.assumed.split()) == {"looks_range", "looks_azimuth", "window_range", "window_azimuth"}
