import numpy as np
import pytest
from files import UTM, write
from insar_toolbox.core.snow.accuracy import ValueSet
from insar_toolbox.workflows import InsarError, Source, assess_accuracy


@pytest.fixture
def maps(tmp_path):
    """Mapped and true classes with the counts [[45, 15], [5, 35]], and ten pixels that cannot be told."""
    mapped = np.repeat([0, 0, 1, 1, 3], [45, 15, 5, 35, 10]).reshape(10, 11).astype("u1")
    truth = np.repeat([0, 1, 0, 1, 1], [45, 15, 5, 35, 10]).reshape(10, 11).astype("u1")
    return write(tmp_path / "map.tif", mapped, **UTM), truth


def test_scores_of_a_known_matrix(run, maps, tmp_path):
    reference = write(tmp_path / "truth.tif", maps[1], **UTM)
    results = run("accuracy", INPUT=maps[0], REFERENCE=reference, OUTPUT_REPORT=tmp_path / "report.html")
    assert (results["OVERALL_ACCURACY"], results["KAPPA"]) == pytest.approx((0.8, 0.6))
    found = assess_accuracy(maps[0], Source(reference))
    np.testing.assert_allclose([found.confusion.precision, found.confusion.recall], [[0.75, 0.875], [0.9, 0.7]])
    np.testing.assert_allclose(found.confusion.f1, [9 / 11, 7 / 9])
    assert found.cannot_tell.tolist() == [0, 10]
    assert "0.875" in (tmp_path / "report.html").read_text()


def test_an_optical_product_with_its_own_codes_and_grid(run, refusal, maps, tmp_path):
    coded = np.kron(np.where(maps[1], 80, 10), np.ones((4, 4))).astype("u1")
    coded[:4] = 250  # cloud over eleven correct pixels
    options = {
        "INPUT": maps[0],
        "REFERENCE": write(tmp_path / "modis.tif", coded, (500000, 5, 0, 5000000, 0, -5), UTM["crs"]),
    }
    assert run("accuracy", **options, SNOW_VALUES="40-100", IGNORE_VALUES="200; 250")[
        "OVERALL_ACCURACY"
    ] == pytest.approx(69 / 89)
    assert "which of its values mean snow" in refusal("accuracy", **options)
    assert "no classified pixel" in refusal("accuracy", **options, SNOW_VALUES="1", IGNORE_VALUES="0-255")
    assert "swapped" in refusal("accuracy", INPUT=options["REFERENCE"], REFERENCE=maps[0])


@pytest.mark.parametrize(
    "text",
    ["1, 40-100", "1;40 - 100;", " 1 40\N{EN DASH}100 ", "[1,40..100]", "1\n100 TO 40", "1\N{FULLWIDTH COMMA}40:100"],
)
def test_values_as_people_type_them(text):
    assert ValueSet(text, "Values").ranges == [(1, 1), (40, 100)]


def test_negative_and_unreadable_values():
    assert ValueSet("-9999, -5--1, 0.4-1", "Values").ranges == [(-9999, -9999), (-5, -1), (0.4, 1)]
    with pytest.raises(InsarError, match="at 'cloud'"):
        ValueSet("1, cloud", "Values")
