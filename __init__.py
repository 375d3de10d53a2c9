"""InSAR Toolbox. Scripts use `insar_toolbox.workflows`; QGIS calls `classFactory`."""

import importlib
import sys

# QGIS unloads only the modules that it saw imported. Any left by an earlier load or version would mix with the new.
for _stale in [name for name in list(sys.modules) if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]

importlib.import_module("._old_paths", __name__).install()


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin(iface)
