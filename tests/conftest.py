"""Fixtures for the test data and for running algorithms. QGIS starts only if a test asks for it."""

import os
from pathlib import Path

import pytest
from checkout import SHARED, load_module, start_qgis


def shared(name):
    if not (SHARED / name).exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{SHARED / name} is absent")
    return SHARED / name


@pytest.fixture(scope="session")
def data():
    """The folder of real test data."""
    return shared("data")


@pytest.fixture(scope="session")
def scenes():
    """The simulated scenes on which the accuracy targets are stated."""
    return load_module("scenes", shared("scenes.py"))


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    return start_qgis(tmp_path_factory.mktemp("profile"))


@pytest.fixture
def run(qgis_app):
    """run("coherence", REFERENCE=...) runs an algorithm in QGIS. Its results have `.log` and `.warnings`."""
    from qgis_support import run_algorithm

    return run_algorithm


@pytest.fixture
def refusal(run):
    """Like `run`, for input that must be refused: returns the message."""
    from qgis.core import QgsProcessingException

    def refused(algorithm, **parameters):
        with pytest.raises(QgsProcessingException) as caught:
            run(algorithm, **parameters)
        assert "Traceback" not in str(caught.value)
        return str(caught.value)

    return refused


@pytest.fixture(scope="session")
def sample(qgis_app, tmp_path_factory):
    """The folder of the plugin's own sample data."""
    from qgis_support import run_algorithm

    return Path(run_algorithm("sampledata", SIZE=384, OUTPUT=tmp_path_factory.mktemp("sample"))["OUTPUT"])
