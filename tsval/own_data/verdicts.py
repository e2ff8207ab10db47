"""The backtest of a user's file, in plain words."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsval.autogears import AutoGears
from tsval.autogears.history import MIN_LENGTH
from tsval.backtesting.adapters import Model, as_adapter
from tsval.backtesting.cautions import MeasureWarning, caution_of
from tsval.backtesting.elsewhere.benchmark import BENCHMARK
from tsval.backtesting.loop import backtest
from tsval.backtesting.measures import MEASURES, Measure, as_measure, check_is_loss
from tsval.backtesting.result import Backtest, Scope, rescored, scope_of, scoring_of
from tsval.gears.model import Gears
from tsval.own_data.forecasts import check_columns, model_for
from tsval.series.file_record import FileRecord

USUAL_MODELS = ("autogears", "theta", BENCHMARK)
_MANY_SERIES, _FEW_ORIGINS = 100, 3  # a large panel needs fewer origins, and each costs more
_DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
_BIASES_TOLD = 3  # models; the table has the rest
_SAME_LOSS = 1e-6  # relative; some libraries forecast in single precision
_NO_BIAS = 0.005  # of the actual values: less would be worded as 0%


def backtest_file(
    frame: pd.DataFrame,
    horizon: int,
    names: Sequence[str] | None = None,
    drivers: Sequence[str] = (),
    holidays: str | None = None,
    **settings: Any,
) -> Backtest:
    """Models by name on what `read_series` gave. "gears" chooses among lags and the drivers."""
    check_columns(frame, drivers)
    measure = as_measure(settings.get("metric", "mase"))
    check_is_loss(measure)
    if measure.needs == "quantiles" and not settings.get("quantiles"):
        settings["quantiles"] = _DECILES
    needs_bounds = measure.needs in ("quantiles", "intervals")  # which theta lacks
    usual = [name for name in USUAL_MODELS if name != "theta" or not needs_bounds]
    known = FileRecord.of(frame).known_ahead(settings.get("gap", 0) + horizon)
    by_series = [known.get(name, ()) for name in frame["unique_id"].unique()]
    ahead = [name for name in drivers if any(name in own for own in by_series)]
    always_ahead = [name for name in drivers if all(name in own for own in by_series)]
    terms = [f"{frame.attrs['target']}[0..1]"]
    terms += [f"{name}[{'h' if name in always_ahead else 0}]" for name in drivers]
    models: dict[str, Model] = {}
    for name in names or usual:
        if name.lower() == "gears":
            models[name] = model_for(frame, terms)
        elif name.lower() == "autogears":
            models[name] = AutoGears(holidays=holidays)
        else:
            models[name] = name
    asked = {name.lower() for name in models}
    with_drivers = {"autogears", "gears", "arima"} if ahead else {"autogears", "gears"}
    own_columns = {name for each in models.values() for name in as_adapter(each).driver_columns()}
    if drivers and not asked & with_drivers and own_columns.isdisjoint(drivers):
        raise ValueError("none of these models uses the drivers: add autogears to --models")
    if holidays and "autogears" not in asked:
        raise ValueError("none of these models uses the holidays: add autogears to --models")
    if drivers and not names:
        models["autogears, no drivers"] = AutoGears(drivers=[], holidays=holidays)
    return backtest(frame, models, horizon, drivers=drivers, **settings)


def league(result: Backtest) -> pd.DataFrame:
    """`compare`, with the share of values that each model's intervals held."""
    with _own_caution():
        return result.compare().merge(result.scores(metrics="coverage").drop(columns="rows"))


@contextmanager
def _own_caution() -> Iterator[None]:
    """The verdict says where the measure misleads, so the summaries need not warn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MeasureWarning)
        yield


def _listed(names: Sequence[str]) -> str:
    *most, last = map(str, names)
    return f"{', '.join(most)} and {last}" if most else last


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def _loss(value: float, measure: Measure) -> str:
    if measure.name == "wape":
        return f"{_number(100 * value)}%"
    return f"{_number(value)}%" if measure.name == "mape" else _number(value)


def _score(value: float, measure: Measure) -> str:
    """Such as "a mean MASE of 0.8". A WAPE is a ratio of totals, and no mean."""
    return (
        f"a {'' if measure.name == 'wape' else 'mean '}{measure.label} of {_loss(value, measure)}"
    )


def _bias(result: Backtest, model: str, whose: str = "its") -> str:
    """In the series' units, and as a share of the actual values' mean size."""
    bias = result.scores(metrics="bias").set_index("model").loc[model, "bias"]
    scoring = scoring_of(result)
    (size,) = scoring.average(np.abs(scoring.actual), scoring.groups([])[0])
    if abs(bias) <= _NO_BIAS * size:
        return f"On average {whose} forecasts were neither too high nor too low."
    share = f", or {abs(bias) / size:.0%} of the actual values" if size else ""
    side = "high" if bias > 0 else "low"
    return f"On average {whose} forecasts were too {side} by {_number(abs(bias))}{share}."


def _extent(scope: Scope) -> str:
    """Such as "12 past origins of 40 series, 1 to 6 steps ahead"."""
    text = "1 past origin" if scope.n_origins == 1 else f"{scope.n_origins} past origins"
    if scope.n_scored < scope.n_series:
        text += f" of {scope.n_scored:,} of {scope.n_series:,} series"
    elif scope.n_series > 1:
        text += f" of {scope.n_series:,} series"
    first, last = scope.first_step, scope.first_step + scope.horizon - 1
    steps = f"{first} to {last} steps" if first < last else f"{last} steps"
    if last == 1:
        steps = "1 step"
    return f"{text}, {steps} ahead"


def _expected_loss(result: Backtest, model: str) -> str:
    """The error to expect next: of the one series, or of a typical one."""
    table, measure = result.expected(80).query("model == @model").dropna(), scope_of(result).measure
    row = table.sort_values("estimate").iloc[len(table) // 2]
    estimate, lower, upper = (_loss(row[name], measure) for name in ("estimate", "lower", "upper"))
    where = f" for a middling series, {row['unique_id']!r}," if len(table) > 1 else ""
    return (
        f"Next time, expect its {measure.label}{where} to be about {estimate}; "
        f"four times in five it should lie between {lower} and {upper}."
    )


def _drivers(scope: Scope) -> list[str]:
    """A sentence on the drivers whose coming values the models were given, and one on the rest."""
    ahead, so_far, sentences = [], [], []
    for name, count in scope.known_ahead.items():
        if count == scope.n_series:
            ahead.append(name)
        elif count:
            ahead.append(f"{name} (for {count:,} of {scope.n_series:,} series)")
        else:
            so_far.append(name)
    if ahead:
        sentences.append(f"The backtest took {_listed(ahead)} as known in advance.")
    if so_far:
        sentences.append(f"The backtest knew {_listed(so_far)} only up to each origin.")
    return sentences


def verdict(result: Backtest) -> str:
    """Which model did best, how sure that is, and what to expect from it."""
    table, scope = league(result), scope_of(result)
    best, others = table.iloc[0], table.iloc[1:]
    lead = "did best, with" if len(others) else "had"
    sentences = [
        f"From {_extent(scope)}, {best['model']} {lead} {_score(best['loss'], scope.measure)}."
    ]
    caution = caution_of(scoring_of(result))
    tied = np.isclose(others["loss"], best["loss"], rtol=_SAME_LOSS, atol=0)
    worse = others["model"][~others["in_best_set"] & ~tied]
    close = others["model"][others["in_best_set"] & ~tied]
    if len(worse):
        start = "By this measure it" if caution else "It"
        sentences.append(f"{start} is clearly better than {_listed(worse)}.")
    if tied.any():
        sentences.append(f"It ties with {_listed(others['model'][tied].tolist())}.")
    if len(close):
        sentences.append(f"Its lead over {_listed(close)} could be chance.")
    if caution:
        sentences.append(
            f"Be careful: {caution.fault}. Use {MEASURES[caution.better].label} instead, "
            f"with --metric {caution.better}."
        )
    made_elsewhere = scoring_of(result).windows.made_elsewhere
    if not made_elsewhere:
        sentences.append(_bias(result, best["model"]))
    sentences.append(_expected_loss(result, best["model"]))
    if pd.notna(best["coverage"]):
        sentences.append(
            f"Its {scope.level:g}% intervals held {best['coverage']:.0%} of the values."
        )
    with _own_caution():
        exceptions = result.choose().query("model != @best.model")
    if len(exceptions):
        first = exceptions.iloc[0]
        sentences.append(
            f"For {len(exceptions):,} series another model is the better bet, "
            f"such as {first['model']} for {first['unique_id']!r}."
        )
    if made_elsewhere:  # the user's own forecasts matter, even if the benchmark won
        own = [model for model in table["model"] if model != BENCHMARK][:_BIASES_TOLD]
        sentences += [_bias(result, model, f"{model}'s") for model in own]
    return " ".join([*sentences, *_drivers(scope)])


class Record(NamedTuple):
    text: str
    warning: str  # empty, unless the model lost to the benchmark


def track_record(frame: pd.DataFrame, model: AutoGears | Gears, level: float = 95) -> Record:
    """How a model's method would have done in the past, beside the seasonal naive forecast."""
    name = "GEARS" if isinstance(model, Gears) else "AutoGears"
    lengths = frame.value_counts("unique_id")
    horizon = min(model.horizon_, max(1, int(lengths.median()) // 4))  # leave most of it to fit on
    n_origins = _FEW_ORIGINS if len(lengths) > _MANY_SERIES else None
    metric = "mase" if len(lengths) > 1 else "mae"  # several series need a common scale
    models = {name: model, BENCHMARK: BENCHMARK}
    try:
        if name == "AutoGears" and lengths.max() - horizon < MIN_LENGTH:  # it would test a mean
            raise ValueError(f"there are only {lengths.max()} values")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the text counts the series and origins scored
            result = backtest(
                frame, models, horizon, n_origins=n_origins, metric=metric, level=level
            )
        caution = caution_of(scoring_of(result))
        if caution:  # the user chose no measure, so take the better one
            result = rescored(result, caution.better)
    except ValueError as error:
        return Record("", f"the past cannot test this forecast, so treat it with care: {error}")
    table, scope = league(result).set_index("model"), scope_of(result)
    (benchmark,) = table.index.drop(name)  # "naive", if the series are shorter than a season
    ours, theirs = table.loc[name], table.loc[benchmark]
    extent = _extent(scope)
    if horizon < model.horizon_:
        extent += " (all that the past can test)"
    sentences = [
        f"From {extent}, {name} had a mean {scope.measure.label} of {_number(ours['loss'])}, "
        f"and the {benchmark} forecast {_number(theirs['loss'])}.",
        "The gap could be chance." if table["in_best_set"].all() else "The gap is clear.",
        f"{name}'s {level:g}% intervals held {ours['coverage']:.0%} of the values.",
        _bias(result, name),
        _expected_loss(result, name),
        *_drivers(scope),
    ]
    if caution:
        sentences.insert(1, f"The measure is {scope.measure.label}, since {caution.fault}.")
    warning = _loss_warning(result, name, benchmark, ours["loss"] > theirs["loss"])
    return Record(" ".join(sentences), warning)


def _loss_warning(result: Backtest, name: str, benchmark: str, lost_on_average: bool) -> str:
    """Where a model lost to the benchmark; empty if it never did."""
    scope = scope_of(result)
    by_series = result.scores("unique_id").pivot(index="unique_id", columns="model")[
        scope.measure.name
    ]
    behind = by_series[name] - by_series[benchmark]
    lost = behind[behind > 1e-9 * by_series[name]]  # by more than a rounding error
    if lost.empty:
        return ""
    where = ""
    if scope.n_series > 1:
        where = f" on {len(lost):,} series, by most on {lost.idxmax()!r}"
        if lost_on_average:
            where += ", and on average"
    return (
        f"in the past, {name} lost to the {benchmark} forecast{where}. "
        "That forecast just repeats the last season, or the last value if there is no season"
    )
