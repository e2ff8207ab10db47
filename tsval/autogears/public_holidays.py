"""A country's public holidays from the `holidays` package, and what that package lacks."""

import warnings
from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tsval.series.collection import TimeSeries

# A bare majority is not enough: 9 of Germany's 16 states keep Reformation Day, and it is regional.
_MOST_REGIONS = 2 / 3
_NAMED = 3  # holidays that a warning names


class _Calendar(NamedTuple):
    days: dict[date, list[str]]  # in order, with the names of each day's holidays
    undated: dict[int, list[str]]  # by year: the lunar holidays for which there is no date


@lru_cache(maxsize=64)
def holidays_of(country: str, first_year: int, last_year: int) -> dict[str, np.ndarray]:
    """The dates of each public holiday of a country such as "DE", or a region such as "DE-BY"."""
    dates: dict[str, list] = {}
    for day, names in _calendar(country, first_year, last_year).days.items():
        for name in names:
            dates.setdefault(name, []).append(day)
    return {name: np.array(found, "M8[D]") for name, found in dates.items()}


def holiday_warnings(
    country: str | None, collection: Collection[TimeSeries], horizon: int
) -> list[str]:
    """What the holidays lack, from the series' first date to the last one forecast."""
    dated = [s for s in collection if s.dates is not None and not s.dates.are_numbers]
    if not country or not dated:
        return []
    first = min(series.times(0, 1).local[0] for series in dated)
    latest = max(dated, key=lambda series: series.times(0, len(series.train)).local[-1])
    last = latest.times(0, len(latest.train) + horizon).local[-1]
    first_year, last_year = np.array([first, last]).astype("M8[Y]").astype(int) + 1970
    return list(_warnings(str(country), int(first_year), int(last_year)))


@lru_cache(maxsize=64)
def _warnings(country: str, first_year: int, last_year: int) -> tuple[str, ...]:
    days, undated = _calendar(country, first_year, last_year)
    messages = []
    remedy = "so they count as ordinary days: mark them in a driver, or upgrade that package"
    if empty := set(range(first_year, last_year + 1)) - {day.year for day in days}:
        messages.append(
            f"the holidays package has no holidays for {country!r} in {_spans(empty)}, {remedy}"
        )
    if undated:
        names = _listed(name for of_year in undated.values() for name in of_year)
        messages.append(
            f"the holidays package has no dates for {names} in {country!r} in {_spans(undated)}, "
            f"{remedy}"
        )
    if regional := _kept_by_most_regions(country, last_year):
        names = _listed(name for of_region in regional.values() for name in of_region)
        fullest = max(regional, key=lambda region: len(regional[region]))
        messages.append(
            f"the holidays of {country!r} lack {names}, which most of its regions have: "
            f"name a region, such as {fullest!r}"
        )
    return tuple(messages)


def _kept_by_most_regions(country: str, year: int) -> dict[str, list[str]]:
    """By region: its names for the days off that most regions have, and the country lacks."""
    whole = _empty_calendar(country)
    if whole.subdiv:
        return {}
    national = _calendar(country, year, year).days
    regions = [f"{whole.country}-{region}" for region in whole.subdivisions]
    calendars = {region: _calendar(region, year, year).days for region in regions}
    counts = Counter(day for days in calendars.values() for day in days if day not in national)
    common = sorted(day for day, count in counts.items() if count >= _MOST_REGIONS * len(regions))
    if not common:
        return {}
    return {
        region: [days[day][0] for day in common if day in days]
        for region, days in calendars.items()
    }


def _calendar(country: str, first_year: int, last_year: int) -> _Calendar:
    listed = _empty_calendar(country)
    # The package marks a lunar date that is yet to be confirmed with this pattern, in any language.
    listed.estimated_label = "%s"
    undated: dict[int, list[str]] = {}
    # It passes over a lunar holiday whose table has run out, and only this step of it sees that.
    if add := getattr(listed, "_add_eastern_calendar_holiday", None):

        def add_or_note(name: str, *arguments: Any, **settings: Any) -> date | None:
            if arguments and arguments[0][0] is None:
                undated.setdefault(year, []).append(listed.tr(name))
            return add(name, *arguments, **settings)

        listed._add_eastern_calendar_holiday = add_or_note
    # Its own warnings would come from every worker; `holiday_warnings` says the same once.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for year in range(first_year, last_year + 1):
            listed.get(date(year, 1, 1))  # asking for a day fills in its year
    return _Calendar({day: listed.get_list(day) for day in sorted(listed)}, undated)


def _empty_calendar(country: str) -> Any:
    """The package's calendar of a country or region, in upper or lower case, with no year yet."""
    import holidays

    code, _, region = str(country).partition("-")
    code = code.upper() if len(code) <= 3 else code
    try:
        whole = holidays.country_holidays(code)
        known = [*whole.subdivisions, *getattr(whole, "subdivisions_aliases", ())]
        region = {name.casefold(): name for name in known}.get(region.casefold(), region)
        return holidays.country_holidays(code, region) if region else whole
    except NotImplementedError:
        raise ValueError(
            f"there are no holidays for {country!r}: give a country's ISO code, such as 'US', or a "
            "region's, such as 'DE-BY'"
        ) from None


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = " and more" if len(distinct) > _NAMED else ""
    return ", ".join(distinct[:_NAMED]) + more


def _spans(years: Iterable[int]) -> str:
    """Years in words.

    >>> _spans([1999, 2000, 2036])
    '1999 to 2000 and 2036'
    """
    ordered = np.sort(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return " and ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
