"""Packages that not every QGIS ships: imported on use, with install advice that leaves NumPy alone."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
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
# (a release of PyWavelets, the oldest NumPy that it takes), from its wheels' metadata
_PYWAVELETS_NEEDS = (("1.5", (1, 22, 4)), ("1.7", (1, 23)), ("1.9", (1, 25)))
_PYWAVELETS_UNSEEN = "1.10", (3, 15)  # the first release whose needs are unknown, and the Python that requires it


def is_installed(package: str) -> bool:
    """Tell whether a package can be found, without importing it.

    Parameters
    ----------
    package : str
        Its import name.

    Returns
    -------
    bool
    """
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def numpy_version() -> str:
    """Find the version of the NumPy in use, if possible without importing it.

    Returns
    -------
    str
        Such as "1.26.4".
    """
    if "numpy" not in sys.modules:
        from importlib import metadata

        if version := next((found.version for found in metadata.distributions(name="numpy")), None):
            return version
    return str(importlib.import_module("numpy").__version__)


def pywavelets_requirement(numpy: str, python: tuple[int, int]) -> str:
    """Choose the releases of PyWavelets that run with a NumPy. Of those, pip takes the newest for its Python.

    Parameters
    ----------
    numpy : str
        NumPy's version.
    python : (int, int)
        Python's major and minor version.

    Returns
    -------
    str
        A requirement for pip, such as "PyWavelets>=1.1.1,<1.9".
    """
    version = tuple(int(part) for part in re.findall(r"\d+", numpy)[:3])
    oldest = "1.6" if version >= (2,) else "1.1.1"  # earlier wheels crash under NumPy 2
    too_new = [release for release, needed in _PYWAVELETS_NEEDS if version < needed]
    if python < _PYWAVELETS_UNSEEN[1]:
        too_new.append(_PYWAVELETS_UNSEEN[0])
    return f"PyWavelets>={oldest}" + (f",<{too_new[0]}" if too_new else "")


def install_advice(package: str) -> str:
    """Say how to install a missing package on this platform.

    Parameters
    ----------
    package : str
        Its import name.

    Returns
    -------
    str
        With a command that cannot replace NumPy, since QGIS and GDAL are built for the one that they came with.
    """
    name, debian_name = _DISTRIBUTIONS[package]
    if package == "pywt":
        wanted = f'--no-deps "{pywavelets_requirement(numpy_version(), sys.version_info[:2])}"'
    else:
        wanted = f'{name} "numpy=={numpy_version()}"'
    install = f"install --user --only-binary :all: {wanted}"
    if "FLATPAK_ID" in os.environ:
        how = f"flatpak run --devel --command=pip3 org.qgis.qgis {install}"
    elif "CONDA_PREFIX" in os.environ:
        how = f"conda install -c conda-forge --freeze-installed {name.lower()} numpy={numpy_version()}"
    elif sys.platform == "win32":
        how = f"python -m pip {install} (in the OSGeo4W Shell)"
    elif sys.platform == "darwin":
        how = f"python3 -m pip {install} (with the python3 inside QGIS.app)"
    else:
        how = f"sudo apt install {debian_name} (Debian, Ubuntu) or python3 -m pip {install}"
    start = (
        "In QGIS, choose Raster > InSAR Toolbox > Install PyWavelets. Or install" if package == "pywt" else "Install"
    )
    return f"This needs the Python package {name}, which is missing. {start} it and restart QGIS: {how}"


def require(module: str) -> Any:
    """Import a module, or raise an `InsarError` that says how to install its package.

    Parameters
    ----------
    module : str
        Such as "scipy.ndimage".

    Returns
    -------
    module
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InsarError(install_advice(module.partition(".")[0])) from error
