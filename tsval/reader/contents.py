"""What each column of a table is: the time, the series' names, a target or a covariate."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tsval.checks import check_choice
from tsval.reader import events, values
from tsval.reader.cells import read_cells
from tsval.reader.column import Column, Table
from tsval.reader.dates import find_dates
from tsval.reader.decisions import listed
from tsval.reader.ids import EVENT_LABEL, check_ids, find_ids, only_id, row_counters
from tsval.reader.layout import find_table
from tsval.reader.markers import NO_GUESSES
from tsval.reader.numbers import is_numeric
from tsval.reader.options import Options
from tsval.reader.periods import are_dates_alone
from tsval.series.dates import Dates

Progress = Callable[[str], None]  # it is told the name of each step that begins


class Contents(NamedTuple):
    """A file's rows, as numbers and categories."""

    dates: Dates | None
    date_columns: list[str]
    ids: Column | None
    targets: dict[str, np.ndarray]
    covariates: dict[str, np.ndarray]
    lines: dict[str, np.ndarray]  # by target
    if_blank: dict[str, object]  # by covariate in which a blank means none
    aggregate: str | None
    is_list: bool  # of events
    percent: bool  # whether every target has that sign


def read_contents(path: Path, options: Options, begin: Progress, log: list[str]) -> Contents:
    begin("cells")
    cells = read_cells(path, options, log)
    table, separator = find_table(cells, log), cells.separator
    del cells  # to free its memory
    target, may_count = options.target, options.every and options.aggregate in (None, "count")
    if may_count and target == "count" and target not in table:  # the name that the counts will get
        target = None
    if target is not None:
        check_choice("--target column", target, list(table))
    begin("dates")
    table, dates, used = find_dates(table, replace(options, target=target), log)
    lines = next(iter(table.values())).lines
    table = _without(table, used)
    table = _without(table, row_counters(table, target))
    id, is_list = _id_and_kind(table, dates, options, log)
    ids = table.pop(id) if id else None
    if ids is not None:
        check_ids(ids)
    elif dates is None and len(table) == 1:
        table = {name: _with_blank_lines(column) for name, column in table.items()}

    begin("numbers")
    if is_list and dates is not None:
        labels = [name for name in events.labels(table, dates.times) if name != target]
    else:
        labels = [] if target else values.constant_columns(table, ids)
    if labels:
        log.append(f"left out, as labels and not measurements: {listed(labels)}")
        table = _without(table, labels)
    aggregate = options.aggregate
    if options.every and not aggregate:
        measured = [table[target]] if target else table.values()
        aggregate = "sum" if any(map(is_numeric, measured)) else "count"
        others = "; readings need mean or last, and arrivals count" if aggregate == "sum" else ""
        log.append(f"no --aggregate was given, so it is {aggregate}{others}")
    if aggregate == "count":
        table, target = values.with_counts(table, target, lines)
    sums_events = is_list and aggregate == "sum"
    numeric = {name: column for name, column in table.items() if is_numeric(column)}
    names = values.choose_targets(table, numeric, target, ids is not None, only_one=sums_events)
    texts = [name for name in table if name not in numeric]
    if texts and not target and not is_list:
        log.append(f"not numbers, so not series: {listed(texts)}")
    if sums_events:  # among orders, -99.99 is a refund and 999 a price
        options = replace(options, na=[*options.markers, NO_GUESSES])
    parsed, renamed = values.parse_columns(table, numeric, names, options, separator, log)
    targets = {name: parsed.pop(name) for name in renamed}
    covariates = parsed if len(targets) == 1 else {}
    if_blank = values.fill_blanks(covariates, ~np.isnan(targets[renamed[0]]), log)
    if options.every:
        covariates = {name: values.as_shares(cells) for name, cells in covariates.items()}
        if_blank |= {name: 0.0 for name in if_blank if covariates[name].dtype == float}
    by_target = {new: table[name].lines for name, new in zip(names, renamed)}
    percent = all(table[name].matches("%$").any() for name in names)
    return Contents(
        dates, used, ids, targets, covariates, by_target, if_blank, aggregate, is_list, percent
    )


def _without(table: Table, names: list[str]) -> Table:
    unwanted = set(names)
    return {name: column for name, column in table.items() if name not in unwanted}


def _id_and_kind(
    table: Table, dates: Dates | None, options: Options, log: list[str]
) -> tuple[str | None, bool]:
    """The column that names the series, and whether the rows are events to be aggregated."""
    if options.every and (dates is None or dates.are_numbers):
        raise ValueError("--every needs a column of dates: name it with --date")
    may_repeat = bool(options.duplicates)
    times = None if dates is None else dates.times
    found = find_ids(table, times, options.id, options.target, may_repeat)
    if dates is None or dates.are_numbers:
        return only_id(found), False
    if not options.every:
        ids = table[found[0]] if found else None
        scattered = events.are_scattered(dates.times, ids)
        crowded = not may_repeat and events.has_many_repeats(dates.times, ids)
        if scattered and options.missing == "skip" and not crowded:
            log.append("if the rows are events, such as orders, pass --every and not --missing")
        elif scattered or crowded:
            raise ValueError(events.advice(table, dates.times, options.target, options.id))
        return only_id(found), False

    def is_regular(id: str | None) -> bool:
        return events.is_regular(dates.times, table[id] if id else None, may_repeat)

    def has_a_row_a_date(id: str) -> bool:
        return is_regular(id) or (are_dates_alone(dates.times) and not EVENT_LABEL.fullmatch(id))

    if not options.id and found != ["unique_id"]:  # the lines of one receipt are no series
        found = list(filter(has_a_row_a_date, found))
    id = only_id(found)
    is_list = options.aggregate == "count" or not is_regular(id)
    if is_list and not id and not options.id and (names := events.possible_ids(table)):
        log.append(f"all rows go into one series; to split it, pass --id with {listed(names, 3)}")
    if is_list and may_repeat:
        log.append("every row counts as an event, so --duplicates is not used")
    return id, is_list


def _with_blank_lines(column: Column) -> Column:
    """With one column and no dates, a blank line cannot be told from an empty value."""
    steps = np.diff(column.lines)
    if np.all(steps <= 1) or np.all(steps == 2):
        return column
    lines = np.arange(column.lines[0], column.lines[-1] + 1)
    cells = np.full(len(lines), "", object)
    cells[column.lines - lines[0]] = column.cells.to_pylist()
    return Column.of(column.name, cells, lines)
