"""Where imported layers go by default: a lasting folder, since projects and results point into it."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject

_HOME = "insar_layers"
_LONGEST_NAME = 40  # Windows limits whole paths to 260 characters


def imports_home() -> Path:
    """Beside the project if it has been saved in a place that can be written, else in the profile."""
    home = QgsProject.instance().homePath()
    return Path(home if home and os.access(home, os.W_OK) else QgsApplication.qgisSettingsDirPath()) / _HOME


def folder_for(product: str, polarisation: str = "") -> Path:
    """A product's own folder. Many products share a name, such as "merged", so its whole path counts."""
    path = Path(product).absolute()
    digest = hashlib.sha256(os.fsencode(f"{path}|{polarisation.strip().upper()}")).hexdigest()[:8]
    name = re.sub(r"[^\w-]+", "_", path.stem)[:_LONGEST_NAME]
    return imports_home() / f"{name}_{digest}"


def with_own_folder(parameters: dict[str, Any]) -> dict[str, Any]:
    """An import's parameters, with the product's own folder in place of the one that all products share."""
    product, output = parameters.get("INPUT") or parameters.get("FOLDER"), parameters.get("OUTPUT")
    if not (isinstance(product, str) and isinstance(output, str) and Path(output).name == _HOME):
        return parameters
    own = folder_for(product, str(parameters.get("POLARISATION") or "")).name
    return {**parameters, "OUTPUT": str(Path(output) / own)}
