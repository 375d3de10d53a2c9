"""What a project's raster layers hold, by their tags or else their names, and which of them form a series."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal
from qgis.core import QgsRasterLayer

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters._clues import kind_named
from ..rasters.gdal_calls import try_open
from ..rasters.grid import Grid
from ..rasters.raster import VIEW_OF
from ..rasters.tags import Kind, Tags

Dates = tuple[datetime.date, ...]
PAIR_KINDS = (Kind.COHERENCE, Kind.TEMPORAL_COHERENCE)
SHORTEST_SERIES = 3
_REMEMBERED = 4096  # files


class Known(NamedTuple):
    """A layer whose file could be read."""

    layer: Any
    tags: Tags
    grid: Grid
    kind: Kind | None
    dates: Dates  # none, one or two, the earlier first
    band_pairs: tuple[Dates, ...]  # each band's two dates, if the file is a whole series

    def fits(self, other: Known) -> bool:
        """Whether one tool could take both: on maps that overlap, or on one radar grid before or after a step."""
        if self.grid.is_map and other.grid.is_map:
            try:
                return self.grid.overlaps(other.grid)
            except InsarError:
                return False
        sides = zip(self.grid.shape, self.tags.step, other.grid.shape, other.tags.step)
        is_same_size = all(abs(own * step - theirs * by) < max(step, by) for own, step, theirs, by in sides)
        return is_same_size and self.grid.is_map == other.grid.is_map


def known(layer: Any) -> Known | None:
    """None for anything but a raster in a local file, so that no dialog waits for a server."""
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal" or not layer.isValid():
        return None
    path = Path(layer.source().partition("|")[0])
    try:
        found = _read(path, path.stat().st_mtime_ns)
    except (OSError, InsarError):
        return None
    if found is None:
        return None
    tags, grid, band_pairs = found
    if layer.crs().isValid() and grid.transform is not None and not grid.crs:
        grid = replace(grid, crs=layer.crs().toWkt())
    kind = tags.kind or kind_named(path.stem) or kind_named(layer.name())
    dates = tags.dates or ([] if tags.kind else sorted(dates_in(path.stem) or dates_in(layer.name())))
    kind = kind or (Kind.COHERENCE if band_pairs else None)
    return Known(layer, tags, grid, kind, tuple(dates) if len(dates) <= 2 and not band_pairs else (), band_pairs)


@lru_cache(_REMEMBERED)
def _read(path: Path, modified: int) -> tuple[Tags, Grid, tuple[Dates, ...]] | None:
    dataset = try_open(str(path))
    if dataset is not None and (original := dataset.GetMetadataItem(VIEW_OF)):
        dataset = try_open(str(path.parent / original))
    if dataset is None or not dataset.RasterCount:
        return None
    tags = Tags.from_metadata(dataset.GetMetadata() or {}, path.name)
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    if tags.kind is None and gdal.DataTypeIsComplex(bands[0].DataType):
        dates = dates_in(path.stem)
        tags = Tags(Kind.SLC, date=next(iter(dates), None)) if len(dates) < 2 else Tags(Kind.INTERFEROGRAM)
    pairs = tuple(tuple(sorted(dates_in(band.GetDescription()))) for band in bands)
    is_series = len(pairs) >= SHORTEST_SERIES and all(len(pair) == 2 for pair in pairs)
    return tags, Grid.of(dataset), pairs if is_series else ()


def known_layers(project: Any) -> list[Known]:
    """From the top of the layer tree down."""
    return [found for node in project.layerTreeRoot().findLayers() if (found := known(node.layer()))]


def sets_of(layers: Iterable[Known], project: Any) -> list[list[Known]]:
    """Layers of one kind that share a group and a geometry, in date order and without repeated dates."""
    groups = {node.layerId(): node.parent() for node in project.layerTreeRoot().findLayers()}
    sets: dict[object, dict[object, Known]] = defaultdict(dict)
    for one in layers:
        key = groups.get(one.layer.id()), one.kind, one.tags.polarisation, one.grid.is_map or one.grid.shape
        sets[key].setdefault(one.dates or one.layer.id(), one)
    return [sorted(members.values(), key=lambda one: one.dates) for members in sets.values()]


def coherence_series(layers: Iterable[Known], project: Any) -> list[list[Known]]:
    """Each set of enough coherence maps of pairs, and each file that holds such a set as bands."""
    maps = [one for one in layers if one.kind in PAIR_KINDS]
    sets = sets_of((one for one in maps if len(one.dates) == 2), project)
    return [*(found for found in sets if len(found) >= SHORTEST_SERIES), *([one] for one in maps if one.band_pairs)]
