"""Rules that the source itself must keep."""

import ast
import re
from collections import Counter

import pytest
from checkout import ROOT

LAYERS = ("core", "rasters", "running", "inputs", "products", "workflows", "ui", "algorithms")
SOURCES = [
    ROOT / "__init__.py",
    ROOT / "_old_paths.py",
    ROOT / "plugin.py",
    *(path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))),
]
FORBIDDEN = {layer: {*LAYERS[number + 1 :], "plugin"} for number, layer in enumerate(LAYERS)}
for layer in LAYERS[: LAYERS.index("ui")]:
    FORBIDDEN[layer] |= {"qgis", "processing"}
FORBIDDEN["core"].add("osgeo")
FORBIDDEN["ui"].add("workflows")
NEVER = {
    "insar_toolbox",
    "PyQt5",
    "PyQt6",
    "numba",
    "multiprocessing",
    "pickle",
    "shelve",
    "subprocess",
    "urllib",
    "scipy",
    "pywt",
}
# Members that Qt6 has only inside their enum, and other spellings that it drops.
QT5_ONLY = re.compile(
    r"\bQt\.[A-Z]\w*\b(?!\.)"
    r"|\b(?:Q(?!Variant\b|Date)[A-Z]\w+|Qgis|Qgs\w+)\.[A-Z][a-z]\w*\b(?![.(])"
    r"|\.exec_\(|\bQRegExp\b|\bQDesktopWidget\b|resources_rc|\bQVariant\(\)"
)


def imported(path):
    """The top-level packages, and the plugin's own layers, that a file imports."""
    tree = ast.parse(path.read_text())
    # Reports name the types of the workflows' results, which imports nothing when they run.
    if path.parent.name == "reports":
        tree.body = [node for node in tree.body if not ast.unparse(node).startswith("if TYPE_CHECKING:")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.relative_to(ROOT).parts[: -node.level] if node.level else ()
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from ((*package, *name.split("."))[0] for name in names)


def test_imports_run_one_way():
    for path in SOURCES:
        assert not set(imported(path)) & (FORBIDDEN.get(path.relative_to(ROOT).parts[0], set()) | NEVER), path
    assert {"core", "rasters"} <= set(imported(ROOT / "workflows" / "coherence" / "estimation.py"))


def test_no_spelling_that_qt6_drops():
    for path in SOURCES:
        code = [line for line in path.read_text().splitlines() if not line.lstrip().startswith("#")]
        assert not QT5_ONLY.findall("\n".join(code)), path


@pytest.mark.parametrize(
    "old", ["Qt.AlignLeft", "dialog.exec_()", "QgsWkbTypes.Point", "Qgis.Warning", "QMessageBox.Ok"]
)
def test_the_qt6_rule_sees_old_spellings(old):
    assert QT5_ONLY.search(f"value = {old}\n")


def test_no_folder_but_the_readers_has_over_20_modules():
    folders = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert [folder for folder, count in folders.items() if count > 20 and folder != ROOT / "products"] == []


def test_the_wheel_lists_every_package_that_works_without_qgis():
    listed = set(re.findall(r'"insar_toolbox\.([\w.]+)",', (ROOT / "pyproject.toml").read_text()))
    packages = {path.parent.relative_to(ROOT).parts for path in SOURCES if path.parent != ROOT}
    assert listed == {".".join(parts) for parts in packages if parts[0] not in ("ui", "algorithms")}
