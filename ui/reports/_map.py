"""A raster as a small picture in its own colours, with a legend, for a report."""

from __future__ import annotations

import base64
from html import escape
from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QBuffer
from qgis.PyQt.QtGui import QImage

from ...rasters.gdal_calls import spatial_reference
from ...rasters.grid import Window
from ...rasters.raster import Raster, open_raster
from ...rasters.source import RasterLike, as_source
from ...rasters.tags import Kind
from .._colours import Scale, channels, scale_of
from ..legends import LEGENDS, VIRIDIS, Classes, Colour, Ramp
from ..styles import layer_name

_WIDTH, _HEIGHT = 640, 480  # the most that it takes of the page, in pixels
_STRIP = 1 << 22  # pixels read at once
_HATCH_STEP, _HATCH_GREY = 6, 190  # pixels; of 255
_KM_PER_DEGREE = 111.2


class _Size(NamedTuple):
    width: float
    height: float
    words: str


def map_figure(source: RasterLike) -> str:
    """An HTML figure; empty for a complex raster."""
    raster = open_raster(source, "map")
    if raster.is_complex:
        return ""
    size = _size(raster)
    zoom = min(_WIDTH / size.width, _HEIGHT / size.height)
    shape = max(round(zoom * size.height), 1), max(round(zoom * size.width), 1)
    values = _thinned(raster, shape)
    legend = LEGENDS.get(raster.tags.kind) if raster.tags.kind else _guessed_legend(raster, values)
    colours: np.ndarray
    if isinstance(legend, Classes):
        colours, key = np.zeros((*shape, 3)), _class_key(legend)
        for value, colour, _ in legend.entries:
            colours[values == value] = channels(colour)
        values[~np.isin(values, [entry[0] for entry in legend.entries])] = np.nan
    elif isinstance(legend, Colour):
        bands = [_thinned(open_raster(as_source(source)._replace(band=band), "map"), shape) for band in (1, 2, 3)]
        colours, key = 255 * np.clip(np.nan_to_num(np.dstack(bands)), 0, 1), ""
    else:
        scale = scale_of(legend or Ramp("", VIRIDIS), raster)
        colours, key = scale.colours_of(np.nan_to_num(values)), _ramp_key(scale)
    name = escape(layer_name(raster.tags) or raster.name)
    missing, is_line = np.isnan(values), np.indices(shape).sum(axis=0) % _HATCH_STEP == 1
    colours[missing] = _HATCH_GREY
    picture, note = (
        _png(np.dstack([colours, 255 * (~missing | is_line)])),
        " Hatching marks no data." * bool(missing.any()),
    )
    return (
        f'<figure class="map"><img alt="{name}" src="data:image/png;base64,{picture}">{key}'
        f"<figcaption>{name}, {size.words}.{note}</figcaption></figure>"
    )


def _guessed_legend(raster: Raster, values: np.ndarray) -> Classes | Ramp | Colour | None:
    """The only untagged raster that a report shows is a snow map to be judged."""
    is_codes = np.isin(values[~np.isnan(values)], (0, 1, 2, 3)).all()
    return LEGENDS[Kind.SNOW] if is_codes else Ramp(raster.name, VIRIDIS)


def _size(raster: Raster) -> _Size:
    grid = raster.grid
    if not grid.is_map or grid.transform is None:
        step_rows, step_columns = raster.tags.step
        return _Size(grid.columns * step_columns, grid.rows * step_rows, grid.size_text)
    _, a, b, _, c, d = grid.transform
    crs = spatial_reference(grid.crs)
    across = down = crs.GetLinearUnits() / 1000
    if crs.IsGeographic():
        latitude = grid.to_map(grid.columns / 2, grid.rows / 2)[1]
        across, down = _KM_PER_DEGREE * np.cos(np.radians(latitude)), _KM_PER_DEGREE
    width, height = grid.columns * np.hypot(a * across, c * down), grid.rows * np.hypot(b * across, d * down)
    return _Size(width, height, f"{width:.3g} by {height:.3g} km")


def _thinned(raster: Raster, shape: tuple[int, int]) -> np.ndarray:
    """The nearest pixels to a grid of that shape, read a strip at a time."""
    rows, columns = (
        ((np.arange(count) + 0.5) * side / count).astype(int) for count, side in zip(shape, raster.grid.shape)
    )
    height = max(_STRIP // raster.grid.columns, 1)
    parts = []
    for strip in np.unique(rows // height):
        own = rows[rows // height == strip]
        window = Window(int(own[0]), 0, int(own[-1] - own[0]) + 1, raster.grid.columns)
        parts.append(raster.read(window)[np.ix_(own - own[0], columns)])
    raster.close()
    return np.vstack(parts)


def _png(pixels: np.ndarray) -> str:
    data = np.round(pixels).astype(np.uint8).tobytes()
    buffer = QBuffer()
    QImage(data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888).save(buffer, "PNG")
    return base64.b64encode(bytes(buffer.data())).decode("ascii")


def _class_key(legend: Classes) -> str:
    rows = (f'<div><i style="background: {colour}"></i>{escape(label)}</div>' for _, colour, label in legend.entries)
    return f'<div class="key">{"".join(rows)}</div>'


def _ramp_key(scale: Scale) -> str:
    lowest, highest = scale.values[[0, -1]]
    shares = 100 * (scale.values - lowest) / (highest - lowest)
    stops = ", ".join(f"{colour} {share:.1f}%" for colour, share in zip(scale.colours, shares))
    bar = f'<b style="background: {scale.colours[-1]}; background: linear-gradient(to top, {stops})"></b>'
    return f'<div class="key">{escape(scale.label(highest))}{bar}{escape(scale.label(lowest))}</div>'
