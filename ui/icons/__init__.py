"""Icons, loaded by path since Qt6 has no compiled resources."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def icon_path(name: str) -> str:
    """Find an icon.

    Parameters
    ----------
    name : str
        Its file's stem.

    Returns
    -------
    str
        The path of its SVG file.
    """
    return str(Path(__file__).with_name(f"{name}.svg"))


@cache
def icon(name: str) -> QIcon:
    """Load an icon.

    Parameters
    ----------
    name : str
        Its file's stem.

    Returns
    -------
    QIcon
        The icon.
    """
    return QIcon(icon_path(name))
