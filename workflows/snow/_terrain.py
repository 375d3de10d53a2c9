"""What a DEM says of each pixel: its slope, and whether the radar can see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.coherence.decomposition import layover_and_shadow, map_slope, radar_slope
from ...core.errors import InsarError, check_range
from ...core.numerics.gradients import pixel_differences
from ...core.numerics.sums import crop
from ...core.packages import require
from ...core.snow.visibility import REACH, overshadowed
from ...inputs.alignment import find_companion
from ...inputs.angles import open_incidence
from ...rasters.grid import Window
from ...rasters.ground import Ground, GroundSteps
from ...rasters.raster import Raster
from ...running.job import Job

FLAT = 0.05  # m per m, about 3 degrees
_ASSUMED_SPACING = 30.0  # m
_SHORE, _SHORE_PIXELS = 60.0, (2, 8)  # m over which a global DEM blurs a shore, and its bounds in pixels
_INCIDENCES = (2, 89)  # degrees


class Viewing(NamedTuple):
    """How the radar looks at the scene; None is unknown."""

    incidence: float | None = None  # degrees
    heading: float | None = None  # degrees clockwise from north
    look_side: str | None = None


@dataclass(frozen=True)
class _Geometry:
    incidence: Raster | float  # degrees
    heading: float | None  # radians; None in radar geometry
    look_side: str
    range_spacing: float


@dataclass(frozen=True)
class Terrain:
    dem: Raster
    steps: GroundSteps
    geometry: _Geometry | None

    @property
    def rasters(self) -> list[Raster]:
        incidence = self.geometry.incidence if self.geometry else None
        return [self.dem, incidence] if isinstance(incidence, Raster) else [self.dem]

    def least_slope(self, window: Window) -> np.ndarray:
        """The gentlest slope within a shore's width, in m per m. A void counts as flat: DEMs have them on water."""
        reach = int(np.clip(round(_SHORE / float(np.sqrt(self.steps.area))), *_SHORE_PIXELS))
        heights = self.dem.read(window.grown(reach + 1, reach + 1))
        slope = np.hypot(*self.steps.gradient(*pixel_differences(heights))).astype(np.float32)
        least = require("scipy.ndimage").minimum_filter(np.nan_to_num(slope, nan=np.inf), 2 * reach + 1)
        return np.where(np.isnan(crop(slope, (reach, reach))), 0, crop(least, (reach, reach)))

    def unseen(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """(slopes in layover or shadow, other ground that those lay over or shade)"""
        geometry, nowhere = self.geometry, np.zeros(window.shape, bool)
        if geometry is None:
            return nowhere, nowhere
        degrees = geometry.incidence.read(window) if isinstance(geometry.incidence, Raster) else geometry.incidence
        incidence = np.radians(degrees)
        if geometry.heading is None:
            per_column = pixel_differences(self.dem.read(window.grown(1, 1)))[0]
            slope = radar_slope(per_column, geometry.range_spacing, incidence)
            return np.logical_or(*layover_and_shadow(incidence - slope)), nowhere
        heights = self.dem.read(window.grown(REACH, REACH))
        gradient = self.steps.gradient(*pixel_differences(crop(heights, (REACH - 1, REACH - 1))))
        slope = map_slope(*gradient, geometry.heading, geometry.look_side)
        # A ramp that rises by one a row, or a column, has a slope of so many of them per metre.
        rows, columns = (
            float(np.tan(map_slope(*self.steps.gradient(*ramp), geometry.heading, geometry.look_side)))
            for ramp in np.array([(0.0, 1.0), (1.0, 0.0)])
        )
        return np.logical_or(*layover_and_shadow(incidence - slope)), overshadowed(heights, (rows, columns), incidence)


def check_viewing(typed: Viewing) -> None:
    if typed.incidence is not None:
        check_range("The incidence angle", typed.incidence, *_INCIDENCES, "degrees")
    check_range("The heading", typed.heading or 0, -360, 360, "degrees")
    if typed.look_side not in (None, "right", "left"):
        raise InsarError(f"The look side is '{typed.look_side}'. Give 'right' or 'left'.")


def open_terrain(dem: Raster, main: Raster, typed: Viewing | None, job: Job) -> Terrain:
    """`dem` is on the grid of `main`, whose tags give what was not typed. None leaves layover and shadow unmarked."""
    if main.grid.is_map:
        steps = Ground(main.grid).centre()
    else:
        across, down = main.tags.range_spacing or _ASSUMED_SPACING, main.tags.azimuth_spacing or _ASSUMED_SPACING
        steps = GroundSteps(*np.array([across / np.sin(np.radians(main.tags.incidence or 90)), 0, 0, -down]))
    return Terrain(dem, steps, None if typed is None else _geometry(main, typed, job))


def _geometry(main: Raster, typed: Viewing, job: Job) -> _Geometry | None:
    tags = main.tags
    incidence: Raster | float | None = typed.incidence or _companion_incidence(main, job) or tags.incidence
    heading = tags.heading if typed.heading is None else typed.heading
    second, value = ("heading", heading) if main.grid.is_map else ("slant-range pixel spacing", tags.range_spacing)
    if incidence is None or value is None:
        unknown = [name for name, one in (("incidence angle", incidence), (second, value)) if one is None]
        can_type = main.grid.is_map or value is not None
        remedy = f"Type {'them' if len(unknown) > 1 else 'it'}" if can_type else "Open it with 'Import SAR product'"
        (job.info if typed == Viewing() else job.warn)(
            f"Layover and shadow are not marked, since '{main.name}' does not give its {' or '.join(unknown)}. "
            f"{remedy}, or give a layover and shadow map as the mask."
        )
        return None
    side = typed.look_side or tags.look_side or "right"
    angle = f"from '{incidence.name}'" if isinstance(incidence, Raster) else f"of {incidence:g} degrees"
    if not main.grid.is_map:
        job.info(f"Layover and shadow are found for an incidence {angle}, with range growing to the right.")
        return _Geometry(incidence, None, side, value)
    job.info(f"Layover and shadow are found for an incidence {angle} and a heading of {value:g}, looking {side}.")
    return _Geometry(incidence, float(np.radians(value)), side, 0)


def _companion_incidence(main: Raster, job: Job) -> Raster | None:
    path = find_companion(main, main.tags.incidence_raster)
    try:
        return None if path is None else open_incidence(path, main, job)
    except InsarError as error:
        job.info(f"The incidence raster that the tags of '{main.name}' name is left out. {error}")
        return None
