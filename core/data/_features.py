"""The sample landscape's lines and parcels. Places are (row, column), as shares of the scene's side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..packages import require

Course = Sequence[tuple[float, float]]

RIVER: Course = (
    (0.72, 0.30), (0.74, 0.39), (0.80, 0.43), (0.83, 0.47), (0.80, 0.51), (0.75, 0.53), (0.745, 0.58), (0.775, 0.63),
    (0.76, 0.68), (0.70, 0.72), (0.67, 0.77), (0.70, 0.82), (0.75, 0.85), (0.76, 0.90), (0.72, 0.94), (0.73, 1.02),
)  # fmt: skip
INFLOW: Course = ((0.95, -0.02), (0.91, 0.03), (0.93, 0.08), (0.89, 0.12), (0.84, 0.11), (0.81, 0.16), (0.76, 0.22))
ROADS: Sequence[Course] = (
    # Along the valley, south of the lake
    ((1.02, 0.12), (0.93, 0.25), (0.90, 0.42), (0.86, 0.54), (0.82, 0.64), (0.85, 0.80), (0.86, 1.02)),
    # Over the river and up to the pass, in hairpins
    (
        (1.02, 0.68), (0.88, 0.645), (0.76, 0.61), (0.64, 0.58), (0.54, 0.55), (0.47, 0.60), (0.44, 0.66),
        (0.41, 0.64), (0.40, 0.54), (0.37, 0.50), (0.34, 0.55), (0.32, 0.62), (0.28, 0.60), (0.24, 0.50),
        (0.14, 0.46), (0.06, 0.50), (-0.02, 0.48),
    ),
    # North of the lake
    ((0.58, -0.02), (0.55, 0.12), (0.54, 0.28), (0.60, 0.43), (0.69, 0.52), (0.70, 0.64), (0.62, 0.76), (0.58, 1.02)),
)  # fmt: skip
VILLAGES = ((0.545, 0.20, 0.022), (0.915, 0.33, 0.026), (0.595, 0.88, 0.022))  # row, column, radius


def distance_to(courses: Sequence[Course], size: int) -> np.ndarray:
    """(size, size) distances in pixels to the nearest of the smooth curves through those places."""
    is_off = np.ones((size, size), bool)
    for course in courses:
        curve = require("scipy.interpolate").CubicSpline(np.linspace(0, 1, len(course)), course)
        points = np.floor(size * curve(np.linspace(0, 1, 12 * size))).astype(int)
        is_off[tuple(points[((points >= 0) & (points < size)).all(axis=1)].T)] = False
    return require("scipy.ndimage").distance_transform_edt(is_off).astype(np.float32)


def turned(size: int, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's position, in pixels, along two axes that are turned from the grid's."""
    row, column = (axis.astype(np.float32) for axis in np.ogrid[:size, :size])
    cosine, sine = float(np.cos(np.radians(degrees))), float(np.sin(np.radians(degrees)))
    return cosine * row + sine * column, cosine * column - sine * row


def parcels(rng: np.random.Generator, along: np.ndarray, across: np.ndarray, side: float) -> np.ndarray:
    """One standard normal value, within +-2, for each of rows of rectangles that are laid like uneven bricks."""
    strip = ((along - along.min()) // side).astype(int)
    strips = int(strip.max()) + 1
    lengths, starts = side * rng.uniform(0.6, 1.7, strips), side * rng.random(strips)
    number = ((across - across.min() + starts[strip]) // lengths[strip]).astype(int)
    return np.clip(rng.standard_normal((strips, int(number.max()) + 1), np.float32), -2, 2)[strip, number]
