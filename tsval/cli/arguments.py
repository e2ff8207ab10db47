"""The command line's options and help."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from tsval import __version__
from tsval.cli.evaluate_arguments import add_evaluate_options, add_metric


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tsval: error: {message} (see `{self.prog} --help`)\n")


def parser() -> ArgumentParser:
    top = _Parser(prog="tsval", description="Validate and select time-series forecasts.")
    top.add_argument("--version", action="version", version=f"tsval {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str, example: str) -> ArgumentParser:
        epilog = f"Example: tsval {name} {example}"
        sub = commands.add_parser(name, help=summary, description=summary, epilog=epilog)
        sub.set_defaults(handler=handler)
        return sub

    summary = "Show how well each validation scheme estimates a ridge regression's one-step error."
    add = _with_file(
        command("compare", "tsval.cli.series:compare", summary, "sales.csv")
    ).add_argument
    add("--horizon", type=int, metavar="H", help="test on the last H values (default: 30%%)")
    add("--learner", choices=["ridge", "forest", "cubist"], default="ridge", help="default: ridge")
    add("--metric", choices=["rmse", "mase"], default="rmse", help="default: rmse")

    summary = "Forecast your series, with an interval."
    example = "sales.csv --horizon 12 --plot sales.png"
    add = _with_file(
        command("forecast", "tsval.cli.series:forecast", summary, example)
    ).add_argument
    add("--horizon", type=int, metavar="H", required=True, help="steps to forecast")
    add("--level", type=float, default=95, help="the interval's coverage in percent (default: 95)")
    add(
        "--terms",
        nargs="+",
        metavar="TERM",
        help="let GEARS choose among terms such as 'sales[0..2]' 'price[1]^2' (default: AutoGears)",
    )
    _add_drivers(add)
    add(
        "--point",
        choices=["median", "mean"],
        help="default: the median, or the mean of a series that is often zero",
    )
    add(
        "--bounds",
        nargs=2,
        type=_bound,
        metavar=("LOW", "HIGH"),
        help="the least and the greatest possible value, or none (default: 0 if the series was "
        "never negative, and 100 for a percentage)",
    )
    add("--keep-odd", action="store_true", help="don't pass over values that look like outliers")
    add("--no-backtest", action="store_true", help="don't test the model on the series' past")

    summary = (
        "Test forecasting models on your series' past: which to use, and what error to expect."
    )
    example = "sales.csv --horizon 12 --plot backtest.png"
    add = _with_file(
        command("backtest", "tsval.cli.series:backtest", summary, example)
    ).add_argument
    add(
        "--horizon", type=int, metavar="H", required=True, help="steps to forecast from each origin"
    )
    add(
        "--models",
        nargs="+",
        metavar="NAME",
        help="from autogears, gears, theta, ets, arima, naive, seasonal-naive, mean and drift "
        "(default: autogears, theta, seasonal-naive)",
    )
    _add_drivers(add)
    add("--origins", type=int, metavar="N", help="how many origins (default: up to 12)")
    add("--step", type=int, metavar="N", help="values between origins (default: up to H)")
    add_metric(add, "mase")
    add(
        "--quantiles",
        nargs="+",
        type=float,
        metavar="P",
        help="those that pinball and crps score (default: 0.1, 0.2 and so on to 0.9)",
    )

    summary = "Judge forecasts that were made elsewhere, against what happened."
    example = "plan.xlsx --history sales.csv"
    add_evaluate_options(command("evaluate", "tsval.cli.evaluate:evaluate", summary, example))

    summary = "Execute the book's chapters, and write notebooks, figures and HTML."
    add = command("run", "tsval_book.chapters.run:run", summary, "03 -p n_series 50").add_argument
    add("chapters", nargs="*", metavar="CHAPTER", help="numbers, letters or names (default: all)")
    add(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="parameters",
        metavar=("NAME", "VALUE"),
        help="set a chapter's parameter; may be repeated",
    )
    add(
        "--sweep",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="run chapter 18 with each of these values, and gather DIR/sweep.parquet; "
        "repeat it for a grid",
    )
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="default: build")
    add("--jobs", type=int, default=-1, metavar="N", help="cores to use (default: all)")

    summary = "Recompute stored results. Without a name, list them with their CPU times."
    add = command("study", "tsval_book.study_command:study", summary, "real_ridge").add_argument
    add("names", nargs="*", metavar="NAME", help="the studies to run")
    add("--full", action="store_true", help="at the paper's full size")
    add("--out", type=Path, metavar="DIR", help="default: data/results, replacing the stored file")
    add("--jobs", type=int, default=-1, metavar="N", help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add(
        "--checkpoints",
        type=Path,
        default=Path("build/checkpoints"),
        metavar="DIR",
        help="where a stopped run resumes from (default: build/checkpoints)",
    )

    summary = "Serve the forecasting page on this computer only."
    add = command("app", "tsval.cli.serve:app", summary, "--port 8866").add_argument
    add("--port", type=int, default=8866, help="default: 8866")
    add("--no-browser", action="store_true", help="don't open a browser")
    return top


def _bound(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a bound: give a number, or none") from None


def _add_drivers(add: Callable) -> None:
    add(
        "--drivers",
        nargs="+",
        default=[],
        metavar="COL",
        help="columns that may explain the target. One with values for the whole horizon past the "
        "target's last counts as known in advance",
    )
    add("--holidays", metavar="COUNTRY", help="whose public holidays matter, such as US or DE-BY")


def _with_file(sub: ArgumentParser) -> ArgumentParser:
    sub.add_argument(
        "file", type=Path, metavar="FILE", help="text (also gzipped), xlsx, xls, ods or Parquet"
    )
    sub.add_argument("--format", choices=["table", "csv"], default="table", help="default: table")
    sub.add_argument("--plot", type=Path, metavar="FILE", help="also draw a .png, .svg or .pdf")
    add = sub.add_argument_group("reading the file (each is inferred where it can be)").add_argument
    add("--target", metavar="COL", help="the column to analyse")
    add(
        "--every",
        choices=["hour", "day", "week", "month", "quarter", "year"],
        help="make one value for each such period, from a list of orders or a finer series",
    )
    add(
        "--aggregate",
        choices=["sum", "mean", "last", "count"],
        help="what to take of each period's rows (default: sum, or count if there are no numbers)",
    )
    add("--period", type=int, metavar="N", help="values in a season, such as 12 for months")
    add("--date", metavar="COL", help="the column of dates, or 'none' to take rows as they come")
    add("--id", metavar="COL", help="the column that names the series of a long file, or 'none'")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--decimal", choices=["point", "comma"], help="how to read 1.234 or 1,234")
    add("--duplicates", choices=["first", "last", "mean", "sum"], help="settle repeated dates")
    add(
        "--missing",
        choices=["keep", "interpolate", "previous", "zero", "skip"],
        help="keep, fill or skip missing values",
    )
    add("--na", nargs="+", action="extend", metavar="TEXT", help="more marks of a missing value")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1250")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return sub
