"""Dates as people write them. The order of day and month is decided from the whole column."""

import re
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from tsval.series.grid import grid_of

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
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_LABELLED = re.compile(r"(\d{4})[-\s/]?([QMW])(\d\d?)|(Q)(\d)[-\s/']*(\d{4}|\d\d)", re.I)


def month_of(word: str) -> int | None:
    found = (
        i
        for i, start in enumerate(_MONTH_NAMES, 1)
        if re.fullmatch(rf"({start})[^\W\d]*\.?", word, re.I)
    )
    return next(found, None)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell))


def _split_clock(cell: str) -> tuple[str, timedelta, timedelta]:
    """The date's text, the time of day, and the offset from UTC."""
    if not (match := _CLOCK.search(cell)):
        return cell, timedelta(), timedelta()
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    clock = timedelta(
        hours=hours, minutes=int(minute), seconds=float(second.replace(",", ".") or 0)
    )
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return cell[: match.start()], clock, -offset if sign == "-" else offset


def _full_year(digits: str, pivot: int) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < pivot else 1900)


def _is_fiscal(text: str) -> bool:
    """Like 1990/91."""
    return (
        bool(re.fullmatch(r"\d{4}[-/]\d\d", text))
        and (int(text[:4]) + 1 - int(text[-2:])) % 100 == 0
    )


def _day(text: str, order: str, pivot: int = 50) -> datetime | None:
    """The date in `text`. Two-digit years below `pivot` are in this century."""
    text = _WEEKDAY.sub("", text)
    try:
        if match := _LABELLED.fullmatch(text):
            year, kind, number = match.group(1, 2, 3) if match[1] else match.group(6, 4, 5)
            if kind in "Ww":
                return datetime.fromisocalendar(int(year), int(number), 1)
            month = 3 * int(number) - 2 if kind in "Qq" else int(number)
            return datetime(_full_year(year, pivot), month, 1)
        if _is_fiscal(text) and int(text[-2:]) > 12:
            return datetime(int(text[:4]), 1, 1)
        parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
        named = [part for part in parts if not part.isdigit()]
        if len(parts) not in (2, 3) or len(named) > 1 or (named and not month_of(named[0])):
            return None
        digits = [part for part in parts if part.isdigit()]
        if len(parts) == 2:
            fields = "y" if named else "ym" if len(digits[0]) == 4 else "my"
        elif len(digits[0]) == 4:
            fields = "yd" if named else "ymd"
        else:
            fields = order.replace("m", "") if named else order
        found = dict(zip(fields, digits))
        if len(found["y"]) not in ((2, 4) if named or len(parts) == 3 else (4,)):
            return None
        return datetime(
            _full_year(found["y"], pivot),
            int(found.get("m") or month_of(named[0]) or 0),
            int(found.get("d", 1)),
        )
    except (ValueError, OverflowError):
        return None


def is_date(cell: str) -> bool:
    return any(_day(_split_clock(cell)[0], order) for order in ORDERS)


def _evenness(times: np.ndarray) -> float:
    """The share of the best even grid that the times fill."""
    grid = grid_of(np.unique(times))
    return 0.0 if grid.is_astray() else len(grid.positions) / (grid.positions[-1] + 1)


def _in_order(texts: list[str], order: str) -> list[datetime | None]:
    """Two-digit years get the centuries that keep the series shortest."""
    if all(map(_is_fiscal, texts)):
        return [datetime(int(text[:4]), 1, 1) for text in texts]
    days = [_day(text, order) for text in texts]
    years = sorted({day.year % 100 for day in days if day})
    if 49 in years and 50 in years and len(years) < 100:
        pivot = min(set(range(100)) - set(years))
        days = [_day(text, order, pivot) for text in texts]
    return days


def read_dates(column: pd.Series, order: str | None, said: list[str]) -> pd.Series:
    """A column of text dates as datetimes, or an error that names the line."""
    cells = column.unique()
    texts, clocks, offsets = zip(*map(_split_clock, cells))
    distinct = list(dict.fromkeys(texts))
    readings = {
        o: dict(zip(distinct, _in_order(distinct, o))) for o in ([order] if order else ORDERS)
    }
    valid: dict[str, dict] = {o: days for o, days in readings.items() if all(days.values())}
    if not valid:
        days = max(readings.values(), key=lambda found: sum(map(bool, found.values())))
        cell = next(cell for cell, text in zip(cells, texts) if not days[text])
        raise ValueError(
            f"line {(column == cell).idxmax()}: {cell!r} in {column.name!r} is not a date like "
            "the others: correct it, or set --date or --date-order"
        )
    if any(re.search(r"[^\W\d]{3}", _WEEKDAY.sub("", text)) for text in distinct):
        valid = dict([next(iter(valid.items()))])  # beside a month's name, the year comes last
    options = {tuple(days.values()): o for o, days in reversed(valid.items())}
    best = next(iter(options.values()))
    if len(options) > 1:
        evenness = {o: _evenness(np.array(days, "M8[s]")) for days, o in options.items()}
        if "ymd" in evenness and max(evenness.values()) in (
            evenness.get("dmy"),
            evenness.get("mdy"),
        ):
            del evenness["ymd"]  # a two-digit year seldom comes first
        best, *others = sorted(evenness, key=evenness.__getitem__, reverse=True)
        if others and (evenness[best] < 0.6 or evenness[others[0]] > 0.6 * evenness[best]):
            cell = next(c for c, t in zip(cells, texts) if valid[best][t] != valid[others[0]][t])
            raise ValueError(
                f"{cell!r} in {column.name!r} can be read as {best} or {others[0]}: "
                f"pass --date-order {best} or --date-order {others[0]}"
            )
        said.append(f"dates read as {best}, which spaces them evenly")
    if all(re.fullmatch(r"[0-3]?\d\W[^\W\d]+|[^\W\d]{3,}\W[0-3]?\d", text) for text in distinct):
        # Jan-05 is a month of 2005 only if the column then runs by months or quarters.
        period = grid_of(np.unique(np.array([*valid[best].values()], "M8[s]"))).period
        by_days = np.mean([a[:3] == b[:3] for a, b in pairwise(distinct)] or [0]) > 0.5
        if distinct[0][0].isdigit() or period not in (4, 12) or by_days:
            raise ValueError(
                f"{cells[0]!r} in {column.name!r} seems to have no year: write it in full"
            )
    # Summer time disturbs neither dates by the clock nor hours in UTC.
    in_utc = len(set(clocks)) > 1
    if in_utc and any(offsets):
        said.append("the times have offsets, and are given in UTC from here on")
    times = [
        valid[best][t] + clock - in_utc * offset for t, clock, offset in zip(texts, clocks, offsets)
    ]
    return pd.Series(np.array(times, "M8[ms]")[pd.Index(cells).get_indexer(column)], column.index)


def utc_offsets(column: pd.Series) -> pd.Series | None:
    """Each cell's offset in seconds, if `read_dates` has turned these times into UTC."""
    cells = column.unique()
    if not any(_split_clock(cell)[2] for cell in cells[:: len(cells) // 50 + 1]):
        return None
    _, clocks, offsets = zip(*map(_split_clock, cells))
    seconds = {cell: int(offset.total_seconds()) for cell, offset in zip(cells, offsets)}
    return column.map(seconds) if len(set(clocks)) > 1 else None


def numbers_as_dates(values: pd.Series) -> pd.Series | None:
    """Years, decimal years, 198001, 19800131, Excel's days or Unix times as datetimes."""
    whole, x = (values % 1 == 0).all(), values.to_numpy()
    if values.between(1000, 2200).all():
        if np.abs(12 * x - (12 * x).round()).max() > 0.07:
            return None
        times = ((12 * x).round().astype(int) - 12 * 1970).astype("M8[M]")
    elif values.between(15_000, 75_000).all():
        times = np.datetime64("1899-12-30") + (x * 1440).round().astype("m8[m]")
    elif values.between(1e8, 5e9).all() or values.between(1e11, 5e12).all():  # since 1970
        times = (x * (1000 if x[0] < 1e11 else 1)).astype(np.int64).astype("M8[ms]")
    elif whole and (values.between(100_001, 220_012).all() or values.between(1e7, 2.3e7).all()):
        stamps = [str(int(value)) for value in x]
        days = [_day(f"{s[:4]}-{s[4:6]}-{s[6:] or 1}", "ymd") for s in stamps]
        if not all(days):
            return None
        times = np.array(days, "M8[D]")
    else:
        return None
    return pd.Series(times.astype("M8[ms]"), values.index)
