"""The page that `tsval app` serves."""

import re
import tempfile
import warnings
from base64 import b64encode
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w
import pandas as pd

from tsval import own_data, plots
from tsval.autogears import AutoGears
from tsval.data.files import BOOK
from tsval.evaluation.protocol import Protocol, prepare
from tsval.gears.model import FAMILY_NAMES, Gears
from tsval.gears.subsets import METRICS
from tsval.reader.options import CHOICES, Options
from tsval.reader.reading import read
from tsval.series.file_record import FileRecord
from tsval.series.inputs import as_collection

_EXAMPLES = BOOK / "data" / "bundled"
_STYLE = """<style>
.tsval {max-width: 980px; margin: auto} .tsval img {max-width: 100%}
.tsval td, .tsval th {padding: 0 10px; text-align: right; line-height: 1.7}
.tsval table {border: 0; border-collapse: collapse} .tsval p {line-height: 1.5}
.tsval [role=alert] {color: #8a2500; background: #fdeee6; padding: 8px 12px}
</style>"""


def _table(frame: pd.DataFrame) -> str:
    return frame.to_html(index=False, border=0, max_rows=60, float_format="{:.5g}".format)


def _picture(ax: Any, alt: str) -> str:
    return f'<img alt="{alt}" src="data:image/png;base64,{b64encode(plots.render(ax)).decode()}">'


_TYPED = ("date", "id", "target", "sheet", "encoding", "period", "na")
_UNSET = {"every": "row", "aggregate": "automatic"}  # the others, left unset, are asked for
_FLAG = "--(" + "|".join(name.replace("_", "-") for name in [*CHOICES, *_TYPED]) + r")\b"
_VALUE = "|".join(value for values in [*CHOICES.values(), ["none"]] for value in values)


def _in_our_words(message: str) -> str:
    """A message as HTML, with the command line's flags turned into this page's controls."""

    def advice(match: re.Match) -> str:
        verb, name, value = match.groups()
        control = f"“{name.replace('-', ' ')}”"
        if verb:
            control = f"set {control}"
        return f"{control} to {value}" if value else control

    message = re.sub(rf"({_FLAG} (?:{_VALUE})) (?=--)", r"\1 and ", message)
    worded, count = re.subn(rf"((?:pass|set) )?{_FLAG}(?: ({_VALUE})\b)?", advice, message)
    if count:
        worded += " (under “How to read the file”)"
    return escape(worded)


_WINDOWS = {"sample_size": "Sample size", "n_samples": "Number of samples"}
_LONG_LABEL = {"description_width": "initial"}


def _with_our_labels(message: str) -> str:
    """A message of GEARS, with the names of its arguments turned into this page's controls."""
    for name, label in _WINDOWS.items():
        message = re.sub(rf"\b{name}\b", f"“{label}”", message)
    return message


def _alert(warning: str) -> str:
    return f'<p role="alert">Warning: {escape(_with_our_labels(warning))}.</p>' if warning else ""


def _row(*children: w.Widget) -> w.HBox:
    return w.HBox(children, layout={"flex_flow": "row wrap"})


def _record(frame: pd.DataFrame, model: AutoGears | Gears) -> str:
    text, warning = own_data.track_record(frame, model)
    return f"{_alert(warning)}<p>{escape(text)}</p>"


def _parts(model: AutoGears | Gears, name: str) -> str:
    if isinstance(model, Gears):
        return ""
    (ax,) = plots.panels()
    model.explain(name, plot=ax)
    return f"<h2>What it is made of</h2>{_picture(ax, 'The parts of the forecast')}"


class GearsControls:
    """The settings of GEARS, which forecasts in place of AutoGears once lags are chosen."""

    def __init__(self) -> None:
        self.windows = {
            name: w.Text(description=label, placeholder="automatic", style=_LONG_LABEL)
            for name, label in _WINDOWS.items()
        }
        self.family = w.Dropdown(description="Family", options=FAMILY_NAMES)
        self.metric = w.Dropdown(description="Metric", options=list(METRICS))
        self.interactions = w.Text(description="Interactions", placeholder="y[0]*y[1], y[0]^2")
        self.widget = w.VBox(
            [
                w.HTML(
                    "<p>With a number of lags, GEARS forecasts, and takes the settings below. "
                    "In an interaction, y[0] is the target's latest value and y[1] the one "
                    "before; other columns go by their names.</p>"
                ),
                _row(*self.windows.values()),
                _row(self.family, self.metric, self.interactions),
            ]
        )

    def check_unused(self) -> None:
        """AutoGears has none of these settings, and must not seem to obey them."""
        typed = [box for box in (*self.windows.values(), self.interactions) if box.value.strip()]
        picked = [menu for menu in (self.family, self.metric) if menu.index != 0]
        changed = [control.description for control in (*typed, *picked)]
        if changed:
            raise ValueError(f"“{changed[0]}” is a setting of GEARS: set “Lags” to a number")

    def settings(self) -> dict[str, object]:
        settings = {"family": self.family.value, "metric": self.metric.value}
        for name, box in self.windows.items():
            text = box.value.strip()
            if text:  # the model refuses what is no whole number
                settings[name] = int(text) if text.isdecimal() else text
        return settings

    def terms(self) -> list[str]:
        # A column's name may hold a comma, so only one that follows a lag or a power divides.
        texts = re.split(r"(?<=\])\s*,|(?<=\^\d)\s*,", self.interactions.value)
        return [text.strip() for text in texts if text.strip()]


class Page:
    def __init__(self) -> None:
        plots.use_style()
        examples = sorted(path.stem for path in _EXAMPLES.glob("*.csv"))
        self.upload = w.FileUpload(
            description="Upload a file", accept=".csv,.tsv,.txt,.gz,.xlsx,.xls,.ods,.parquet"
        )
        self.source = w.Dropdown(description="Data", options=examples)
        self.target = w.Dropdown(description="Target")
        self.drivers = w.SelectMultiple(description="Drivers", rows=3)
        self.lags = w.Dropdown(
            description="Lags", options=[("automatic", 0), *((str(n), n) for n in range(1, 25))]
        )
        self.horizon = w.BoundedIntText(12, min=1, max=365, description="Horizon")
        self.gears = GearsControls()
        self.holidays = w.Text(description="Holidays", placeholder="a country, such as US")
        self.robust = w.Checkbox(True, description="Pass over odd values", indent=False)
        self.options = {
            name: w.Dropdown(
                description=name.replace("_", " "),
                options=[
                    (_UNSET.get(name, "ask me"), None),
                    *((choice, choice) for choice in choices),
                ],
            )
            for name, choices in CHOICES.items()
        } | {name: w.Text(description=name, continuous_update=False) for name in _TYPED}
        button = w.Button(description="Forecast", button_style="primary")
        self.message, self.result = w.HTML(), w.HTML()
        self._uploaded = b""
        self._text_columns: list[str] = []
        self.widget = w.VBox(
            [
                w.HTML(
                    f"{_STYLE}<h1>tsval</h1><p>Forecast a series, and see how far to trust it. "
                    "Your file stays on this computer.</p>"
                ),
                _row(self.source, self.upload),
                w.Accordion([_row(*self.options.values())], titles=["How to read the file"]),
                _row(self.target, self.drivers),
                _row(self.holidays, self.robust),
                _row(self.lags, self.horizon),
                self.gears.widget,
                button,
                self.message,
                self.result,
            ]
        ).add_class("tsval")
        self.upload.observe(self._guarded(self._take_upload), "value")
        for control in (self.source, *self.options.values()):
            control.observe(self._guarded(self._load), "value")
        self.target.observe(self._offer_drivers, "value")
        button.on_click(self._guarded(self._forecast))
        self._guarded(self._load)(None)
        self._guarded(self._forecast)(None)

    def _guarded(self, action: Callable[[], None]) -> Callable[[object], None]:
        def run(_: object) -> None:
            self.result.value = ""
            try:
                action()
            except Exception as error:  # whatever it is, the user should see it
                message = _in_our_words(_with_our_labels(str(error)))
                self.message.value = f'<p role="alert">{message}</p>'

        return run

    def _take_upload(self) -> None:
        if not self.upload.value:
            return
        self._uploaded = bytes(self.upload.value[0].content)
        self.source.options = [
            *(name for name in self.source.options if name != "your file"),
            "your file",
        ]
        self.source.value = "your file"
        self._load()

    def _read(self, **more: Any) -> pd.DataFrame:
        options: dict[str, Any] = {
            name: control.value or None for name, control in self.options.items()
        }
        if options["period"] and options["period"].strip().isdecimal():
            options["period"] = int(options["period"])
        if options["na"]:
            options["na"] = options["na"].split()
        options["few_gaps"] = True
        how = Options(**options | more)
        if self.source.value != "your file":
            return read(_EXAMPLES / f"{self.source.value}.csv", how)
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "upload").write_bytes(self._uploaded)
            return read(Path(folder, "upload"), how)

    def _load(self) -> None:
        self.target.options = []
        self._frame = self._read()
        names = self._frame["unique_id"].unique().tolist()
        if self._is_wide():
            covariates = self._read(target=names[0]).iloc[:, 3:]
            self._text_columns = list(covariates.select_dtypes(object))
        self.target.options = names
        self.target.index = 0
        self.message.value = f"<p>{_in_our_words('; '.join(self._frame.attrs['decisions']))}.</p>"

    def _is_wide(self) -> bool:
        return FileRecord.of(self._frame).wide

    def _offer_drivers(self, _: object) -> None:
        names = self.target.options
        if names and self._is_wide():  # columns of text are no series, but may be drivers
            names = [*names, *self._text_columns]
        elif names:
            names = self._frame.columns[3:]
        self.drivers.options = [name for name in names if name != self.target.value]

    def _fit(self, frame: pd.DataFrame) -> AutoGears | Gears:
        horizon, drivers = self.horizon.value, list(self.drivers.value)
        holidays = self.holidays.value.strip() or None
        if not self.lags.value:
            self.gears.check_unused()
            return own_data.fit_model(
                frame, horizon, drivers=drivers, holidays=holidays, robust=self.robust.value
            )
        if holidays:
            raise ValueError("holidays need the automatic model: set “Lags” to automatic")
        names = [frame.attrs["target"], *drivers]
        terms = [f"{column}[0..{self.lags.value - 1}]" for column in names] + self.gears.terms()
        return own_data.fit_model(frame, horizon, terms, **self.gears.settings())

    def _forecast(self) -> None:
        if not self.target.options:
            self._load()
        name = self.target.value
        few_gaps = not self.lags.value  # which only the automatic model can take
        if self._is_wide() and (self.drivers.value or self.lags.value):
            every_series = self._read(target=name, few_gaps=few_gaps)
        else:
            every_series = self._frame if few_gaps else self._read(few_gaps=False)
        model, remarks = own_data.with_warnings(
            lambda: self._fit(every_series), "untick “Pass over odd values”"
        )
        forecasts = own_data.dated_forecast(every_series, model)
        frame, table = (each[each["unique_id"] == name] for each in (every_series, forecasts))
        if table["forecast"].isna().all():
            raise ValueError(f"cannot forecast {name!r}: {model.notes_[name]}")
        if isinstance(model, Gears):
            equations = model.summary().query("unique_id == @name")[["step", "equation"]]
        else:
            equations = model.equations(name)
        download = b64encode(own_data.as_csv(forecasts).encode("utf-8-sig")).decode()
        count = forecasts["unique_id"].nunique()
        extent = f", with all {count:,} series" if count > 1 else ""
        self.message.value = f"<p>{_in_our_words('; '.join(frame.attrs['decisions']))}.</p>"
        self.result.value = (
            f"<h2>Forecast</h2>{''.join(map(_alert, remarks))}"
            f"{_picture(plots.plot_forecasts(frame, table), 'The forecast')}"
            f"<h2>How it did in the past</h2>{_record(frame, model)}"
            f'<p><a download="forecast.csv" href="data:text/csv;base64,{download}">'
            f"<u>Download the CSV</u></a>{extent}</p>"
            f"{_table(table)}{_parts(model, name)}<h2>Equations</h2>"
            f"<p>{escape(own_data.chosen(model, name))}.</p>"
            f"{_table(equations)}<h2>Validation schemes</h2>{self._validation(frame)}"
        )

    def _validation(self, frame: pd.DataFrame) -> str:
        if frame["y"].isna().any():
            advice = _in_our_words("pass --missing interpolate")
            return f"<p>These need a series without missing values: {advice}.</p>"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the table's notes say the same
                table = own_data.comparison(frame)
        except ValueError as error:
            return f"<p>{escape(str(error))}</p>"
        problem = prepare(as_collection(frame)[0], Protocol())
        usable = set(table.dropna()["scheme"])
        shown = {
            n: problem.scheme(n)
            for n in ("Holdout", "cep-Holdout", "Preq-Bls", "CV-Bl")
            if n in usable
        }
        pictures = plots.plot_schemes(shown, problem.y[: problem.n_train], problem.n_test)
        return (
            f"<p>{escape(own_data.subject())} {escape(own_data.caution(frame, table))}</p>"
            f"{_picture(pictures, 'The schemes')}"
            f"{_picture(plots.plot_comparison(table), 'Their errors')}"
        )
