import json

import numpy as np
import pytest
from files import UTM, read
from insar_toolbox.core.errors import InsarError
from insar_toolbox.rasters.grid import transform_points
from insar_toolbox.workflows import Job, fuse_dems
from insar_toolbox.workflows.elevation.control_points import ControlPoints, Feature, checked_points
from noisy_dems import noisy

LEFT, _, _, TOP, _, _ = UTM["transform"]


def points_on(truth, count=50, seed=0):
    rows, columns = (
        np.random.default_rng([seed, axis]).integers(0, side, count) for axis, side in enumerate(truth.shape)
    )
    return ControlPoints(
        LEFT + 20 * (columns + 0.5), TOP - 20 * (rows + 0.5), truth[rows, columns].astype(float), UTM["crs"]
    )


def write_points(path, points, heights=None, z=False):
    """In degrees, with the field "H"."""
    positions = np.column_stack([*transform_points(points.x, points.y, points.crs, "EPSG:4326"), points.heights])
    features = [
        {"type": "Feature", "properties": {"H": height}, "geometry": {"type": "Point", "coordinates": at[: 2 + z]}}
        for at, height in zip(positions.tolist(), points.heights.tolist() if heights is None else heights)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_points_lower_the_error_and_the_held_out_figure_is_true(save, scenes, terrain, tmp_path):
    truth, scores = terrain[:256, :256], []
    for seed in range(3):
        paths = save(truth + scenes.dem_errors(seed, 256))
        fuse_dems(paths, tmp_path / "blind.tif")
        result = fuse_dems(paths, tmp_path / "tied.tif", control_points=points_on(truth, seed=seed))
        blind, tied = (read(tmp_path / name) - truth for name in ("blind.tif", "tied.tif"))
        scores.append([blind.std(), np.sqrt(np.mean(tied**2)), result.control.rmse])
    blind, tied, held_out = np.mean(scores, axis=0)
    assert tied < 0.95 * blind
    assert held_out == pytest.approx(tied, rel=0.2)


def test_points_show_whose_long_waves_are_wrong(save, terrain, tmp_path):
    truth = terrain[:256, :256]
    dems = noisy(truth, [0.5, 0.5, 1])
    dems[:2] += 5 * np.cos(np.arange(256) * 2 * np.pi / 256)  # two DEMs share a warp, and so outvote the right one
    result = fuse_dems(save(dems), tmp_path / "out.tif", control_points=points_on(truth))
    assert result.weights[-1, 2] > 0.85
    assert np.std(read(tmp_path / "out.tif") - truth) < 1


@pytest.mark.parametrize("z", [False, True])
def test_a_layer_in_degrees_sets_a_shared_offset_and_tilt_despite_bad_rows(fuse, terrain, tmp_path, z):
    truth = terrain[:128, :128]
    points = points_on(truth)
    points.heights[[3, 7]] = -9999, points.heights[7] + 300
    layer = write_points(tmp_path / "gnss.geojson", points, z=z)
    dems = noisy(truth, [0.5] * 3) + 40 + 0.1 * np.arange(128)
    field = {} if z else {"CONTROL_FIELD": "H"}
    results = fuse(dems, CONTROL_POINTS=layer, **field, OUTPUT_REPORT=tmp_path / "report.html")
    assert np.sqrt(np.mean((results["OUTPUT"] - truth) ** 2)) < 0.32
    assert results["CONTROL_RMSE"] == pytest.approx(0.3, abs=0.08)
    assert "row 4 (height '-9999" in results.warnings
    assert "another vertical datum" in results.warnings
    assert "48 of 49; 1 rejected" in (tmp_path / "report.html").read_text()


def test_one_track_sets_no_tilt_across_itself(save, terrain, tmp_path):
    truth, rows = terrain[:128, :128], np.arange(128)
    columns = 60 + rows % 2
    track = ControlPoints(LEFT + 20 * (columns + 0.5), TOP - 20 * (rows + 0.5), truth[rows, columns] + 0.5 * (rows % 2))
    warned = []
    fuse_dems(save(noisy(truth, [0.3] * 3)), tmp_path / "out.tif", control_points=track, job=Job(warn=warned.append))
    assert np.std(read(tmp_path / "out.tif") - truth) < 0.2
    assert "one line" in warned[0]


def test_a_file_of_a_single_point_sets_the_offset(save, terrain, tmp_path):
    truth = terrain[:64, :64]
    layer = write_points(tmp_path / "one.geojson", points_on(truth, 1))
    result = fuse_dems(save(noisy(truth, [0.1] * 3) + 5), tmp_path / "out.tif", control_points=layer, control_field="h")
    assert np.mean(read(tmp_path / "out.tif") - truth) == pytest.approx(0, abs=0.25)
    assert np.isnan(result.control.rmse)


def test_refusals(refusal, save, terrain, tmp_path):
    truth = terrain[:64, :64]
    points, paths = points_on(truth), save(noisy(truth, [1] * 3))

    def message(name, points, heights=None, **parameters):
        layer = write_points(tmp_path / f"{name}.geojson", points, heights)
        return refusal("fusedems", INPUTS=paths, CONTROL_POINTS=layer, OUTPUT=tmp_path / "out.tif", **parameters)

    assert "no Z values" in message("flat", points)
    assert "no field 'elev'. Choose one of: H" in message("field", points, CONTROL_FIELD="elev")
    assert "row 1 (height 'P')" in message("text", points, ["P"] * 50, CONTROL_FIELD="H")
    assert "do not show this terrain" in message("ids", points, list(range(50)), CONTROL_FIELD="H")
    assert "do not show this terrain" in message("feet", points, (points.heights / 0.3048).tolist(), CONTROL_FIELD="H")
    assert "outside the DEMs" in message("far", points._replace(x=points.x + 9e3), CONTROL_FIELD="H")
    (tmp_path / "table.csv").write_text("a,b,H\n1,2,3\n")
    assert "Add Delimited Text Layer" in refusal(
        "fusedems", INPUTS=paths, CONTROL_POINTS=tmp_path / "table.csv", OUTPUT=tmp_path / "out.tif"
    )
    assert not (tmp_path / "out.tif").exists()


def test_heights_as_text_and_in_feet():
    def heights(*values, crs=""):
        return checked_points([Feature(1, 0, 0, value) for value in values], "points", "H", crs, Job()).heights

    assert heights(" 412,5", "1,234", "\N{MINUS SIGN}3 m").tolist() == [412.5, 1.234, -3]
    assert heights(1000, crs="EPSG:26913+6360") == pytest.approx([304.8006])
    with pytest.raises(InsarError, match="decimals or thousands"):
        heights("1,234", "987")
