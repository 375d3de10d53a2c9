"""Dates in file names, band names and tables."""

from __future__ import annotations

import datetime
import re

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED = rf"({'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_PATTERN = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)(?P<mark>[-_./]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)(?:\d{6})?"
    rf"|(?P<snap_day>\d\d?)[- ]?(?P<name>{_NAMED})[- ]?(?P<snap_year>\d{{4}}|\d\d))(?!\d)",
    re.IGNORECASE,
)
_FIRST_YEAR = 1978  # Seasat; two-digit years are taken as the hundred from here


def full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else _FIRST_YEAR + (year - _FIRST_YEAR) % 100


def make_date(year: int, month: int, day: int) -> datetime.date | None:
    try:
        return datetime.date(year, month, day) if _FIRST_YEAR <= year < _FIRST_YEAR + 100 else None
    except (ValueError, OverflowError):
        return None


def month_number(name: str) -> int | None:
    return _MONTHS.index(name[:3].lower()) + 1 if re.fullmatch(_NAMED, name, re.IGNORECASE) else None


def dates_in(text: str) -> list[datetime.date]:
    """The different dates spelt like 20200104, 2020-01-04 or 04Jan2020, in order of appearance."""
    dates = []
    for found in _PATTERN.finditer(text):
        if found["year"]:
            date = make_date(int(found["year"]), int(found["month"]), int(found["day"]))
        else:
            date = make_date(full_year(found["snap_year"]), month_number(found["name"]) or 0, int(found["snap_day"]))
        if date and date not in dates:
            dates.append(date)
    return dates


def first_date(text: str) -> datetime.date | None:
    return next(iter(dates_in(text)), None)
