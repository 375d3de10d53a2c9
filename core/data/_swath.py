"""The middle of the sample landscape in radar geometry: rows along the track, and columns to its right."""

from __future__ import annotations

import numpy as np

from .sample_scene import HEADING

_SHARE = 0.8  # of the scene's side, so that the turned square stays inside it


def flown_shape(size: int) -> tuple[int, int]:
    return int(_SHARE * size), int(_SHARE * size)


def flown_places(size: int, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(columns, rows) on the map's grid of positions in the radar image."""
    along, across = rows - flown_shape(size)[0] / 2, columns - flown_shape(size)[1] / 2
    sine, cosine = np.sin(np.radians(HEADING)), np.cos(np.radians(HEADING))
    return size / 2 + along * sine + across * cosine, size / 2 - along * cosine + across * sine


def as_flown(values: np.ndarray) -> np.ndarray:
    """The nearest pixels of a square map."""
    rows, columns = np.indices(flown_shape(len(values))) + 0.5
    columns, rows = flown_places(len(values), columns, rows)
    return values[rows.astype(int), columns.astype(int)]
