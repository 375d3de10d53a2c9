"""Finding a page of the manual. The ZIP has the pages ready; for a checkout they are made in the profile."""

from __future__ import annotations

import shutil
from functools import lru_cache
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QUrl

from ._pages import DOCS, images, pages, tool_page


def page_url(name: str) -> str:
    """Of a page such as "tutorial"; empty if the manual cannot be had."""
    return _url(f"{name}.html")


def help_url(identifier: str) -> str:
    """Of an algorithm's or a model's own page, else of the whole reference."""
    return _url(tool_page(identifier)) or page_url("algorithms")


def _url(name: str) -> str:
    path = _folder() / name
    return bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode() if path.is_file() else ""


@lru_cache(1)
def _folder() -> Path:
    if (DOCS / "index.html").is_file():
        return DOCS
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "cache" / "insar_manual"
    try:
        (folder / "images").mkdir(parents=True, exist_ok=True)
        for name, html in pages().items():
            (folder / name).write_text(html, encoding="utf-8")
        for image in images():
            shutil.copyfile(image, folder / "images" / image.name)
    except OSError:  # a read-only profile has no Help button
        return DOCS
    return folder
