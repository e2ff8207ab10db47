"""`tsval compare`, `tsval forecast` and `tsval backtest`."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from tsval import own_data
from tsval.cli import tell
from tsval.reader.options import Options
from tsval.reader.reading import read

_READER_OPTIONS = (
    "target period date id date_order decimal duplicates missing encoding sheet na every aggregate"
)


def check_plot(plot: Path | None, *inputs: Path | None) -> None:
    if plot:
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise ValueError(f"--plot must end in .png, .svg or .pdf, not {plot.name!r}")
        if plot.exists() and any(plot.samefile(path) for path in inputs if path):
            raise ValueError("--plot would overwrite the input file: choose another name")


def _read(arguments: Namespace, few_gaps: bool = False) -> pd.DataFrame:
    check_plot(arguments.plot, arguments.file)
    options = {name: getattr(arguments, name) for name in _READER_OPTIONS.split()}
    frame = read(arguments.file, Options(**options, few_gaps=few_gaps))
    for decision in frame.attrs["decisions"]:
        tell(decision)
    return frame


def save_plot(path: Path | None, draw: Callable[[ModuleType], Any]) -> None:
    """If asked to, save what `draw` makes with the module `plots`, which is slow to import."""
    if path:
        import matplotlib

        matplotlib.use("Agg")
        from tsval import plots

        plots.use_style()
        plots.save(draw(plots), path)


def _readable(table: pd.DataFrame) -> str:
    def number(value: float) -> str:
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"

    return table.to_string(index=False, float_format=number)


def compare(arguments: Namespace) -> None:
    frame = _read(arguments)
    table = own_data.comparison(frame, arguments.horizon, arguments.learner, arguments.metric)
    save_plot(arguments.plot, lambda plots: plots.plot_comparison(own_data.on_equal_terms(table)))
    caution = own_data.caution(frame, table, arguments.horizon)
    tell(f"{own_data.subject(arguments.learner)} For that, run `tsval backtest`.")
    if arguments.format == "csv":
        sys.stdout.write(own_data.as_csv(table))
        tell(caution)
    else:
        rounding = {"pct_error": 1, "mean_rank": 2, "se": 2, "median_abs_pct_error": 1}
        print(_readable(own_data.overview(table).round(rounding).reset_index()), end="\n\n")
        print(textwrap.fill(caution, 88))


def forecast(arguments: Namespace) -> None:
    frame = _read(arguments, few_gaps=not arguments.terms)
    names = "drivers", "holidays", "point", "bounds"
    settings = {name: getattr(arguments, name) for name in names}
    model, remarks = own_data.with_warnings(
        lambda: own_data.fit_model(
            frame, arguments.horizon, arguments.terms, robust=not arguments.keep_odd, **settings
        ),
        "pass --keep-odd",
    )
    for remark in remarks:
        tell(f"warning: {remark}")
    table = own_data.dated_forecast(frame, model, arguments.level)
    save_plot(arguments.plot, lambda plots: plots.plot_forecasts(frame, table, arguments.level))
    first = table.dropna()["unique_id"].iloc[0]
    tell(f"{own_data.chosen(model, first)}; {arguments.level:g}% intervals")
    if not arguments.no_backtest:
        text, warning = own_data.track_record(frame, model, arguments.level)
        if text:
            tell(text)
        if warning:
            tell(f"warning: {warning}")
    if arguments.format == "csv":
        sys.stdout.write(own_data.as_csv(table))
    else:
        print(_readable(table))


def backtest(arguments: Namespace) -> None:
    frame = _read(arguments, few_gaps="gears" not in map(str.lower, arguments.models or ()))
    result = own_data.backtest_file(
        frame,
        arguments.horizon,
        arguments.models,
        arguments.drivers,
        arguments.holidays,
        n_origins=arguments.origins,
        step=arguments.step,
        metric=arguments.metric,
        quantiles=arguments.quantiles,
    )
    save_plot(arguments.plot, lambda _: result.plot())
    print_standings(own_data.verdict(result), own_data.league(result), arguments.format)


def print_standings(verdict: str, table: pd.DataFrame, output_format: str) -> None:
    """As CSV the table alone goes to standard output, so that it can be piped."""
    if output_format == "csv":
        tell(verdict)
        sys.stdout.write(own_data.as_csv(table))
    else:
        text = table.to_string(index=False, float_format="{:.3f}".format, na_rep="")
        print(textwrap.fill(verdict, 88, break_on_hyphens=False), text, sep="\n\n")
