"""InSAR Toolbox. Scripts use `insar_toolbox.workflows`; QGIS calls `classFactory`."""

from . import _old_paths

_old_paths.install()


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin(iface)
