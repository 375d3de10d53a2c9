"""Viewing geometry and perpendicular baselines from orbit state vectors."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

# WGS 84
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
# Over a minute or two, such a polynomial follows a low orbit to a millimetre.
_FITTED_VECTORS, _DEGREE = 10, 6
_MIN_VECTORS = 4
_NEWTON_STEPS = 8


class View(NamedTuple):
    """A sensor as it passes a target, in Earth-centred, Earth-fixed coordinates.

    Attributes
    ----------
    position, velocity, target : ndarray
        (3,), in m, m/s and m.
    """

    position: np.ndarray
    velocity: np.ndarray
    target: np.ndarray


class Angles(NamedTuple):
    """A view as seen from its target.

    Attributes
    ----------
    slant_range : float
        m.
    incidence : float
        Degrees from the ellipsoid's normal.
    heading : float
        Degrees clockwise from north, at right angles to the look direction.
    """

    slant_range: float
    incidence: float
    heading: float


def earth_fixed(longitude: float, latitude: float) -> np.ndarray:
    """Place a point on the WGS 84 ellipsoid.

    Parameters
    ----------
    longitude, latitude : float
        Degrees.

    Returns
    -------
    ndarray
        (3,), Earth-centred and Earth-fixed, in m.
    """
    east, north = math.radians(longitude), math.radians(latitude)
    radius = _EQUATORIAL_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(north) ** 2)
    around = radius * math.cos(north)
    return np.array(
        [around * math.cos(east), around * math.sin(east), radius * (1 - _ECCENTRICITY_SQUARED) * math.sin(north)]
    )


def _fitted(times: np.ndarray, positions: np.ndarray, around: float) -> tuple[np.ndarray, float]:
    """(coefficients in the time from `around`, the unit of that time in seconds)"""
    nearest = np.argsort(np.abs(times - around))[:_FITTED_VECTORS]
    unit = float(np.ptp(times[nearest]))
    return polynomial.polyfit(
        (times[nearest] - around) / unit, positions[nearest], min(_DEGREE, len(nearest) - 1)
    ), unit


def _is_usable(times: np.ndarray, positions: np.ndarray) -> bool:
    if len(times) < _MIN_VECTORS or positions.shape != (len(times), 3):
        return False
    return bool(np.isfinite(positions).all() and (np.diff(times) > 0).all())


def closest_approach(times: np.ndarray, positions: np.ndarray, target: np.ndarray) -> View | None:
    """Find where an orbit sees a target at zero Doppler.

    Parameters
    ----------
    times : ndarray
        (n,), in s, ascending.
    positions : ndarray
        (n, 3), Earth-centred and Earth-fixed, in m.
    target : ndarray
        (3,), likewise.

    Returns
    -------
    View or None
        None if there are under four state vectors, or they do not reach that far.
    """
    if not _is_usable(times, positions):
        return None
    nearest = float(times[np.linalg.norm(positions - target, axis=1).argmin()])
    path, unit = _fitted(times, positions, nearest)
    moment = 0.0
    for _ in range(_NEWTON_STEPS):
        position, velocity, acceleration = np.array(
            [polynomial.polyval(moment, polynomial.polyder(path, n)) for n in range(3)]
        )
        slope = velocity @ velocity + (position - target) @ acceleration
        if not slope > 0:
            return None
        moment -= (position - target) @ velocity / slope
    return View(position, velocity / unit, target) if times[0] <= nearest + moment * unit <= times[-1] else None


def view_at(times: np.ndarray, positions: np.ndarray, time: float, slant_range: float, look_side: str) -> View | None:
    """Find the point on the ellipsoid that is seen at zero Doppler, at some time and range.

    Parameters
    ----------
    times, positions : ndarray
        As for `closest_approach`.
    time : float
        s.
    slant_range : float
        m.
    look_side : {"right", "left"}
        Of the flight direction.

    Returns
    -------
    View or None
        None if the orbit does not cover that time, or the range does not reach the ground.
    """
    if not (_is_usable(times, positions) and times[0] <= time <= times[-1]):
        return None
    path, unit = _fitted(times, positions, time)
    position, velocity = path[0], path[1] / unit
    right = _unit(np.cross(velocity, position))
    down = _unit(np.cross(velocity, right))
    target, distance = position, np.linalg.norm(position)
    for _ in range(_NEWTON_STEPS):  # the Earth's radius is that at the target
        radius = _EQUATORIAL_RADIUS / np.linalg.norm(_unit(target) / [1, 1, math.sqrt(1 - _ECCENTRICITY_SQUARED)])
        cosine = (distance**2 + slant_range**2 - radius**2) / (2 * slant_range * -(position @ down))
        if not 0 < cosine < 1:
            return None
        sideways = math.sqrt(1 - cosine**2) * (-1 if look_side == "left" else 1)
        target = position + slant_range * (cosine * down + sideways * right)
    return View(position, velocity, target)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)


def angles_of(view: View) -> Angles:
    """Describe a view from the ground.

    Parameters
    ----------
    view : View
        Its target lies on the ellipsoid.

    Returns
    -------
    Angles
        The slant range, incidence and heading.
    """
    up = _unit(view.target / [1, 1, 1 - _ECCENTRICITY_SQUARED])
    east = _unit(np.cross([0, 0, 1], up))
    sight = view.position - view.target
    along = np.cross(sight, up)
    along *= np.sign(along @ view.velocity)
    heading = math.degrees(math.atan2(along @ east, along @ np.cross(up, east))) % 360
    return Angles(float(np.linalg.norm(sight)), math.degrees(math.acos(_unit(sight) @ up)), heading)


def perpendicular_baseline(reference: View, secondary: View) -> float:
    """Project the offset between two views of one target across the line of sight and the track.

    Parameters
    ----------
    reference, secondary : View
        Of the same target.

    Returns
    -------
    float
        m, along velocity x line of sight, which is the sign that ISCE gives it.
    """
    across = _unit(np.cross(reference.velocity, reference.target - reference.position))
    return float((secondary.position - reference.position) @ across)
