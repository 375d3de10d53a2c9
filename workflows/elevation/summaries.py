"""What a fusion reports of each DEM, and of the control points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class InputSummary(NamedTuple):
    """What was found of one DEM. Lengths are in metres, and NaN is what could not be measured.

    Without a CRS, tilts are per 1000 pixels, and shifts and resolutions in pixels.

    Attributes
    ----------
    name : str
    offset : float
        By which it was lowered.
    tilt : (float, float)
        Per km towards east and north.
    shift : (float, float)
        Towards east and north.
    noise, atmosphere : float
        Standard deviations of its random error in waves shorter and longer than 16 pixels. In the paper's method
        they are the white and the smooth part of the fitted model.
    coverage : float
        Its share of the output's land.
    rejected : float
        The share of its own pixels that were blunders.
    resolution : float
        The width of the box mean that blurs as it does, if the sharpest DEM is as sharp as its pixels.
    missing_detail : float
        The RMS of the terrain that it lacks and the sharpest DEM has.
    total_error : float
        The RMS of noise, atmosphere and missing detail together.
    """

    name: str
    offset: float
    tilt: tuple[float, float]
    shift: tuple[float, float]
    noise: float
    atmosphere: float
    coverage: float
    rejected: float
    resolution: float = np.nan
    missing_detail: float = np.nan
    total_error: float = np.nan


class ControlSummary(NamedTuple):
    """How the result compares with the control points, each left out of the fit in turn with its neighbours.

    Attributes
    ----------
    name : str
    given, used, outliers : int
        Points in the layer, points that were fitted and judged, and points rejected as far from the rest.
    bias, rmse, nmad : float
        Of the result less the held-out points, in metres. NaN if all points lie together.
    input_rmse : list of float
        Each levelled DEM's at the points that it covers, in metres.
    """

    name: str
    given: int
    used: int
    outliers: int
    bias: float
    rmse: float
    nmad: float
    input_rmse: list[float]
