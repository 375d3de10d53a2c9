"""What names, band descriptions and declared units say about a raster's values."""

from __future__ import annotations

import re

from .tags import Kind

CO_POLARISED, CROSS_POLARISED = ("VV", "HH"), ("VH", "HV")
METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "km": 1000.0, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_UNITS = {
    "m": r"m|met(er|re)s?",
    "us-ft": r"us[ _-]?(survey[ _]?)?(ft|foot|feet)|(ft|foot|feet)[ _(]*us\)?|survey[ _]f(oo|ee)?t",
    "ft": r"(international[ _])?(ft|foot|feet)",
    "km": r"km|kilomet(er|re)s?",
    "dm": r"dm|decimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
    "dB": r"(intensity[ _])?(db|decibels?)",
    "%": r"%|per ?cent(age)?|pct",
    "rad": r"rad(ians?)?",
    "deg": r"°|deg(rees?)?",
}
# In order of precedence: "unwrapped_phase" is no plain phase, and "dem_error" no DEM.
_WORDS = {
    Kind.COHERENCE: r"coh|coherence|cor|corr|correlation|cc|phsig",
    Kind.HEIGHT_ERROR: r"hem|err|errors?|uncertainty|std|stddev",
    Kind.UNWRAPPED_PHASE: r"unw|unwrapped",
    Kind.DEFORMATION: r"disp|displacement|deformation",
    Kind.PHASE: r"phase|pha",
    Kind.INCIDENCE: r"inc|incidence|incident|angle|theta|lia",
    Kind.HEIGHT: r"dem|dsm|dtm|hgt|height|elevation",
    Kind.LATITUDE: r"lat|latitude",
    Kind.LONGITUDE: r"lon|longitude",
    Kind.AMPLITUDE: r"amp|ampl|amplitude|mag|magnitude",
    Kind.INTENSITY: r"intensity|power|pwr|mli|rmli|sigma|gamma|beta|backscatter",
    Kind.LAND_COVER: r"mask|conncomp|lsmap",
}


def words_in(text: str) -> list[str]:
    """Lower-case runs of letters, also from names like "coherenceMagnitude"."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower())


def unit_named(text: str) -> str | None:
    """The short name of a unit, however it is spelt."""
    return next((unit for unit, spelling in _UNITS.items() if re.fullmatch(spelling, text.strip().lower())), None)


def kind_named(text: str) -> Kind | None:
    words = words_in(text)
    return next((kind for kind, pattern in _WORDS.items() if any(re.fullmatch(pattern, word) for word in words)), None)


def polarisation_named(text: str) -> str | None:
    found = {word.upper() for word in words_in(text)} & {*CO_POLARISED, *CROSS_POLARISED}
    return found.pop() if len(found) == 1 else None
