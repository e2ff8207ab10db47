"""The options of `tsval evaluate`."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

# Written out, since `--help` must not wait for NumPy.
METRICS = [
    "mase", "mae", "rmse", "smape", "mape", "wape", "rmsse", "pinball", "crps", "interval_score",
    "bias",
]  # fmt: skip


def add_metric(add: Callable, default: str) -> None:
    add(
        "--metric",
        type=lambda name: name.lower().replace("-", "_"),
        choices=METRICS,
        default=default,
        metavar="NAME",
        help=f"rank by one of {', '.join(METRICS[:-1])} (default: {default}); "
        "the verdict always gives the bias",
    )


def add_evaluate_options(sub: ArgumentParser) -> None:
    add = sub.add_argument
    add(
        "file",
        type=Path,
        metavar="FORECASTS",
        help="actual values and forecasts, as text (also gzipped), xlsx, xls, ods or Parquet",
    )
    add(
        "--history",
        type=Path,
        metavar="FILE",
        help="the series' values, for the seasonal naive benchmark and for mase and rmsse",
    )
    add_metric(add, "wape")
    add(
        "--expected",
        type=Path,
        metavar="FILE",
        help="the columns 'model' and 'expected', the loss that each was said to have beforehand",
    )
    add(
        "--by",
        nargs="+",
        default=[],
        choices=["series", "step", "cutoff", "date"],
        help="give the scores by these, in place of the ranking",
    )
    add(
        "--level",
        type=float,
        help="the intervals' coverage in percent (default: 95, or the widest)",
    )
    add("--format", choices=["table", "csv"], default="table", help="default: table")
    add("--plot", type=Path, metavar="FILE", help="also draw a .png, .svg or .pdf")
    add = sub.add_argument_group(
        "reading the files (each is inferred where it can be)"
    ).add_argument
    add("--target", metavar="COL", help="the column of actual values")
    add("--forecasts", nargs="+", metavar="COL", help="the columns of forecasts, with any bounds")
    add("--date", metavar="COL", help="the column of the dates that were forecast")
    add("--cutoff", metavar="COL", help="the column of the last date that each forecast knew")
    add("--lag", metavar="COL|N", help="in its place, how many steps ahead they were made")
    add("--id", nargs="+", default=[], metavar="COL", help="the columns that name the series")
    add("--period", type=int, metavar="N", help="values in a season, such as 12 for months")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--decimal", choices=["point", "comma"], help="how to read 1.234 or 1,234")
    add("--missing", choices=["keep", "zero", "skip"], help="for the history's missing values")
    add("--na", nargs="+", action="extend", metavar="TEXT", help="more marks of a missing value")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--sheet", metavar="NAME", help="the sheet of the workbook of forecasts")
    add("--history-sheet", metavar="NAME", help="that of the history")
