"""One scene, stored in every way that people store rasters, gives every algorithm's same answer."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st
from osgeo import gdal, gdal_array, osr
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange
from scipy import ndimage

SIDE, PIXEL, WEST, NORTH = 64, 2**-11, 180 - 2**-6, 52.0  # it lies across 180 degrees
FOOT = 0.3048
SPANS = (6, 12, 18, 24, 30)
RADAR = {"SENSOR": 4, "HEADING": 348}
SERIES = [f"coh_20200101_202001{1 + days:02}" for days in SPANS]
SHORT_PAIRS = [f"coh_202001{day:02}_202001{day + 6:02}" for day in (7, 13, 19, 25)]
SLCS = [f"slc_202001{day:02}" for day in (1, 13, 25)]
# Text that names a layer of the scene stands for that layer.
CASES = {
    "coherence": {"REFERENCE": SLCS[0], "SECONDARY": SLCS[1], "STEP_AZIMUTH": 3},
    "stackcoherence": {"INPUTS": SLCS, "METHOD": 0},
    "biascorrection": {"INPUT": SERIES[0], "LOOKS": 20},
    "decompose": {"INPUT": SERIES[0], "DEM": "dem_fine", "BASELINE": 300, **RADAR},
    "decay": {"INPUTS": SERIES},
    "snow": {"COHERENCE": SERIES[4], "INTENSITY": "wet", "DEM": "dem_fine", "LOOKS": 50},
    "wetsnow": {"INPUT": "wet", "REFERENCE": "dry"},
    "composite": {"REFERENCE_COHERENCE": SERIES[0], "COHERENCE": SERIES[4], "INTENSITY": "dry"},
    "accuracy": {"INPUT": "classes", "REFERENCE": "classes_fine"},
    "detectability": {"COHERENCE": SERIES[0], "DEFORMATION": "motion", "OUTPUT_CLASS": "TEMPORARY_OUTPUT"},
    "comparedems": {"INPUT": "dem_a", "REFERENCE": "dem_fine"},
    "fusedems": {"INPUTS": ["dem_a", "dem_b", "dem_c"], "REFERENCE_DEM": "dem_fine"},
    "interferogramcoherence": {"INTERFEROGRAM": "interferogram", "REFERENCE": "power_0", "SECONDARY": "power_1"},
    "correctseries": {"INPUTS": SERIES, "LOOKS": 50, "DECOMPOSE": False},
    "seriesstatistics": {"INPUTS": SERIES},
    "change": {"BEFORE": SHORT_PAIRS[:3], "ACROSS": SHORT_PAIRS[3], "LOOKS": 50, "OUTPUT_SCORE": "TEMPORARY_OUTPUT"},
    "precision": {"COHERENCE": SERIES[0], "LOOKS": 20, "SENSOR": 4},
    "geocode": {"INPUT": SERIES[0], "KEEP_MAPPED": True},
}


class Storage(NamedTuple):
    layout: str = "plain"
    missing: str = "nan"
    packed: bool = False
    crs: str = "stated"
    feet: bool = False
    south_up: bool = False
    turns: int = 0


STORAGES = st.builds(
    Storage,
    st.sampled_from(["plain", "overviews", "cog"]),
    st.sampled_from(["nan", "value", "alpha", "mask", "undeclared", "layer"]),
    st.booleans(),
    st.sampled_from(["stated", "compound", "absent", "on the layer"]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([0, -1]),
)


def make_scene():
    """Values by name. Each is a whole number of its step, so that packing loses nothing."""
    rng = np.random.default_rng(0)

    def smooth(side, width):
        field = ndimage.gaussian_filter(rng.standard_normal((side, side)), width)
        return field / field.std()

    def speckle():
        return rng.standard_normal((SIDE, SIDE)) + 1j * rng.standard_normal((SIDE, SIDE))

    fine = 900 + 40 * smooth(3 * SIDE, 14)
    terrain = fine[1::3, 1::3]
    patch, dry, common = terrain > 915, 0.05 + 0.1 * rng.gamma(10, 0.1, terrain.shape), speckle()
    decay = {name: 0.15 + 0.7 * np.exp(-days / np.where(patch, 8, 25)) for name, days in zip(SERIES, SPANS)}
    decay.update(dict.fromkeys(SHORT_PAIRS, decay[SERIES[0]]))
    layers = {
        **{name: (values + rng.normal(0, 0.02, patch.shape), 2**-10) for name, values in decay.items()},
        **{
            f"dem_{name}": (terrain + rng.normal(0, noise, patch.shape), 2**-3) for name, noise in zip("abc", (1, 2, 3))
        },
        **{name: (300 * (common + 0.7 * speckle()), 1) for name in SLCS},
        "dem_fine": (fine, 2**-3),
        "dry": (dry, 2**-14),
        "wet": (dry * np.where(patch, 0.3, 1), 2**-14),
        "motion": (0.02 * smooth(SIDE, 6), 2**-16),
        "classes": (1.0 * patch, 1),
        "classes_fine": (1.0 * (fine > 910), 1),
    }
    layers["interferogram"] = (layers[SLCS[0]][0] * layers[SLCS[1]][0].conj() / 100, 1)
    layers.update({f"power_{n}": (1 + np.abs(layers[SLCS[n]][0]) ** 2 / 100, 1) for n in (0, 1)})
    scene = {}
    for name, (values, step) in layers.items():
        values = np.round(values / step) * step
        row, column = rng.integers(5, SIDE - 12, 2)
        values[row : row + 5, column : column + 7] = np.nan
        scene[name] = values, step
    return scene


SCENE = make_scene()


def store(path, name, storage):
    values, step = SCENE[name]
    is_complex, is_feet = np.iscomplexobj(values), storage.feet and name.startswith("dem")
    pixel = PIXEL * SIDE / len(values)
    transform = (WEST + 360 * storage.turns, pixel, 0, NORTH, 0, -pixel)
    if storage.south_up:
        values, transform = values[::-1], (*transform[:3], NORTH - SIDE * PIXEL, 0, pixel)
    void, unit = np.isnan(values), FOOT if is_feet else 1
    scale, offset = (step / unit, 1000 * step / unit) if storage.packed and not is_complex else (1, 0)
    stored = (np.nan_to_num(values) / unit - offset) / scale
    stored = stored.astype("c8") if is_complex else np.round(stored).astype("i2") if offset else stored.astype("f4")
    missing = "value" if storage.missing == "nan" and offset else storage.missing
    # Under a mask lies a value that would pass for data.
    fill = {"nan": np.nan, "value": -7777, "layer": -7777, "undeclared": -32768}.get(missing, stored[0, 0] + 1)
    if is_complex and missing != "mask":
        missing, fill = "undeclared", 0
    stored[void] = fill
    crs = {"stated": "EPSG:4326", "compound": "EPSG:4326+5773", "absent": None, "on the layer": "EPSG:4230"}[
        storage.crs
    ]
    bands = np.array([stored, 255 * ~void], stored.dtype) if missing == "alpha" else stored
    # A declared no-data value says that 0 is a value.
    nodata = {"value": fill, "undeclared": None}.get(missing, -12345 if offset else None if is_complex else np.nan)
    dataset = gdal_array.OpenArray(bands)
    dataset = gdal.GetDriverByName("MEM").CreateCopy("", dataset)
    dataset.SetGeoTransform(transform), dataset.SetProjection(osr.GetUserInputAsWKT(crs) if crs else "")
    band = dataset.GetRasterBand(1)
    band.SetScale(scale), band.SetOffset(offset), band.SetUnitType("ft" * is_feet)
    for number in range(dataset.RasterCount * (nodata is not None)):
        dataset.GetRasterBand(number + 1).SetNoDataValue(nodata)
    if missing == "alpha":
        dataset.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
    if missing == "mask":
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        band.GetMaskBand().WriteArray(255 * ~void)
    if storage.layout == "cog":
        gdal.GetDriverByName("COG").CreateCopy(str(path), dataset, options=["BLOCKSIZE=32", "RESAMPLING=NEAREST"])
    else:
        gdal.GetDriverByName("GTiff").CreateCopy(str(path), dataset)
    if storage.layout == "overviews":
        gdal.Open(str(path)).BuildOverviews("NEAREST", [2, 4])
    if missing != "layer" and storage.crs != "on the layer":
        return str(path)
    layer = QgsRasterLayer(str(path), name)
    if storage.crs == "on the layer":
        layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    if missing == "layer":
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(fill * scale + offset, fill * scale + offset)])
    return layer


def answers(run, algorithm, folder, storages):
    """Every raster that the algorithm gives, north-up with its place, and every number."""
    remaining = iter(storages * 20)

    def stored(value):
        if isinstance(value, list):
            return [stored(item) for item in value]
        return store(folder / f"{value}.tif", value, next(remaining)) if value in SCENE else value

    parameters = {name: stored(value) for name, value in CASES[algorithm].items()}
    results = run(algorithm, **parameters, OUTPUT="TEMPORARY_OUTPUT")
    found = {name: value for name, value in results.items() if isinstance(value, float)}
    for name, value in results.items():
        for number, path in enumerate(value if isinstance(value, list) else [value]):
            if str(path).endswith(".tif"):
                dataset = gdal.Open(path)
                west, _, _, top, _, height = dataset.GetGeoTransform()
                values = dataset.ReadAsArray().astype(float)
                found[name, number] = values[..., ::-1, :] if height > 0 else values
                found[name, number, "place"] = 1e3 * np.array(
                    [west % 360, max(top, top + height * dataset.RasterYSize)]
                )
    return found


CLEAN = {}


@pytest.mark.parametrize("algorithm", CASES)
@settings(
    max_examples=4,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(storages=st.lists(STORAGES, min_size=2, max_size=4))
@example(storages=[Storage("cog", "mask", True, "compound", True, True, -1), Storage("overviews", "undeclared", True)])
@example(
    storages=[
        Storage("plain", "alpha", False, "absent"),
        Storage("overviews", "layer", True, "on the layer", True, True, -1),
    ]
)
def test_how_a_scene_is_stored_changes_no_result(run, tmp_path_factory, algorithm, storages):
    if algorithm not in CLEAN:
        CLEAN[algorithm] = answers(run, algorithm, tmp_path_factory.mktemp("clean"), [Storage()])
    found = answers(run, algorithm, tmp_path_factory.mktemp("stored"), storages)
    assert found.keys() == CLEAN[algorithm].keys()
    assert found
    for name, expected in CLEAN[algorithm].items():
        np.testing.assert_allclose(found[name], expected, rtol=0, atol=5e-3, err_msg=str(name))


def test_every_algorithm_that_takes_a_raster_is_among_the_cases(qgis_app):
    algorithms = QgsApplication.processingRegistry().providerById("insar").algorithms()
    assert set(CASES) == {
        one.name()
        for one in algorithms
        if hasattr(one, "ID") and any(item.type() in ("raster", "multilayer") for item in one.parameterDefinitions())
    }
