"""The plugin as users get it: from the ZIP, a wheel or git, outside the checkout."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from build_zip import build_zip
from checkout import ROOT
from files import read, write
from osgeo import gdal
from product_builders import COLUMN, LATITUDE, LONGITUDE

SYSTEM_PYTHON = "/usr/bin/python3"


def call(*command, cwd, **variables):
    environment = {
        **os.environ,
        "PYTHONPATH": "",
        "QT_QPA_PLATFORM": "offscreen",
        **{key: str(value) for key, value in variables.items()},
    }
    finished = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-2000:]
    assert "Traceback" not in finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def plugins(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("home") / "profiles/default/python/plugins"
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def qgis_process(plugins):
    home = plugins.parents[3]
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")

    def process(*arguments):
        return call(program, *arguments, cwd=home, QGIS_CUSTOM_CONFIG_PATH=home, PATH="/usr/bin:/bin")

    process("plugins", "enable", "insar_toolbox")
    return process


def test_the_zip_meets_the_plugin_repositorys_rules(archive, plugins):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        assert not any(entry.external_attr >> 16 & 0o111 for entry in opened.infolist())
    assert archive.stat().st_size <= 25_000_000
    assert {name.partition("/")[0] for name in names} == {"insar_toolbox"}
    assert {f"insar_toolbox/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE")} <= set(names)
    assert not [name for name in names if re.search(r"\.(pyc|sh|bat|dll|so)$|__pycache__|/\.|\.\.|\\|/tests/", name)]
    parser = configparser.ConfigParser()
    parser.read(plugins / "insar_toolbox/metadata.txt")
    metadata = dict(parser["general"])
    assert all(
        metadata[key]
        for key in ("name", "description", "about", "version", "email", "tracker", "repository", "homepage")
    )
    assert {
        "qgisminimumversion": "3.22",
        "qgismaximumversion": "4.99",
        "hasprocessingprovider": "yes",
    }.items() <= metadata.items()
    assert f"insar_toolbox/{metadata['icon']}" in names
    assert f'version = "{metadata["version"]}"' in (ROOT / "pyproject.toml").read_text()


def test_loading_the_plugin_imports_nothing_heavy(plugins):
    code = (
        "import sys, qgis.core, qgis.PyQt.QtWidgets; application = "
        "qgis.core.QgsApplication([], False); before = set(sys.modules)\n"
        "import insar_toolbox; plugin = insar_toolbox.classFactory(None); plugin.initProcessing()\n"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before}); plugin.unload()"
    )
    assert not {"numpy", "scipy", "pywt", "matplotlib", "osgeo", "distributed"} & set(
        call(SYSTEM_PYTHON, "-c", code, cwd=plugins).split()
    )


def test_amsterdam_to_temporal_coherence(qgis_process, data, tmp_path):
    folder = data / "s1-amsterdam-geotiff"
    pair = f"REFERENCE={folder}/20230331.tif", f"SECONDARY={folder}/20230319.tif"
    qgis_process("run", "insar:coherence", "--", *pair, f"OUTPUT={tmp_path}/c.tif")
    qgis_process(
        "run",
        "insar:decompose",
        "--",
        f"INPUT={tmp_path}/c.tif",
        "BASELINE=33.9",
        "SENSOR=5",
        f"OUTPUT={tmp_path}/t.tif",
    )
    assert np.nanmean(read(tmp_path / "t.tif")) / np.nanmean(read(tmp_path / "c.tif")) == pytest.approx(
        1.003, abs=0.002
    )
    assert 0.6 < np.nanmean(read(tmp_path / "t.tif")) < 0.85


def test_the_amsterdam_product_to_a_geocoded_map(qgis_process, data, tmp_path):
    def run(name, output, **parameters):
        arguments = [f"{key}={value}" for key, value in {**parameters, "OUTPUT": tmp_path / output}.items()]
        return json.loads(qgis_process("run", f"insar:{name}", "--json", "--", *arguments))["results"]

    layers = run("import", "layers", INPUT=data / "s1-amsterdam-snap")
    run("coherence", "c.tif", REFERENCE=layers["REFERENCE"], SECONDARY=layers["SECONDARY"])
    run("decompose", "t.tif", INPUT=tmp_path / "c.tif")
    run("geocode", "map.tif", INPUT=tmp_path / "t.tif", TARGET_CRS="EPSG:4326")
    assert gdal.Open(str(tmp_path / "map.tif")).GetGeoTransform()[::3] == pytest.approx((4.9, 52.37), abs=0.1)
    assert np.nanmean(read(tmp_path / "map.tif")) == pytest.approx(np.nanmean(read(tmp_path / "t.tif")), abs=0.02)


def test_every_algorithm_and_model_runs(qgis_process, tmp_path):
    waiting = set(json.loads(qgis_process("list", "--json"))["providers"]["insar"]["algorithms"])

    def run(name, **parameters):
        waiting.discard(f"insar:{name}")
        arguments = [
            f"{key}={one}"
            for key, value in parameters.items()
            for one in (value if isinstance(value, list) else [value])
        ]
        results = json.loads(qgis_process("run", f"insar:{name}", "--json", "--", *arguments))["results"]
        assert all(Path(value).exists() for key, value in parameters.items() if key.startswith("OUTPUT") or ":" in key)
        return results

    def out(name):
        return tmp_path / (name if "." in name else f"{name}.tif")

    sample = tmp_path / "sample"
    made = run("sampledata", SIZE=128, OUTPUT=sample)
    pair = {name: made[name] for name in ("REFERENCE", "SECONDARY")}
    slcs = run("import", INPUT=sample / "stack", OUTPUT=tmp_path / "imported")["LAYERS"]
    run("coherence", **pair, CORRECT_BIAS="false", OUTPUT=out("raw"), OUTPUT_INTENSITY=out("power"))
    assert run("biascorrection", INPUT=out("raw"), OUTPUT=out("coherence"))["LOOKS_USED"] > 10
    run("decompose", INPUT=out("coherence"), DEM=made["DEM"], OUTPUT=out("temporal"))
    run(
        "composite",
        REFERENCE_COHERENCE=out("temporal"),
        COHERENCE=out("coherence"),
        INTENSITY=out("power"),
        OUTPUT=out("rgb"),
    )
    run("snow", COHERENCE=out("coherence"), INTENSITY=out("power"), OUTPUT=out("snow"), OUTPUT_REPORT=out("snow.html"))
    run(
        "wetsnow",
        INPUT=sample / "snow/backscatter_wet.tif",
        REFERENCE=sample / "snow/backscatter_dry.tif",
        OUTPUT=out("wet"),
    )
    assert run("accuracy", INPUT=out("wet"), REFERENCE=sample / "truth/wet_snow.tif")["OVERALL_ACCURACY"] > 0.9
    run(
        "detectability",
        COHERENCE=out("raw"),
        DEFORMATION=made["DEFORMATION"],
        OUTPUT=out("largest"),
        OUTPUT_CLASS=out("verdict"),
    )
    assert run("detectabilitycheck", COHERENCE=0.401, GRADIENT=1.935e-4)["BEST_LOOKS"] == 5
    run("fusedems", INPUTS=made["DEMS"], OUTPUT=out("fused"))
    assert run("comparedems", INPUT=out("fused"), REFERENCE=made["DEM"], OUTPUT=out("difference"))["NMAD"] < 4
    radar = {
        name: write(out(name), values)
        for name, values in (("INPUT", 1.0 * COLUMN), ("LATITUDE", LATITUDE), ("LONGITUDE", LONGITUDE))
    }
    run("geocode", **radar, OUTPUT=out("map"))
    layers = run("stackcoherence", INPUTS=slcs, BASELINES=sample / "stack/baselines.csv", OUTPUT=tmp_path / "pairs")[
        "LAYERS"
    ]
    run("decay", INPUTS=layers, ZONES=sample / "zones.geojson", OUTPUT=out("days"), OUTPUT_TABLE=out("zones.gpkg"))

    run(
        "SLC pair to temporal coherence",
        **pair,
        **{"coherence:Coherence": out("m1"), "decompose:Temporal coherence": out("m2")},
    )
    run("SLC pair to snow map", **pair, **{"coherence:Coherence": out("m3"), "snow:Snow cover": out("m4")})
    run(
        "Fuse and compare DEMs",
        INPUTS=made["DEMS"],
        REFERENCE=made["DEM"],
        **{"fusedems:Fused DEM": out("m5"), "comparedems:Height difference": out("m6")},
    )
    np.testing.assert_array_equal(read(out("m6")), read(out("difference")))

    reference, secondary = (read(path) for path in pair.values())
    formed = {
        "INTERFEROGRAM": reference * secondary.conj(),
        "REFERENCE": abs(reference) ** 2,
        "SECONDARY": abs(secondary) ** 2,
    }
    run("interferogramcoherence", **{name: write(out(name), one) for name, one in formed.items()}, OUTPUT=out("formed"))
    assert np.nanmedian(np.abs(read(out("formed")) - read(out("m1")))) < 0.02
    run("precision", COHERENCE=out("coherence"), OUTPUT=out("mm"))
    run("seriesstatistics", INPUTS=tmp_path / "pairs", OUTPUT=out("mean"))
    np.testing.assert_allclose(read(out("mean")), read(tmp_path / "pairs/mean_coherence.tif"), atol=1e-4)
    assert run("correctseries", INPUTS=sample / "event", DECOMPOSE="false", OUTPUT=tmp_path / "corrected")["LAYERS"]
    *before, across = sorted((sample / "event").glob("*.tif"))
    run("change", BEFORE=before, ACROSS=across, OUTPUT=out("change"))
    run("Product folder to change map", FOLDER=sample / "event", **{"change:Change": out("m7")})
    np.testing.assert_array_equal(read(out("m7")), read(out("change")))
    run("Product to geocoded temporal coherence", INPUT=sample / "stack", **{"geocode:Temporal coherence": out("m8")})
    run(
        "Three SLCs and a DEM to snow map",
        EARLIER=slcs[-2],
        REFERENCE=sample / "snow/slc_before.tif",
        SECONDARY=sample / "snow/slc_snowy.tif",
        DEM=made["DEM"],
        **{
            "snow_free:Snow-free coherence": out("m9"),
            "coherence:Coherence": out("m10"),
            "snow:Snow cover": out("m11"),
        },
    )
    assert not waiting


CHAIN = """
from insar_toolbox import workflows
data = workflows.make_sample_data("sample", 128)
workflows.estimate_coherence(data["reference"], data["secondary"], "coherence.tif")
workflows.decompose("coherence.tif", "temporal.tif", workflows.Acquisition(dem=data["dem"]))
workflows.import_product("sample/stack", "imported")
workflows.fuse_dems([data["dems/dem_1"], data["dems/dem_2"]], "fused.tif")
import importlib, pkgutil, sys, insar_toolbox
sys.modules["qgis"] = None
for module in pkgutil.walk_packages(insar_toolbox.__path__, "insar_toolbox."):
    importlib.import_module(module.name)
from insar_toolbox.workflows.dem_fusion import fuse_dems
print(workflows.__file__)
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_the_workflows(tmp_path, source):
    copy = tmp_path / "some-name"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "dist", "demo", "*.egg-info"))
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, copy, cwd=tmp_path)
        target = next(tmp_path.glob("*.whl"))
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Snapshot"]):
            call("git", *command, cwd=copy)
        target = f"git+{copy.as_uri()}"
    call(SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", tmp_path / "venv", cwd=tmp_path)
    call(tmp_path / "venv/bin/pip", "install", target, cwd=tmp_path)
    assert "site-packages" in call(tmp_path / "venv/bin/python", "-c", CHAIN, cwd=tmp_path)
    assert (
        abs(np.nanmedian(read(tmp_path / "temporal.tif") - read(tmp_path / "sample/truth/temporal_coherence.tif")))
        < 0.05
    )


def test_a_missing_gdal_is_explained(plugins):
    code = "import sys; sys.modules['osgeo'] = None; import insar_toolbox.workflows"
    printed = subprocess.run([SYSTEM_PYTHON, "-c", code], cwd=plugins, capture_output=True, text=True).stderr
    assert "install python3-gdal" in printed.splitlines()[-1]
