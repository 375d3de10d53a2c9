"""Translation of the strings that people read in dialogs and legends."""

from __future__ import annotations

from functools import cache

from qgis.PyQt.QtCore import QCoreApplication


@cache
def tr(text: str) -> str:
    """Translate a string.

    Parameters
    ----------
    text : str
        In English.

    Returns
    -------
    str
        In the user's language, if there is a translation.
    """
    # "@default" is the context that pylupdate gives to a plain tr() call.
    return str(QCoreApplication.translate("@default", text))
