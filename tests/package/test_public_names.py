"""What models, scripts and stored files rely on. tests/stored/ is only ever added to."""

import inspect
import json

import numpy as np
import pytest
from build_reference import PAGE, reference_page
from checkout import ROOT
from files import read
from insar_toolbox import workflows
from insar_toolbox.rasters.raster import open_raster
from insar_toolbox.rasters.tags import Kind, Tags
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingModelAlgorithm
from qgis_support import Feedback

STORED = ROOT / "tests" / "stored"


def algorithms():
    return QgsApplication.processingRegistry().providerById("insar").algorithms()


def public_names():
    """One line per promise, so that additions pass and changes do not."""
    for algorithm in algorithms():
        for parameter in algorithm.parameterDefinitions():
            default = parameter.defaultValue()
            start = f"{algorithm.id()} {parameter.name()}"
            yield f"{start} is {parameter.type()}" + (f" = {default}" if isinstance(default, (int, float, str)) else "")
            if parameter.type() == "enum":
                yield from (f"{start} option {number} is {option}" for number, option in enumerate(parameter.options()))
        yield from (
            f"{algorithm.id()} gives {output.name()}"
            for output in algorithm.outputDefinitions()
            if not output.name().startswith("CHILD_")
        )
    for name in workflows.__all__:
        item = getattr(workflows, name)
        yield f"workflows.{name}"
        if not (isinstance(item, type) and issubclass(item, Exception)):
            for number, argument in enumerate(inspect.signature(item).parameters.values()):
                yield f"workflows.{name} takes {argument.name}" + f" at {number}" * (
                    argument.kind is not argument.KEYWORD_ONLY
                )
    yield from (f"tag {name}" for name in vars(Tags()))
    yield from (f"kind {kind.value}" for kind in Kind)


def test_every_released_name_is_still_there(qgis_app):
    assert set((STORED / "public_names.txt").read_text().splitlines()) <= set(public_names())


def test_a_stored_raster_of_format_1_opens_whole_and_feeds_later_steps(run, tmp_path):
    source = STORED / "coherence_format_1.tif"
    assert open_raster(source, "stored").tags.to_metadata() == json.loads(source.with_suffix(".json").read_text())
    corrected = run("biascorrection", INPUT=source, WINDOW=1, OUTPUT=tmp_path / "corrected.tif")
    assert corrected["LOOKS_USED"] == pytest.approx(60, abs=3)
    parts = run(
        "decompose", INPUT=corrected["OUTPUT"], OUTPUT="TEMPORARY_OUTPUT", OUTPUT_GEOMETRIC=tmp_path / "geometric.tif"
    )
    np.testing.assert_allclose(read(parts["OUTPUT_GEOMETRIC"]), 0.865, atol=0.002)  # 210 m under Hamming weighting


def test_a_stored_model_with_numbers_and_native_steps_still_runs(sample, tmp_path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / "chain.model3"))
    outputs = {
        one.name(): str(tmp_path / f"{one.description()}.tif") for one in model.destinationParameterDefinitions()
    }
    feedback = Feedback()
    _, succeeded = model.run({"PRODUCT": str(sample / "stack"), **outputs}, QgsProcessingContext(), feedback)
    assert succeeded, feedback.lines
    assert read(tmp_path / "Copy.tif").shape == (384, 384)
    assert np.nanmax(read(tmp_path / "Rescaled.tif")) == pytest.approx(60, abs=3)  # the looks, passed on as a number


def test_shipped_models_are_valid_in_the_designer(qgis_app):
    models = [one for one in algorithms() if isinstance(one, QgsProcessingModelAlgorithm)]
    assert [model.validate() for model in models] == [(True, [])] * len(list(ROOT.glob("ui/models/*.model3")))


def test_the_reference_page_is_current(qgis_app):
    assert PAGE.read_text(encoding="utf-8") == reference_page(), "Run scripts/build_reference.py"


def test_everything_has_help_and_dialogs_are_short(qgis_app):
    for algorithm in algorithms():
        assert len(algorithm.shortHelpString()) > 80, algorithm.id()
        assert algorithm.group()
        assert not algorithm.icon().isNull()
        inputs = [one for one in algorithm.parameterDefinitions() if not one.isDestination()]
        assert all(one.help() for one in inputs), algorithm.id()
        assert sum(not one.flags() & one.Flag.FlagAdvanced for one in inputs) <= 9, algorithm.id()
