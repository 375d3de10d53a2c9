"""Builds the ZIP that QGIS's "Install from ZIP" takes. Usage: build_zip.py [FOLDER], by default dist/."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

from checkout import ROOT
from insar_toolbox.ui.manual._pages import images, pages, sources

PACKAGE = "insar_toolbox"
_FILES = ("__init__.py", "_old_paths.py", "plugin.py", "metadata.txt", "LICENSE")
_FOLDERS = ("algorithms", "ui", "workflows", "products", "inputs", "running", "rasters", "core")
_SUFFIXES = (".py", ".svg", ".model3")


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    paths = [ROOT / name for name in _FILES]
    paths += sorted(path for name in _FOLDERS for path in (ROOT / name).rglob("*") if path.suffix in _SUFFIXES)
    contents = {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in (*paths, *sources(), *images())}
    contents.update({f"docs/{name}": html.encode() for name, html in pages().items()})
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{PACKAGE}-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in contents.items():
            # A fixed date and mode make the ZIP reproducible, and no file executable.
            entry = zipfile.ZipInfo(f"{PACKAGE}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
