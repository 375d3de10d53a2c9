"""Packages that not every QGIS ships: imported on use, with install advice when missing."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from typing import Any

from .errors import InsarError

# import name: (name on PyPI, Debian package)
_DISTRIBUTIONS = {
    "scipy": ("scipy", "python3-scipy"),
    "pywt": ("PyWavelets", "python3-pywt"),
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "distributed": ("distributed", "python3-distributed"),
}


def is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def install_advice(package: str) -> str:
    name, debian_name = _DISTRIBUTIONS[package]
    if "FLATPAK_ID" in os.environ:
        how = f"flatpak run --devel --command=pip3 org.qgis.qgis install {name} --user"
    elif "CONDA_PREFIX" in os.environ:
        how = f"conda install -c conda-forge {name.lower()}"
    elif sys.platform == "win32":
        how = f"python -m pip install {name} (in the OSGeo4W Shell)"
    elif sys.platform == "darwin":
        how = f"python3 -m pip install {name} (with the python3 inside QGIS.app)"
    else:
        how = f"sudo apt install {debian_name} (Debian, Ubuntu) or python3 -m pip install {name}"
    return f"This needs the Python package {name}, which is missing. Install it and restart QGIS: {how}"


def require(module: str) -> Any:
    """Import a module such as "scipy.ndimage", or say how to install its package."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InsarError(install_advice(module.partition(".")[0])) from error
