"""What an ISCE2 run records apart from its rasters: radar parameters, dates and baselines."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import dates_in, first_date, short_dates_in
from ..core.sensors import SENSORS
from ..rasters.tags import Tags
from ..rasters.text_files import read_text
from ._header_cache import while_unchanged
from ._isce_images import ALOS_NAME, property_fields
from .folders import child, matching, upwards
from .headers import LARGE_HEADER, Fields, read_xml
from .product import count_of, polarisation_in, with_sensor

REFERENCE, SECONDARY = ("reference", "master"), ("secondary", "slave")
RUN_LOGS = ("topsProc.xml", "stripmapProc.xml", "insarProc.xml")
_ORBIT_PERIOD = datetime.timedelta(minutes=99)  # Sentinel-1's
_SAMPLING_TOLERANCE = 0.01


@while_unchanged
def _properties(path: Path) -> Fields:
    """The first value of each property, which in a subswath's file is its first burst's."""
    return property_fields(read_xml(path).find("property"), path.name)


def _subswaths(binary: Path, role: tuple[str, ...]) -> dict[str, Fields]:
    paths = matching(upwards(binary, *role, *(name + "dir" for name in role)), r"^IW\d\.xml$")
    found = {path.stem.upper(): _properties(path) for path in paths}
    own = binary.parent.name.upper()
    return {own: found[own]} if own in found else found


def _frame(binary: Path, role: tuple[str, ...]) -> Fields | None:
    """stripmapApp's description of an image."""
    path = upwards(binary, *(f"{name}_slc{ending}.xml" for ending in ("_crop", "") for name in role))
    return _properties(path) if path else None


def date_of(binary: Path, role: tuple[str, ...]) -> datetime.date | None:
    """When the run's reference or secondary was acquired."""
    header = next(iter(_subswaths(binary, role).values()), None) or _frame(binary, role)
    if header:
        return first_date(header.text("sensing start"))
    node = re.search(rf"<({'|'.join(role)})>.*?<ascendingnodetime>([-\d]{{10}} \d\d:\d\d)", _log(binary), re.DOTALL)
    crossing = node and datetime.datetime.fromisoformat(node[2])
    # The image follows the ascending node by up to one orbit, so near midnight its day is unknown.
    return crossing.date() if crossing and (crossing + _ORBIT_PERIOD).date() == crossing.date() else None


def _log(binary: Path) -> str:
    path = upwards(binary, *RUN_LOGS)
    return read_text(path, LARGE_HEADER) if path else ""


def is_tops(binary: Path) -> bool:
    return bool(_subswaths(binary, REFERENCE) or upwards(binary, RUN_LOGS[0]))


def radar_tags(binary: Path, tags: Tags) -> Tags | None:
    """`tags` with the reference's parameters, and its spacing at one look. None if the run describes no sensor."""
    if subswaths := _subswaths(binary, REFERENCE):
        bursts = list(subswaths.values())
        track = count_of(bursts[0].number("track number"))
        tags = replace(_image_tags(tags, bursts[0], bursts[-1]), track=str(track) if track else None)
        return with_sensor(tags, "Sentinel-1", " ".join(subswaths))
    if frame := _frame(binary, REFERENCE):
        slope, length = frame.number("chirp slope"), frame.number("pulse length")
        tags = replace(
            _image_tags(tags, frame, frame), range_bandwidth=abs(slope * length) / 1e6 if slope and length else None
        )
        return with_sensor(tags, frame.text("mission"))
    if alos := ALOS_NAME.search(binary.name):
        return _alos_tags(binary, alos[0], tags)
    return with_sensor(tags, "Sentinel-1") if is_tops(binary) else None


def _image_tags(tags: Tags, near: Fields, far: Fields) -> Tags:
    spacing, samples = near.number("range pixel size"), far.number("number of samples")
    first, last = near.number("starting range"), far.number("starting range")
    return replace(
        tags,
        wavelength=near.number("radar wavelength"),
        range_spacing=spacing,
        slant_range=(first + last + spacing * samples) / 2 if first and last and spacing and samples else None,
        polarisation=polarisation_in(near.text("polarization")),
    )


def _alos_tags(binary: Path, name: str, tags: Tags) -> Tags | None:
    path = upwards(binary, *(f"{date:%y%m%d}.track.xml" for date in short_dates_in(name)))
    if path is None:
        return None
    track = _properties(path)
    side, sampling = track.text("pointing direction").lower(), track.number("range sampling rate", times=1e-6) or 0
    modes = [
        sensor.name
        for sensor in SENSORS
        if sensor.name.startswith("ALOS-2") and abs(sampling / sensor.range_sampling - 1) < _SAMPLING_TOLERANCE
    ]
    return replace(
        tags,
        sensor=modes[0] if modes else "ALOS-2",
        wavelength=track.number("radar wavelength"),
        look_side=side if side in ("left", "right") else None,
    )


def pair_baseline(binary: Path) -> float | None:
    """The mean of what topsApp logs for each subswath's ends, or stripmapApp for the scene's."""
    own = binary.parent.name if re.fullmatch(r"IW\d", binary.parent.name) else r"IW\d"
    pattern = rf"<(?:IW-{own[2:]}_Bperp_at_midrange\w+|perp_baseline_(?:top|bottom))>([^<]*)<"
    return _mean(re.findall(pattern, _log(binary)), "the run's log")


def stack_baseline(binary: Path, date: datetime.date) -> tuple[datetime.date, float] | None:
    """(the stack's reference, that date's perpendicular baseline to it)"""
    # merged/baselines holds grids, so every such folder above the raster is tried.
    for folder in filter(None, (child(parent, "baselines") for parent in list(binary.parents)[:5])):
        for entry in matching(folder, f"{date:%Y%m%d}"):
            dates, text = dates_in(entry.name), child(entry, entry.name + ".txt") if entry.is_dir() else entry
            if len(dates) == 2 and text and text.suffix.lower() == ".txt":
                pattern = r"(?:bperp \(average\)|perp_baseline_(?:top|bottom))[\s:=]+(\S+)"
                value = _mean(re.findall(pattern, read_text(text), re.IGNORECASE), text.name)
                if value is not None:
                    return dates[0], 0.0 if date == dates[0] else value
    return None


def _mean(values: list[str], file: str) -> float | None:
    return float(np.mean([Fields([("Bperp", value)], file).needed("Bperp") for value in values])) if values else None
