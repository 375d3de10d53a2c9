"""What GMTSAR's .PRM headers, .LED orbits and baseline tables say of a scene."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.data.orbits import View, angles_of, closest_approach, perpendicular_baseline, view_at
from ..core.dates import dates_in, full_year, make_date
from ..core.errors import InsarError
from ..core.sensors import SPEED_OF_LIGHT
from ..rasters.tags import Tags
from ..rasters.text_files import MEGABYTE, read_text
from .folders import child
from .headers import Fields
from .product import incidence_on_sphere, polarisation_in, with_sensor

# By SC_identity. 5 stands for both ALOS missions, which the wavelength and bandwidth tell apart.
_MISSIONS = {1: "ERS-1", 2: "ERS-2", 3: "Radarsat-1", 4: "Envisat", 5: "ALOS", 6: "Envisat"}
_MISSIONS |= {7: "TerraSAR-X", 8: "COSMO-SkyMed", 9: "Radarsat-2", 10: "Sentinel-1"}
_ALOS, _SENTINEL_1 = 5, 10
_COUNTS_DAYS_FROM_0 = range(7, 11)  # the missions that GMTSAR reads with its XML library
_ALOS_2_LAUNCH = 2014
_DAY = 86_400  # s


def clock_date(clock: float, mission: int) -> datetime.date | None:
    """The date of YYYYDDD.fraction."""
    year, day = divmod(int(clock), 1000)
    start = make_date(full_year(f"{year:02}"), 1, 1)
    return start + datetime.timedelta(day - (mission not in _COUNTS_DAYS_FROM_0)) if start and day <= 366 else None


@dataclass(frozen=True)
class Scene:
    path: Path
    fields: Fields
    clock: float
    mission: int

    @classmethod
    def read(cls, path: Path) -> Scene:
        # Each step appends to the header, so a key's last value holds.
        lines = (line.partition("=") for line in reversed(read_text(path).split("\n")))
        fields = Fields(((key, value) for key, _, value in lines), path.name)
        return cls(path, fields, fields.needed("SC_clock_start"), int(fields.number("SC_identity") or 0))

    @classmethod
    def read_if_sound(cls, path: Path) -> Scene | None:
        with suppress(InsarError):
            return cls.read(path)
        return None

    def _named_date(self) -> datetime.date | None:
        counted = clock_date(self.clock, self.mission)
        named = dates_in(f"{self.path.name} {self.fields.text('input_file')}")
        return next((date for date in named if counted and abs((date - counted).days) <= 1), None)

    @property
    def date(self) -> datetime.date | None:
        return self._named_date() or clock_date(self.clock, self.mission)

    @property
    def is_date_sure(self) -> bool:
        """Whether the day's count is known to start at 0 or 1, or a name settles it."""
        return self.mission == _SENTINEL_1 or self._named_date() is not None

    @property
    def range_spacing(self) -> float | None:
        rate = self.fields.number("rng_samp_rate")
        return SPEED_OF_LIGHT / (2 * rate) if rate else None

    @property
    def slant_range(self) -> float | None:
        near, columns = self.fields.number("near_range"), self.fields.number("num_rng_bins")
        return near + self.range_spacing * columns / 2 if near and columns and self.range_spacing else None

    @property
    def look_side(self) -> str:
        return "left" if self.fields.text("lookdir").upper().startswith("L") else "right"

    def orbit(self) -> tuple[np.ndarray, np.ndarray]:
        """(seconds of the year, positions), from lines of year, day, second, position and velocity."""
        name = re.split(r"[\\/]", self.fields.text("led_file"))[-1]
        path = child(self.path.parent, name, self.path.stem + ".LED")
        with suppress(InsarError, ValueError):
            lines = read_text(path, 16 * MEGABYTE).split("\n") if path else []
            rows = np.array([words for line in lines if len(words := line.split()) == 9], float).reshape(-1, 9)
            return rows[:, 1] * _DAY + rows[:, 2], rows[:, 3:6]
        return np.empty(0), np.empty((0, 3))

    def view(self) -> View | None:
        """Of the scene's centre."""
        middle = (self.clock + (self.fields.number("SC_clock_stop") or self.clock)) / 2
        if self.slant_range is None:
            return None
        return view_at(*self.orbit(), middle % 1000 * _DAY, self.slant_range, self.look_side)


def scene_tags(scene: Scene) -> Tags:
    fields = scene.fields
    slope, length = fields.number("chirp_slope"), fields.number("pulse_dur")
    height, radius, speed, rate = map(fields.number, ("SC_height", "earth_radius", "SC_vel", "PRF"))
    tags = Tags(
        wavelength=fields.number("radar_wavelength"),
        range_bandwidth=abs(slope * length) / 1e6 if slope and length else None,
        range_spacing=scene.range_spacing,
        # SC_vel is the geometric mean of the speeds in orbit and on the ground.
        azimuth_spacing=speed / np.sqrt(1 + height / radius) / rate if speed and rate and height and radius else None,
        slant_range=scene.slant_range,
        incidence=incidence_on_sphere(height, radius, scene.slant_range),
        look_side=scene.look_side,
        polarisation=polarisation_in(f"{scene.path.name} {fields.text('input_file')}"),
    )
    view = scene.view()
    if view:
        tags = replace(tags, **angles_of(view)._asdict())
    is_second = scene.mission == _ALOS and scene.clock >= 1000 * _ALOS_2_LAUNCH
    return with_sensor(tags, "ALOS-2" if is_second else _MISSIONS.get(scene.mission, ""))


def baseline_between(reference: Scene, secondary: Scene, folder: Path) -> float | None:
    """GMTSAR's own value if it left one, or else from the orbits."""
    if reference.clock == secondary.clock:
        return 0.0
    saved = child(folder, "baseline.txt")  # the output of SAT_baseline
    if saved and child(folder, "corr_ll.grd", "corr.grd"):
        value = Fields.read(saved, "=").number("B_perpendicular")
        if value is not None:
            return value
    value = tabled_baseline(int(reference.clock), int(secondary.clock), folder)
    if value is not None:
        return value
    first = reference.view()
    second = first and closest_approach(*secondary.orbit(), first.target)
    # GMTSAR counts a baseline towards the look side as positive.
    sign = 1 if reference.look_side == "left" else -1
    return sign * perpendicular_baseline(first, second) if first and second else None


def tabled_baseline(reference: int, secondary: int, folder: Path) -> float | None:
    """Between two days as YYYYDDD. The columns are name, start time, days, parallel and perpendicular baseline."""
    places = [place for parent in (folder, *list(folder.parents)[:2]) for place in (parent, parent / "raw")]
    for table in filter(None, (child(place, "baseline_table.dat") for place in places)):
        rows = {}
        for line in read_text(table).split("\n"):
            with suppress(ValueError, IndexError, OverflowError):
                rows[int(float(line.split()[1]))] = float(line.split()[4])
        if reference in rows and secondary in rows and np.isfinite(rows[secondary] - rows[reference]):
            return rows[secondary] - rows[reference]
    return None
