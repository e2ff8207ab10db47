"""A file of forecasts, with or without a file of their history, as a backtest."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from tsval.backtesting.elsewhere.table import LABELS
from tsval.backtesting.result import Backtest, evaluated
from tsval.own_data.sheets.cells import read_columns
from tsval.own_data.sheets.reading import Roles, Sheet, read_sheet
from tsval.own_data.verdicts import league
from tsval.reader.options import Options
from tsval.reader.reading import read
from tsval.series.collection import TimeSeries
from tsval.series.inputs import as_collection


def evaluate_file(
    path: Path,
    history: Path | None,
    options: Options,
    roles: Roles,
    metric: str,
    level: float | None,
    log: list[str],
) -> Backtest:
    """`log` gains the decisions, in words, before anything can go wrong with the scores."""
    sheet = read_sheet(path, options, roles, log)
    table = sheet.table
    past: list[TimeSeries] | None = None  # empty if the table holds the history itself
    if history is None and "y" not in table:
        raise ValueError(
            "no column holds the actual values: name it with --target, or pass --history"
        )
    if history is None and _has_earlier_actuals(table):
        log.append("the rows before the first forecast are taken as the history")
        past = []
    elif history is None:
        log.append("with --history FILE, the seasonal naive forecast would be scored too")
    elif history.is_file() and history.samefile(path) and not roles.history_sheet:
        past = []
    else:
        table, past = _with_history(
            sheet, history, replace(options, sheet=roles.history_sheet), log
        )
    if level is None and any(str(name).lower().endswith("lower") for name in table):
        log.append("the bounds are taken as those of 95% intervals; else set --level")
    return evaluated(
        table, past, metric=metric, level=level, period=options.period, snapshots=sheet.snapshots
    )


def _has_earlier_actuals(table: pd.DataFrame) -> bool:
    """Whether most series have actual values before their first forecast."""
    if "ds" not in table:
        return False
    has_forecast = table.drop(columns=list(LABELS), errors="ignore").notna().any(axis=1)
    dates = {
        "forecast": table["ds"].where(has_forecast),
        "y": table["ds"].where(table["y"].notna()),
    }
    ids = table["unique_id"].to_numpy() if "unique_id" in table else [0] * len(table)
    first = pd.DataFrame({name: own.array for name, own in dates.items()}).groupby(ids).min()
    return bool((first["y"] < first["forecast"]).mean() > 0.5)


def _with_history(
    sheet: Sheet, path: Path, options: Options, log: list[str]
) -> tuple[pd.DataFrame, list[TimeSeries]]:
    """An option that names a column holds for the history too, if that has the column."""
    columns = read_columns(path, options, [])[0]
    options = replace(
        options,
        target=sheet.actual if sheet.actual in columns else None,
        date=options.date if options.date in (*columns, "none") else None,
        id=None,
    )
    if len(sheet.ids) > 1:  # the reader names a series by one column, so these rows join the sheet
        decisions: list[str] = []
        earlier = read_sheet(path, options, Roles(forecasts=[], ids=sheet.ids), decisions)
        if "y" not in earlier.table:
            raise ValueError(
                f"{path.name} has no actual values: name that column as in the forecasts"
            )
        log += [f"history: {line}" for line in decisions]
        return pd.concat([earlier.table, sheet.table]), []
    id = next((name for name in sheet.ids if name in columns), None)
    try:
        frame = read(path, replace(options, id=id, few_gaps=True))
    except ValueError as error:
        raise ValueError(f"in the history, {error}") from None
    log += [f"history: {line}" for line in frame.attrs["decisions"]]
    return sheet.table, as_collection(frame)


def standings(result: Backtest, by: list[str], metric: str) -> pd.DataFrame:
    """`compare` with each model's bias, or else the scores by group."""
    if by:
        return result.scores(by, list(dict.fromkeys([metric, "wape", "mae", "bias"])))
    table = league(result).merge(result.scores(metrics="bias"))
    return table if table["coverage"].notna().any() else table.drop(columns="coverage")
