"""InSAR Toolbox. Scripts use `insar_toolbox.workflows`; QGIS calls `classFactory`."""


def classFactory(iface: object) -> object:
    from .plugin import Plugin

    return Plugin(iface)
