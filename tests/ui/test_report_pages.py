import base64
import re
import warnings

import numpy as np
import pytest
from files import UTM, write
from insar_toolbox.ui.reports.page import Report, add_map
from qgis.PyQt.QtGui import QImage

pytestmark = pytest.mark.usefixtures("qgis_app")


def pictures(path):
    return [QImage.fromData(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)', path.read_text())]


def with_map(folder, values, **options):
    report = Report("Title")
    report.warning("A caveat.")
    report.heading("Details")
    report.write(folder / "report.html")
    add_map(folder / "report.html", write(folder / "map.tif", values, **options))
    return (folder / "report.html").read_text(), pictures(folder / "report.html")[0]


def test_a_map_of_classes_is_north_up_after_the_caveats_with_its_legend(tmp_path):
    south_up = {**UTM, "transform": (500000, 20, 0, 5000000, 0, 20)}
    tags = {"kind": "snow", "title": "<b>Mine</b>"}
    page, picture = with_map(tmp_path, np.uint8([[1, 2], [255, 0]]), **south_up, nodata=255, tags=tags)
    assert [picture.pixelColor(x, y).name() for x, y in ((0, 479), (479, 479), (479, 0))] == [
        "#bfe9ff",
        "#0b4f9e",
        "#c9a66b",
    ]
    assert picture.pixelColor(0, 0).alpha() == 0
    assert page.index("A caveat.") < page.index("<img") < page.index("Cannot tell") < page.index("Details")
    assert "&lt;b&gt;Mine&lt;/b&gt;, 0.04 by 0.04 km" in page


def test_a_map_in_degrees_has_the_grounds_proportions(tmp_path):
    at_60_north = {"transform": (10, 0.01, 0, 60.5, 0, -0.01), "crs": "EPSG:4326"}
    page, picture = with_map(tmp_path, np.ones((100, 100), "f4"), **at_60_north, tags={"kind": "coherence"})
    assert (picture.width(), picture.height(), picture.pixelColor(5, 5).name()) == (240, 480, "#fde725")
    assert "55.6 by 111 km" in page


def test_a_tools_report_shows_its_result(run, tmp_path):
    dems = [write(tmp_path / f"{number}.tif", np.float32(number * np.eye(40) + 100), **UTM) for number in (1, 2)]
    run("comparedems", INPUT=dems[0], REFERENCE=dems[1], OUTPUT="TEMPORARY_OUTPUT", OUTPUT_REPORT=tmp_path / "r.html")
    picture = pictures(tmp_path / "r.html")[0]
    assert [picture.pixelColor(240, y).name() for y in (240, 10)] == ["#2166ac", "#f7f7f7"]


def ink_of(folder, text):
    """(rows, columns) that a label darkens."""

    def draw(axes):
        axes.set_axis_off()
        axes.text(0.5, 0.5, text, ha="center", va="center", fontsize=30)

    report = Report("Title")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib's complaint about a missing glyph
        report.chart("Caption", draw)
    report.write(folder / "report.html")
    picture = pictures(folder / "report.html")[0].convertToFormat(QImage.Format.Format_Grayscale8)
    pixels = np.frombuffer(picture.constBits().asstring(picture.sizeInBytes()), np.uint8)
    return np.nonzero(pixels.reshape(picture.height(), -1)[:, : picture.width()] < 128)


@pytest.mark.parametrize("name", ["森林", "जंगल", "ป่า", "غابة"])
def test_names_in_other_scripts_are_drawn_where_latin_ones_are(tmp_path, name):
    rows, columns = ink_of(tmp_path, f"Forest {name} Forest")
    latin_rows, latin_columns = ink_of(tmp_path, "Forest Forest")
    assert np.ptp(columns) > np.ptp(latin_columns)
    assert (np.median(rows), columns.min() + columns.max()) == pytest.approx(
        (np.median(latin_rows), latin_columns.min() + latin_columns.max()), abs=8
    )


def test_arabic_letters_are_joined(tmp_path):
    joined, apart = (ink_of(tmp_path, text)[1] for text in ("ببب", "ب\u200cب\u200cب"))
    assert np.ptp(joined) < 0.7 * np.ptp(apart)
