"""Products in the Browser, and products that are dropped on the window."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsDataItem, QgsDataItemProvider, QgsDataProvider, QgsMimeDataUtils
from qgis.gui import QgsCustomDropHandler, QgsDataItemGuiProvider, QgsGui
from qgis.PyQt import sip

# Not on use: the Browser's threads would import it while QGIS may be unloading the plugin's modules.
from ...products.signatures import product_format
from ..icons import icon
from ..text import tr

_KEY = "insar_product"
Importer = Callable[[str], None]


class ProductHooks:
    """All that QGIS asks about products, added until `remove`."""

    def __init__(self, iface: Any, start_import: Importer) -> None:
        self._iface = iface
        self._drops, self._items, self._actions = _Drops(start_import), _Items(), _Actions(start_import)
        iface.registerCustomDropHandler(self._drops)
        QgsApplication.dataItemProviderRegistry().addProvider(self._items)
        QgsGui.dataItemGuiProviderRegistry().addProvider(self._actions)

    def remove(self) -> None:
        self._iface.unregisterCustomDropHandler(self._drops)
        QgsApplication.dataItemProviderRegistry().removeProvider(self._items)
        QgsGui.dataItemGuiProviderRegistry().removeProvider(self._actions)
        for item in self._items.made:
            if not sip.isdeleted(item) and item.parent() is not None:
                item.parent().deleteChildItem(item)


class _Drops(QgsCustomDropHandler):
    def __init__(self, start_import: Importer) -> None:
        super().__init__()
        self._start_import = start_import

    def handleFileDrop(self, file: str) -> bool:
        if not product_format(file):
            return False
        self._start_import(file)
        return True

    def customUriProviderKey(self) -> str:
        return _KEY

    def handleCustomUriDrop(self, uri: Any) -> None:
        self._start_import(uri.uri)


class _Item(QgsDataItem):
    def __init__(self, parent: Any, path: str, format_name: str) -> None:
        # The Browser keeps one item per path, and the plain file or folder has this one.
        super().__init__(Qgis.BrowserItemType.Custom, parent, Path(path).name, f"{_KEY}:{path}", _KEY)
        self._product = path
        if Path(path).is_dir():  # just below the plain folder
            self.setSortKey(f"  {Path(path).name} ")
        self.setState(Qgis.BrowserItemState.Populated)
        self.setToolTip(tr("SAR product ({}). Double-click or drag it to import it.").format(format_name))

    def icon(self) -> Any:
        return icon("toolbox")

    def hasDragEnabled(self) -> bool:
        return True

    def mimeUri(self) -> Any:
        uri = QgsMimeDataUtils.Uri()
        uri.layerType, uri.providerKey, uri.name, uri.uri = "custom", _KEY, self.name(), self._product
        return uri


class _Items(QgsDataItemProvider):
    """QGIS calls it on worker threads."""

    def __init__(self) -> None:
        super().__init__()
        self.made: list[_Item] = []

    def name(self) -> str:
        return "InSAR Toolbox"

    def capabilities(self) -> Any:
        if hasattr(Qgis, "DataItemProviderCapability"):  # from QGIS 3.36
            flags = Qgis.DataItemProviderCapability.Files | Qgis.DataItemProviderCapability.Directories
            return Qgis.DataItemProviderCapabilities(flags)
        return int(QgsDataProvider.DataCapability.File | QgsDataProvider.DataCapability.Dir)

    def createDataItem(self, path: str, parent: Any) -> _Item | None:
        # GeoTIFFs are listed as rasters already, and SNAP's .data folder belongs to its .dim.
        is_shown = path and not path.lower().endswith((".tif", ".tiff", ".data"))
        # Among the favourites themselves, our item would take the folder's place.
        is_shown = is_shown and parent is not None and parent.type() != Qgis.BrowserItemType.Favorites
        found = product_format(path) if is_shown else None
        if found is None:
            return None
        item = _Item(parent, path, found)
        sip.transferto(item, None)
        self.made.append(item)
        return item


class _Actions(QgsDataItemGuiProvider):
    def __init__(self, start_import: Importer) -> None:
        super().__init__()
        self._start_import = start_import

    def name(self) -> str:
        return _KEY

    def handleDoubleClick(self, item: Any, context: Any) -> bool:
        if item.providerKey() == _KEY:
            self._start_import(_path_of(item))
        return bool(item.providerKey() == _KEY)

    def populateContextMenu(self, item: Any, menu: Any, selected: list[Any], context: Any) -> None:
        """Also for ZIPs and GeoTIFFs, whose items are QGIS's own."""
        if product_format(_path_of(item)):
            paths = [_path_of(one) for one in selected]
            action = menu.addAction(icon("toolbox"), tr("Import SAR Product"))
            action.triggered.connect(lambda: [self._start_import(path) for path in paths])


def _path_of(item: Any) -> str:
    return str(item.path()).removeprefix(f"{_KEY}:").removeprefix("/vsizip/")
