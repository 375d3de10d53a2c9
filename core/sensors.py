"""Sensor presets: nominal values, used where neither the user nor the product gives one."""

from __future__ import annotations

from typing import NamedTuple

from .errors import InsarError

SPEED_OF_LIGHT = 299_792_458.0


class Sensor(NamedTuple):
    """A radar mode's nominal values.

    Attributes
    ----------
    name
        As dialogs and tags spell it.
    wavelength, slant_range, azimuth_spacing
        In metres; the range is at mid swath, and the spacing is between SLC lines.
    range_bandwidth, range_sampling
        In MHz.
    azimuth_bandwidth
        In Hz.
    incidence
        In degrees, at mid swath.
    nesz
        Noise-equivalent sigma nought, in dB.
    range_weighting, azimuth_weighting
        Hamming coefficients; 1 is none.
    look_side
        "right" or "left".
    """

    name: str
    wavelength: float
    range_bandwidth: float
    range_sampling: float
    azimuth_bandwidth: float
    incidence: float
    slant_range: float
    nesz: float
    range_weighting: float
    azimuth_weighting: float
    azimuth_spacing: float
    look_side: str = "right"

    @property
    def range_spacing(self) -> float:
        """Slant-range pixel spacing of the SLC, in metres."""
        return SPEED_OF_LIGHT / (2e6 * self.range_sampling)


# Models store a position in this list, so new sensors go at its end.
SENSORS = (
    Sensor("ERS-1/2", 0.056565, 15.55, 18.9625, 1378, 23, 850e3, -22.5, 0.75, 0.75, 4.0),
    Sensor("Envisat IS2", 0.056236, 16.0, 19.20768, 1316, 23, 850e3, -21, 0.75, 0.75, 4.0),
    Sensor("Sentinel-1 IW1", 0.05546576, 56.5, 64.345238, 327, 34.0, 825e3, -24.3, 0.75, 0.70, 13.9),
    Sensor("Sentinel-1 IW2", 0.05546576, 48.3, 64.345238, 313, 39.4, 875e3, -26.2, 0.75, 0.75, 13.9),
    Sensor("Sentinel-1 IW3", 0.05546576, 42.79, 64.345238, 314, 44.0, 930e3, -28.3, 0.75, 0.75, 13.9),
    Sensor("ALOS PALSAR FBS", 0.236057, 28, 32, 1700, 38.7, 870e3, -23, 1, 1, 3.2),
    Sensor("ALOS PALSAR FBD", 0.236057, 14, 16, 1700, 38.7, 870e3, -25, 1, 1, 3.2),
    Sensor("ALOS-2 ultrafine", 0.2384, 84, 104.79, 1515, 37.5, 790e3, -24, 1, 1, 3.4),
    Sensor("ALOS-2 high-sensitive", 0.2384, 42, 52.40, 1515, 37.5, 790e3, -28, 1, 1, 3.4),
    Sensor("ALOS-2 fine", 0.2384, 28, 34.93, 1515, 37.5, 790e3, -26, 1, 1, 3.4),
    Sensor("TerraSAR-X stripmap 100 MHz", 0.0310666, 100, 109.89, 2765, 35, 620e3, -22, 0.6, 0.6, 1.9),
    Sensor("TerraSAR-X stripmap 150 MHz", 0.0310666, 150, 164.83, 2765, 30, 586e3, -22, 0.6, 0.6, 2.0),
    Sensor("Radarsat-2 ultrafine", 0.055466, 78.16, 112.68, 2308, 37, 980e3, -20, 1, 1, 1.8),
    Sensor("NISAR L 20 MHz", 0.2385, 20, 24, 1200, 41, 970e3, -25, 1, 1, 4.5, "left"),
    Sensor("NISAR L 40 MHz", 0.2385, 40, 48, 1200, 41, 970e3, -25, 1, 1, 4.5, "left"),
)


def find_sensor(name: str | None) -> Sensor | None:
    """Look up a preset.

    Parameters
    ----------
    name
        Its name, in any letter case.

    Returns
    -------
    Sensor or None
    """
    wanted = (name or "").strip().casefold()
    return next((sensor for sensor in SENSORS if sensor.name.casefold() == wanted), None)


def sensor_named(name: str) -> Sensor:
    """Look up a preset that must exist.

    Parameters
    ----------
    name
        Its name, in any letter case.

    Returns
    -------
    Sensor
    """
    sensor = find_sensor(name)
    if sensor is None:
        names = ", ".join(known.name for known in SENSORS)
        raise InsarError(f"There is no sensor preset '{name}'. Choose one of: {names}.")
    return sensor
