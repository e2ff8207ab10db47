"""Dates as people write them. The order of day and month is decided from the whole column."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tsval.reader.column import Column
from tsval.series.dates import Dates
from tsval.series.grid import evenness, grid_of

IN_UTC = "the times have offsets, and are given in UTC from here on"
ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (  # English, German, French, Spanish, Portuguese and Italian beginnings
    "jan|ene|gen", "feb|f[eé]v", "m[aä]r|mrz", "a[pvb]r", "ma[yig]", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ck]t|out|ott", "nov", "d[eé][cz]|dic",
)  # fmt: skip
_CLOCK = re.compile(
    r"(?:^|[T\s,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_BARE_HOUR = r"^(\d{4}-\d\d-\d\d[T ]\d\d)$"
_DAY_AND_CLOCK = r"^(?P<day>.*?)(?P<clock>(?:^|[T\s,]+)\d{1,2}:\d\d.*)?$"
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?:(?::\d\d){1,2}(?:\.\d{1,6})?"
    r"(?P<zone> ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?))?)?)?"
)
_WEEK = re.compile(r"(\d{4})[-\s/]?W(\d\d?)", re.I)
# A mark for "provisional" or "revised", or a footnote's, after a year or a date.
NOTE = r"(\d|[A-Za-z]{3})(?:\s*(?:\[[^\]]*\]|\([A-Za-z]{1,2}\)|\(\d\)|[*†¹²³]+)|\s[pre]|\s\d\))+$"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_LABELLED = re.compile(r"(\d{4})[-\s/]?([QMW])(\d\d?)|(Q)(\d)[-\s/']*(\d{4}|\d\d)", re.I)
_NOT_A_DATE = "is not a date like the others: correct it"


@lru_cache(maxsize=256)
def month_of(word: str) -> int | None:
    for month, start in enumerate(_MONTH_NAMES, 1):
        if re.fullmatch(rf"({start})[^\W\d]*\.?", word, re.I):
            return month
    return None


def without_note(cell: str) -> str:
    return re.sub(NOTE, r"\1", cell)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell))


def _split_clock(cell: str) -> tuple[str, timedelta, timedelta]:
    """The date's text, the time of day, and the offset from UTC."""
    if not (match := _CLOCK.search(cell)):
        return cell, timedelta(), timedelta()
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    hours = int(hour) % 12 if half else int(hour)
    if half.lower() == "p":
        hours += 12
    seconds = float(second.replace(",", ".") or 0)
    clock = timedelta(hours=hours, minutes=int(minute), seconds=seconds)
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return cell[: match.start()], clock, -offset if sign == "-" else offset


def _full_year(digits: str, pivot: int) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return 2000 + year if year < pivot else 1900 + year


def _is_fiscal(text: str) -> bool:
    """Like 1990/91."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d)", text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def _day(text: str, order: str, pivot: int = 50) -> datetime | None:
    """The date in `text`. Two-digit years below `pivot` are in this century."""
    text = _WEEKDAY.sub("", text)
    try:
        if match := _LABELLED.fullmatch(text):
            return _labelled_day(match, pivot)
        if _is_fiscal(text) and int(text[-2:]) > 12:
            return datetime(int(text[:4]), 1, 1)
        return _written_day(text, order, pivot)
    except (ValueError, OverflowError):
        return None


def _labelled_day(match: re.Match[str], pivot: int) -> datetime:
    """The first day of a label such as 2020Q1, 2020M03, 2020-W07 or Q1 2020."""
    year, kind, number = match.group(1, 2, 3) if match[1] else match.group(6, 4, 5)
    if kind in "Ww":
        return datetime.fromisocalendar(int(year), int(number), 1)
    month = 3 * int(number) - 2 if kind in "Qq" else int(number)
    return datetime(_full_year(year, pivot), month, 1)


def _written_day(text: str, order: str, pivot: int) -> datetime | None:
    """A year, a month by its number or name, and perhaps a day."""
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    words = [part for part in parts if not part.isdigit()]
    if len(parts) not in (2, 3) or len(words) > 1 or (words and not month_of(words[0])):
        return None
    numbers = [part for part in parts if part.isdigit()]
    year_first = len(numbers[0]) == 4
    fields = "ymd" if year_first else order
    if len(parts) == 2:
        fields = "ym" if year_first else "my"
    if words:
        fields = fields.replace("m", "")
    found = dict(zip(fields, numbers))
    year_lengths = (2, 4) if words or len(parts) == 3 else (4,)  # 03/20 could be anything
    if len(found["y"]) not in year_lengths:
        return None
    month = month_of(words[0]) if words else int(found["m"])
    return datetime(_full_year(found["y"], pivot), month or 0, int(found.get("d", 1)))


def is_date(cell: str) -> bool:
    cell = re.sub(_BARE_HOUR, r"\1:00", without_note(cell))
    return any(_day(_split_clock(cell)[0], order) for order in ORDERS)


def span_of(cell: str) -> int:
    """The months that a label covers: 12 for a year, 3 for a quarter, and else 1."""
    if re.fullmatch(r"(?i)\d{4}(\W*(M13|Q0?5|annual|total|year))?", cell):
        return 12
    match = _LABELLED.fullmatch(cell)
    return 3 if match and (match[2] or match[4]).upper() == "Q" else 1


def _days_in_order(texts: list[str], order: str) -> list[datetime | None]:
    """Two-digit years get the centuries that keep the series shortest."""
    if all(map(_is_fiscal, texts)):
        return [datetime(int(text[:4]), 1, 1) for text in texts]
    days = [_day(text, order) for text in texts]
    years = sorted({day.year % 100 for day in days if day})
    if 49 in years and 50 in years and len(years) < 100:
        pivot = min(set(range(100)) - set(years))
        days = [_day(text, order, pivot) for text in texts]
    return days


def read_dates(column: Column, order: str | None, log: list[str]) -> Dates:
    """A column of text dates as datetimes, or an error that names the line."""
    local, offsets = _iso_times(column) or _any_times(column, order, log)
    if offsets.any():
        dates = Dates(local - offsets, offsets)
        if not dates.by_the_day():
            log.append(IN_UTC)
            return dates
    return Dates(local)


def _iso_times(column: Column) -> tuple[np.ndarray, np.ndarray] | None:
    """Local times and their offsets, by Arrow. None unless all are in ISO's form, and alike."""
    matches = [_ISO.fullmatch(cell) for cell in column.sample]
    widths = {len(match["zone"] or "") for match in matches if match}
    if not all(matches) or len(widths) != 1:
        return None
    cells, offsets, width = column.cells, np.zeros(1, "m8[s]"), widths.pop()
    if width:
        codes, zones = replace(column, cells=pc.utf8_slice_codeunits(cells, -width)).factorized
        found = [_ISO.fullmatch(f"2000-01-01 00:00{zone}") for zone in zones.to_pylist()]
        if not all(match and len(match["zone"] or "") == width for match in found):
            return None
        offsets = np.array([_split_clock(f"0:00{z}")[2] for z in zones.to_pylist()], "m8[s]")[codes]
        cells = pc.utf8_slice_codeunits(cells, 0, -width)
    try:
        return pc.cast(cells, pa.timestamp("us")).to_numpy().astype("M8[ms]"), offsets
    except pa.ArrowInvalid:  # the general way finds the cell at fault
        return None


def _any_times(column: Column, order: str | None, log: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Local times and their offsets. Each distinct day and time of day is read once."""
    codes, cells = column.factorized
    first_rows = _first_of_each(codes)
    cells = pc.replace_substring_regex(cells, _BARE_HOUR, r"\1:00")
    parts = pc.extract_regex(cells, _DAY_AND_CLOCK)
    day_codes, day_texts = Column("", parts.field("day").fill_null(""), first_rows).factorized
    clock_codes, clock_texts = Column("", parts.field("clock").fill_null(""), first_rows).factorized

    leftovers, clocks, offsets = zip(*map(_split_clock, clock_texts.to_pylist()))
    unread = np.array(leftovers, bool)[clock_codes]
    if unread.any():
        raise ValueError(f"{column.quote(first_rows[unread.argmax()])} {_NOT_A_DATE}")
    examples = column.take(first_rows[_first_of_each(day_codes)])
    days = _days(day_texts.to_pylist(), examples, order, log)
    local = days[day_codes] + np.array(clocks, "m8[ms]")[clock_codes]
    return local[codes], np.array(offsets, "m8[s]")[clock_codes][codes]


def _first_of_each(codes: np.ndarray) -> np.ndarray:
    return np.unique(codes, return_index=True)[1]


def _days(texts: list[str], cells: Column, order: str | None, log: list[str]) -> np.ndarray:
    """Distinct dates without their times of day. `cells` has the first cell with each."""
    if (sundays := _epidemiological_weeks(texts)) is not None:
        log.append("the weeks are numbered as the CDC does, and so start on Sunday")
        return sundays
    if order:
        orders = [order]
    elif all(text[:4].isdigit() for text in texts):
        orders = ["ymd"]
    else:
        orders = list(ORDERS)
    readings = {each: _days_in_order(texts, each) for each in orders}
    valid = {each: tuple(days) for each, days in readings.items() if all(days)}
    if not valid:
        days = min(readings.values(), key=lambda found: found.count(None))
        fault = f"{cells.quote(days.index(None))} {_NOT_A_DATE}"
        another_fits = order and any(all(_days_in_order(texts, each)) for each in ORDERS)
        raise ValueError(f"{fault}, or change --date-order" if another_fits else fault)
    # Beside a month's name the year comes last, and so the first order that fits is right.
    names_months = any(re.search(r"[^\W\d]{3}", _WEEKDAY.sub("", text)) for text in texts)
    if names_months or len(set(valid.values())) == 1:
        found = np.array(next(iter(valid.values())), "M8[ms]")
    else:
        # Orders that give the same dates count once, under the first one's name.
        first_order = {days: each for each, days in reversed(valid.items())}
        options = {each: np.array(days, "M8[ms]") for days, each in first_order.items()}
        found = _most_even(options, cells, log)
    if _lack_years(texts, found):
        raise ValueError(f"{cells.quote(0)} seems to have no year: write it in full")
    return found


def _epidemiological_weeks(texts: list[str]) -> np.ndarray | None:
    """The Sundays of weeks such as 2014W53, if the CDC's calendar fits them better than ISO's.

    In both, week 1 is the one that holds 4 January, but they give a 53rd to different years.
    """
    matches = [match for text in texts if (match := _WEEK.fullmatch(text))]
    if len(matches) < len(texts):
        return None
    years, weeks = np.array([match.groups() for match in matches], int).T

    def starts(weekday: str) -> np.ndarray | None:
        fourths = (np.array([years, years + 1]) - 1970).astype("M8[Y]").astype("M8[D]") + 3
        this_year, next_year = np.busday_offset(fourths, 0, "backward", weekmask=weekday)
        days = this_year + 7 * (weeks - 1)
        return days if np.all((this_year <= days) & (days < next_year)) else None

    mondays, sundays = starts("Mon"), starts("Sun")
    if sundays is None or (mondays is not None and evenness(mondays) >= evenness(sundays)):
        return None
    return sundays.astype("M8[ms]")


def _lack_years(texts: list[str], days: np.ndarray) -> bool:
    """Jan-05 is a month of 2005 only if the column then runs by months or quarters."""
    if not all(re.fullmatch(r"[0-3]?\d\W[^\W\d]+|[^\W\d]{3,}\W[0-3]?\d", text) for text in texts):
        return False
    by_days = 2 * sum(a[:3] == b[:3] for a, b in pairwise(texts)) > len(texts) - 1
    return texts[0][0].isdigit() or grid_of(np.unique(days)).period not in (4, 12) or by_days


def _most_even(readings: dict[str, np.ndarray], cells: Column, log: list[str]) -> np.ndarray:
    """Of the dates by each order, those that fill their grid well, and far better than the rest."""
    filled = {order: evenness(days) for order, days in readings.items()}
    if "ymd" in filled and max(filled.values()) in (filled.get("dmy"), filled.get("mdy")):
        del filled["ymd"]  # a two-digit year seldom comes first
    best, *others = sorted(filled, key=lambda order: filled[order], reverse=True)
    if others and (filled[best] < 0.6 or filled[others[0]] > 0.6 * filled[best]):
        if {best, others[0]} == {"dmy", "mdy"} and re.match(r"\d+\.\d+\.", cells[0]):
            log.append("dates read as dmy, as is usual with dots; else set --date-order")
            return readings["dmy"]
        row = np.argmax(readings[best] != readings[others[0]])
        raise ValueError(
            f"{cells.quote(row)} can be read as {best} or {others[0]}: "
            f"pass --date-order {best} or --date-order {others[0]}"
        )
    log.append(f"dates read as {best}, which spaces them evenly")
    return readings[best]
