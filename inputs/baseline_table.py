"""Tables of perpendicular baselines and Doppler centroids by date: LiCSAR's, or any CSV or table layer."""

from __future__ import annotations

import csv
import datetime
import math
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Union

from ..core.dates import dates_in, full_year, make_date, month_number
from ..core.errors import InsarError
from ..rasters.source import FilePath
from ..rasters.text_files import MEGABYTE, read_text

MAX_ROWS = 20_000
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_SERIAL_DAYS = (28_000, 66_000)  # 1976 to 2080
_DATE = r"date|datum|fecha|day\b|acqui|time|epoch|scene|secondary|slave|日期|时间"
_NOT_THE_DATE = r"ref|master|primary|base|temp|span|days"
_BASELINE = r"perp|base ?line|^bp\b|^b$|^bn\b|基线"
_NOT_THE_BASELINE = r"temp|time|day|par(?!t)|时间"
_DOPPLER = r"doppler|centroid|\b[df]{0,2} ?dc\b|\bf ?dop|多普勒"
_NOT_THE_DOPPLER = r"band ?width|\bbw\b|rate|ambig|coh|overlap"
_OTHER_DATE = r"ref|master|primary|\b(?:date|d|t|day|acq\w*) ?1\b|first|start|from"
_METRES = {"km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
_HERTZ = {"khz": 1000.0}
_UNCONVERTIBLE = r"\b(?:prf|rad|deg|degrees|percent|critical|mhz)\b"


class Entry(NamedTuple):
    """One date's row of a baseline table.

    Attributes
    ----------
    baseline
        Perpendicular, in metres, from the table's origin.
    doppler
        The centroid in Hz, if the table has one.
    """

    baseline: float
    doppler: float | None


class Table(NamedTuple):
    """A table that is already split into cells.

    Attributes
    ----------
    name
        What messages call it.
    rows
        Cells as text. Column names, if there are any, are a row like the others.
    """

    name: str
    rows: Sequence[Sequence[str]]


TableLike = Union[FilePath, Table]


class _Columns(NamedTuple):
    date: int
    baseline: int
    doppler: int | None = None
    reference: int | None = None  # the date whose baseline is 0
    metres_per_unit: float = 1
    hertz_per_unit: float = 1


def read_baselines(source: TableLike, known: Sequence[datetime.date] = ()) -> dict[datetime.date, Entry]:
    """Read a table with one row per date, however it was saved.

    Parameters
    ----------
    source
        A text file or a `Table`.
    known
        The dates expected, which settle whether 03/04/2020 is in March or April.

    Returns
    -------
    dict
        An `Entry` by date.
    """
    table = source if isinstance(source, Table) else _read_file(Path(os.fspath(source)))
    label = f"The baseline table '{table.name}'"
    if len(table.rows) > MAX_ROWS:
        raise InsarError(f"{label} has over {MAX_ROWS:,} rows. Give one row per date.")
    rows = [(line, [_tidy(cell) for cell in row]) for line, row in enumerate(table.rows, start=1)]
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2 and not _has_date([row for _, row in rows]):
        raise InsarError(f"{label} is empty. Give it one row per date.")
    if sum(any(len(dates_in(cell)) == 2 for cell in row) for _, row in rows) > max(len(rows) / 2, 1):
        raise InsarError(
            f"{label} is a table of pairs. Give one row per date, with all baselines against one reference."
        )
    start, columns = _find_columns([row for _, row in rows], label)
    # Notes and totals below the data have no date.
    rows = [
        (line, row)
        for line, row in rows[start:]
        if re.search(r"\d", _cell(row, columns.date)) and not row[0].startswith("#")
    ]
    dates = _dates([(line, _cell(row, columns.date)) for line, row in rows], known, label)
    baselines = _numbers(rows, columns.baseline, label)
    dopplers = [None] * len(rows) if columns.doppler is None else _numbers(rows, columns.doppler, label)
    references: set[datetime.date] = set()
    if columns.reference is not None:
        references = set(_dates([(line, _cell(row, columns.reference)) for line, row in rows], known, label))
    if len(references) > 1:
        raise InsarError(
            f"{label} is a table of pairs: it has several reference dates. Give one row per date, with every "
            "baseline against the same reference."
        )
    entries: dict[datetime.date, Entry] = {}
    for (line, _), date, baseline, doppler in zip(rows, dates, baselines, dopplers):
        if baseline is None:
            continue
        entry = Entry(baseline * columns.metres_per_unit, doppler and doppler * columns.hertz_per_unit)
        if entries.setdefault(date, entry) != entry:
            raise InsarError(
                f"{label} gives {date} a second, different value in line {line}. Give "
                f"one row per date, against one reference."
            )
    for reference in references:
        entries.setdefault(reference, Entry(0.0, None if columns.doppler is None else 0.0))
    if not entries:
        raise InsarError(f"{label} has no row with a date and a baseline. Check that it is the right file.")
    return entries


def _read_file(path: Path) -> Table:
    lines = read_text(path, 8 * MEGABYTE).replace("\0", "").split("\n")
    data = [line for line in lines if re.search(r"\d\d", line)]
    # A comma comes last, since it may be the decimal mark.
    for separator in "\t;|,":
        is_decimal = separator == "," and all(
            len(line.split()) > 1 and not re.search(r"\D,|,\D|\d{8},", line) for line in data
        )
        if 2 * sum(separator in line for line in data) > len(data) and not (is_decimal and ":" not in data[-1]):
            try:
                return Table(path.name, list(csv.reader(lines, delimiter=separator, skipinitialspace=True)))
            except csv.Error as error:
                raise InsarError(
                    f"The baseline table '{path.name}' is not valid CSV ({error}). Save it again."
                ) from error
    return Table(
        path.name,
        [re.sub(r" +([(\[])", r"\1", line.lstrip("# ") if "date" in line.lower() else line).split() for line in lines],
    )


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return re.sub("[\u200b\ufeff]", "", text).strip().lstrip("=").strip("\"'").strip()


def _cell(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _find_columns(rows: list[list[str]], label: str) -> tuple[int, _Columns]:
    """(the first row of data, the columns)"""
    for number, row in enumerate(rows):
        names = [re.sub(r"[_\W]+", " ", cell).strip().lower() for cell in row]
        date, baseline = _named(names, _DATE, _NOT_THE_DATE), _named(names, _BASELINE, _NOT_THE_BASELINE)
        baseline = _named(names, "perp") or baseline
        if (
            date
            and baseline
            and date[0] != baseline[0]
            and not _has_date(rows[number : number + 1])
            and _has_date(rows[number + 1 : number + 3])
        ):
            return number + 1, _named_columns(row, names, date, baseline, rows[number + 1 :], label)
    for number, row in enumerate(rows):
        dated = [n for n, cell in enumerate(row) if _has_date([[cell]], serial=False)]
        if len(row) == 9 and dated == [1, 2]:  # LiCSAR's older form starts with a row number
            return number, _Columns(2, 3, reference=1)
        if len(row) in (3, 4) and dated == [0, 1]:
            return number, _Columns(1, 2, reference=0)
        if len(row) == 2 and dated == [0]:
            return number, _Columns(0, 1)
    raise InsarError(
        f"{label} has no columns that are known to be the date and the baseline. Name "
        f"them date, baseline and, if there is one, doppler."
    )


def _named_columns(
    header: list[str], names: list[str], dates: list[int], baselines: list[int], data: list[list[str]], label: str
) -> _Columns:
    dopplers = _named(names, _DOPPLER, _NOT_THE_DOPPLER)
    for columns, what in ((baselines, "baseline"), (dopplers, "Doppler")):
        if len(columns) > 1:
            listed = ", ".join(f"'{header[column]}'" for column in columns)
            raise InsarError(f"{label} has several {what} columns: {listed}. Keep one.")
        if columns and (re.search(_UNCONVERTIBLE, names[columns[0]]) or "%" in header[columns[0]]):
            raise InsarError(f"{label} has the column '{header[columns[0]]}'. Give baselines in m, and Doppler in Hz.")
    first = next(row for row in data if _has_date([row]))
    dated = [
        n
        for n in range(len(names))
        if n not in (*baselines, *dopplers)
        and _has_date([[_cell(first, n)]], serial=n in dates or n in _named(names, _OTHER_DATE))
    ]
    reference = next((n for n in _named(names, _OTHER_DATE) if n in dated), None) if len(dated) > 1 else None
    date = next((n for n in (*dates, *dated) if n in dated and n != reference), dates[0])
    # Columns that repeat the date, as a scene's name does, say nothing new; any other makes it a table of pairs.
    others = [n for n in dated if n in dates and _readings(_cell(first, n)) != _readings(_cell(first, date))]
    if reference is None and others:
        raise InsarError(
            f"{label} has two dates in a row, '{header[date]}' and '{header[others[0]]}', so it may be a "
            "table of pairs. Give one row per date, with every baseline against the same reference."
        )
    metres = next((_METRES[word] for word in names[baselines[0]].split() if word in _METRES), 1.0)
    hertz = next((_HERTZ[word] for column in dopplers for word in names[column].split() if word in _HERTZ), 1.0)
    return _Columns(date, baselines[0], next(iter(dopplers), None), reference, metres, hertz)


def _named(names: list[str], pattern: str, unless: str = "$^") -> list[int]:
    return [n for n, name in enumerate(names) if name and re.search(pattern, name) and not re.search(unless, name)]


def _has_date(rows: Sequence[Sequence[str]], serial: bool = True) -> bool:
    return any(
        any(_readings(cell)) and (serial or not re.fullmatch(r"\d{5}(\.\d*)?", cell)) for row in rows for cell in row
    )


def _readings(text: str) -> tuple[datetime.date | None, datetime.date | None]:
    """The date if the day comes before the month, and if after."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", re.sub(r"[T ]+\d\d?:\d\d.*$", "", text))
    if re.fullmatch(r"\d{5}([.,]\d*)?", text) and _SERIAL_DAYS[0] < int(text[:5]) < _SERIAL_DAYS[1]:
        return (_SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5])),) * 2
    words = [word for word in re.findall(r"\d+|[A-Za-z]{3,}", text[:80]) if word.isdigit() or month_number(word)]
    numbers = [word for word in words if word.isdigit()]
    if len(words) != 3 or len(numbers) < 2 or max(map(len, numbers)) > 4:
        found = dates_in(text)
        return (found[0], found[0]) if len(found) == 1 else (None, None)
    if len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (make_date(full_year(year), next(filter(None, map(month_number, words))), int(day)),) * 2
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return (make_date(first, second, third),) * 2
    year = full_year(numbers[2])
    return make_date(year, second, first), make_date(year, first, second)


def _dates(cells: list[tuple[int, str]], known: Sequence[datetime.date], label: str) -> list[datetime.date]:
    readings = [_readings(text) for _, text in cells]
    for (line, text), reading in zip(cells, readings):
        if not any(reading):
            raise InsarError(
                f"{label} has '{text[:40]}' in line {line}, which is not a date. Write dates as 2020-01-31."
            )
    orders = [list(order) for order in dict.fromkeys(zip(*readings)) if all(order)]
    if len(orders) == 2 and known:
        most = max(len(set(known) & set(order)) for order in orders)
        orders = [order for order in orders if len(set(known) & set(order)) == most]
    if len(orders) != 1 and cells:
        line, text = next(cell for cell, reading in zip(cells, readings) if reading[0] != reading[1])
        raise InsarError(
            f"{label} has the ambiguous date '{text}' in line {line}: day or month may "
            f"come first. Write dates as 2020-01-31."
        )
    return orders[0] if orders else []


def _numbers(rows: list[tuple[int, list[str]]], column: int, label: str) -> list[float | None]:
    texts = [re.sub(r"(?i)\s|'|(m|hz)$", "", _cell(row, column)) for _, row in rows]
    texts = [re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text) for text in texts]  # accountants' negatives
    has_decimal_comma = any(
        re.search(r",(\d{1,2}|\d{4,})(e[-+]?\d+)?$|^[-+]?(0|\d{4,}),|\.\d{3},", text, re.IGNORECASE) for text in texts
    )
    numbers: list[float | None] = []
    for (line, row), text in zip(rows, texts):
        problem = f"{label} has '{_cell(row, column)[:40]}' in line {line}"
        if has_decimal_comma and ("," in text or re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", text)):
            text = text.replace(".", "").replace(",", ".")
        elif "," in text and not any("." in other for other in texts):
            raise InsarError(
                f"{problem}, where the comma may mark decimals or thousands. Write it with a decimal point."
            )
        if text.lower() in ("", "-", "na", "n/a", "nan", "null", "none", "#n/a"):
            numbers.append(None)
            continue
        try:
            numbers.append(float(text.replace(",", "")))
        except ValueError:
            numbers.append(math.nan)
        if not math.isfinite(numbers[-1] or 0):
            raise InsarError(f"{problem}, which is not a number. Correct it.")
    return numbers
