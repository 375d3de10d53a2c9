"""The plugin in the real desktop. tests/desktop_script.py has the scenarios, which share one session.

Some go on from the one before, so choose those together.
"""

import datetime
import json
import re
import shutil
from itertools import combinations

import numpy as np
import pytest
from checkout import ROOT
from desktop import run_in_desktop
from files import UTM, read, write, write_polygons
from osgeo import gdal

SCRIPT = ROOT / "tests" / "desktop_script.py"
SCENARIOS = re.findall(r"\w+", re.search(r"SCENARIOS = \((.*?)\)", SCRIPT.read_text(encoding="utf-8"), re.DOTALL)[1])


def write_bands(path, maps):
    dataset = gdal.Open(str(write(path, [read(one) for one in maps])), gdal.GA_Update)
    for number, one in enumerate(maps, start=1):
        dataset.GetRasterBand(number).SetDescription(one.stem)
    corners = [
        gdal.GCP(500_000 + 20 * row, 5_000_000 + 20 * column, 0, column, row) for row in (0, 12) for column in (0, 16)
    ]
    dataset.SetGCPs(corners, gdal.Open(str(maps[0])).GetProjection())


def make_products(folder):
    for name in ("pair", "radar_series", "mapped_series", "licsar"):
        (folder / name).mkdir(parents=True)
    rows, columns = np.indices((60, 160))
    common, *own = np.random.default_rng(0).standard_normal((3, 60, 160, 2), np.float32).view(np.complex64)[..., 0]
    for date, noise in zip(("20200104", "20200116"), own):
        write(folder / "pair" / f"slc_{date}.tif", common + 0.5 * noise)
    write(folder / "pair" / "latitude.tif", 52 + 1.2e-4 * rows + 1e-5 * columns)
    write(folder / "pair" / "longitude.tif", 5 + 6e-5 * columns - 4e-5 * rows)
    write(folder / "pair" / "height.tif", np.float32(0.01 * rows))

    dates = [datetime.date(2020, 1, 4) + datetime.timedelta(12 * number) for number in range(10)]
    rows, columns = np.indices((12, 16))
    for number, (first, second) in enumerate(combinations(dates, 2)):
        name = f"{first:%Y%m%d}_{second:%Y%m%d}"
        values = 0.1 + 0.01 * rows + (0.4 + 0.02 * columns) * np.exp(-(second - first).days / 40)
        write(folder / "radar_series" / f"coh_{name}.tif", np.uint8(np.round(255 * values)))
        write(folder / "mapped_series" / f"coh_{name}.tif", np.float32(values), **UTM)
        if number < 3:
            write(folder / "licsar" / f"{name}.geo.cc.tif", np.uint8(255 * values), **UTM)
    write_bands(folder / "bands.tif", sorted((folder / "mapped_series").glob("*.tif"))[:6])
    shutil.make_archive(folder / "mapped_series", "zip", folder / "mapped_series")
    write_polygons(folder / "plots.geojson", {"森林": (500_040, 4_999_920, 500_160, 4_999_980)})
    (folder / "broken.dim").write_text("<Dimap_Document><BAND_NAME>coh_VV</BAND_NAME>")


@pytest.fixture(scope="module")
def session(request, tmp_path_factory):
    """(what went wrong in each scenario that ended, QGIS's own output)"""
    folder = tmp_path_factory.mktemp("desktop")
    make_products(folder / "products")
    chosen = [item.callspec.params["scenario"] for item in request.session.items if item.module.__name__ == __name__]
    (folder / "scenarios.json").write_text(json.dumps([SCENARIOS[0], *chosen]))
    output = run_in_desktop(SCRIPT, folder).stderr.partition("Extension modules:")[0]
    (folder / "qgis.log").write_text(output)
    problems = folder / "problems.json"
    return json.loads(problems.read_text()) if problems.exists() else {}, output


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_in_the_desktop(session, scenario):
    problems, output = session
    assert scenario in problems, output[-3000:]
    assert not problems[scenario], problems[scenario]
