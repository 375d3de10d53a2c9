import sys

import numpy as np
import pytest
from files import UTM, write
from insar_toolbox.rasters.tags import Kind
from insar_toolbox.ui.legends import LEGENDS
from insar_toolbox.ui.loading import apply_style
from insar_toolbox.ui.styles import write_style
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsRasterLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor

pytestmark = pytest.mark.usefixtures("qgis_app")


def reopened(path, values, **tags):
    write_style(str(write(path, np.array(values, "f4"), **UTM, nodata=np.nan, tags=tags)))
    return QgsRasterLayer(str(path))


def colours(layer):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setBackgroundColor(QColor("#ff00ff"))
    settings.setOutputSize(QSize(10 * layer.width(), 10))
    settings.setExtent(layer.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return [job.renderedImage().pixelColor(10 * column + 5, 5).name() for column in range(layer.width())]


@pytest.mark.parametrize("kind", [kind.value for kind in LEGENDS if kind is not Kind.COMPOSITE])
def test_every_kind_reopens_in_colour_with_no_data_transparent(tmp_path, kind):
    values = [1, 2] if kind == "time_constant_error" else [0, 1]
    low, high, missing = colours(reopened(tmp_path / "layer.tif", [[*values, np.nan]], kind=kind))
    assert len({low, high, missing}) == 3
    assert missing == "#ff00ff"


def test_phase_has_a_cyclic_ramp_in_radians(tmp_path):
    layer = reopened(tmp_path / "phase.tif", [[-np.pi, 0, np.pi]], kind="phase")
    start, middle, end = colours(layer)
    assert QColor(start).getRgb() == pytest.approx(QColor(end).getRgb(), abs=2)
    assert QColor(start).lightness() - QColor(middle).lightness() > 100
    assert layer.renderer().shader().rasterShaderFunction().legendSettings().maximumLabel() == "3.142 rad"


@pytest.mark.parametrize(("stored", "units"), [([64, 191], {}), ([25, 75], {"units": "%"})])
def test_coherence_has_the_same_colours_as_bytes_and_as_percent(tmp_path, stored, units):
    path = write(tmp_path / "whole.tif", np.uint8([stored]), **UTM, tags={"kind": "coherence", **units})
    write_style(str(path))
    expected = colours(reopened(tmp_path / "fraction.tif", [[0.25, 0.75]], kind="coherence"))
    for found, wanted in zip(colours(QgsRasterLayer(str(path))), expected):
        assert QColor(found).getRgb() == pytest.approx(QColor(wanted).getRgb(), abs=2)


def test_classes_are_named(tmp_path):
    layer = reopened(tmp_path / "snow.tif", [[0, 1]], kind="snow")
    assert [entry.label for entry in layer.renderer().classes()] == ["No snow", "Snow", "Water", "Cannot tell"]


def test_a_pair_has_its_dates_and_its_history(tmp_path):
    dates = {"reference_date": "2023-03-31", "secondary_date": "2023-03-19"}
    layer = reopened(
        tmp_path / "pair.tif", [[0.5]], kind="coherence", history="Made from '<a> & \"b\"'; Then more", **dates
    )
    apply_style(layer)
    span = layer.temporalProperties().fixedTemporalRange()
    assert layer.temporalProperties().isActive()
    assert [end.toString("yyyy-MM-dd") for end in (span.begin(), span.end())] == ["2023-03-19", "2023-03-31"]
    assert layer.metadata().history() == ["Made from '<a> & \"b\"'", "Then more"]
    assert layer.metadata().title() == "Coherence 2023-03-19 to 2023-03-31"


def test_without_matplotlib_a_report_keeps_its_tables(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    run("detectabilitycheck", COHERENCE=0.5, GRADIENT=1e-4, OUTPUT_REPORT=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<td>Detectable</td>" in page
    assert "<img" not in page
