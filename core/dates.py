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
_DIGITS = re.compile(r"(?<!\d)(\d\d|\d{4})(\d\d)(\d\d)(?!\d)")
_FIRST_YEAR = 1978  # Seasat; two-digit years are taken as the hundred from here


def full_year(digits: str) -> int:
    """Give a year its century.

    Parameters
    ----------
    digits : str
        Two or four digits.

    Returns
    -------
    int
        The year; from 1978 to 2077 for two digits.
    """
    year = int(digits)
    return year if len(digits) > 2 else _FIRST_YEAR + (year - _FIRST_YEAR) % 100


def make_date(year: int, month: int, day: int) -> datetime.date | None:
    """Make a date on which a radar satellite could have flown.

    Parameters
    ----------
    year, month, day : int
        With January as 1.

    Returns
    -------
    datetime.date or None
        None if there is no such day from 1978 to 2077.
    """
    try:
        return datetime.date(year, month, day) if _FIRST_YEAR <= year < _FIRST_YEAR + 100 else None
    except (ValueError, OverflowError):
        return None


def month_number(name: str) -> int | None:
    """Look up a month by its English name.

    Parameters
    ----------
    name : str
        In full or abbreviated, in any letter case.

    Returns
    -------
    int or None
        From 1 to 12, or None for any other word.
    """
    return _MONTHS.index(name[:3].lower()) + 1 if re.fullmatch(_NAMED, name, re.IGNORECASE) else None


def dates_in(text: str, *, day_first: bool = False) -> list[datetime.date]:
    """Find the dates spelt like 20200104, 2020-01-04 or 04Jan2020.

    Parameters
    ----------
    text : str
        A name, or a header's value.
    day_first : bool
        Whether the format is known to put the day first, as SNAP does. Only then is 04Jan20 read: a WorldView name
        spells 2 April 2014 as 14APR02.

    Returns
    -------
    list of datetime.date
        The different dates, in order of appearance.
    """
    dates = []
    for found in _PATTERN.finditer(text):
        if found["year"]:
            dates.append(make_date(int(found["year"]), int(found["month"]), int(found["day"])))
        elif day_first or len(found["snap_year"]) > 2:
            year, month = full_year(found["snap_year"]), month_number(found["name"]) or 0
            dates.append(make_date(year, month, int(found["snap_day"])))
    return list(dict.fromkeys(filter(None, dates)))


def short_dates_in(text: str) -> list[datetime.date]:
    """Find the dates spelt like 200104 or 20200104, in a format that is known to put the year first.

    Parameters
    ----------
    text : str
        A name or value from ROI_PAC, or from ISCE2's ALOS-2 tools. Elsewhere six digits may be a time or an orbit.

    Returns
    -------
    list of datetime.date
        The different dates, in order of appearance.
    """
    dates = (make_date(full_year(year), int(month), int(day)) for year, month, day in _DIGITS.findall(text))
    return list(dict.fromkeys(filter(None, dates)))


def first_date(text: str) -> datetime.date | None:
    """Find the first date that `dates_in` reads.

    Parameters
    ----------
    text : str
        A name, or a header's value.

    Returns
    -------
    datetime.date or None
        None if there is none.
    """
    return next(iter(dates_in(text)), None)
