"""Nothing that comes after a cutoff may reach a forecast made at it, through any door."""

import gzip
import warnings
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from tsval import (
    AutoGears,
    Gears,
    backtest,
    compare_schemes,
    own_data,
    read_series,
    rolling_errors,
    select_model,
    tune_gears,
    whole_panel,
)
from tsval.cli import main
from tsval.evaluation.protocol import Protocol, prepare
from tsval.reader.options import CHOICES, Options
from tsval.series.inputs import as_collection

CASES = Path(__file__).parents[1] / "cases"
MONTHS = pd.date_range("2012-01-01", periods=72, freq="MS")
HORIZON = 3
LAST_KNOWN = 71 - HORIZON  # the row of the newest cutoff, which every door's default includes
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def shops(seed, count, later_seed):
    """Months with gaps, one of them open at the cutoff. `later_seed` draws all that follows it."""
    tables = []
    for shop in range(count):
        columns = []
        for rng in (np.random.default_rng([seed, shop]), np.random.default_rng([later_seed, shop])):
            price = rng.normal(size=72).cumsum()
            sales = rng.uniform(50, 500) + 9 * np.sin(np.arange(72) * np.pi / 6) + 5 * price
            table = pd.DataFrame({"sales": sales, "price": price}).round(2)
            table["weather"] = rng.choice(["dry", "wet", f"storm {rng.integers(99)}"], 72)
            gaps = [*rng.integers(1, 68, 3), LAST_KNOWN, *rng.integers(69, 71, 1)]
            columns.append(table.mask(table.index.isin(gaps)[:, None] & np.ones(3, bool)))
        table = pd.concat([columns[0][: LAST_KNOWN + 1], columns[1][LAST_KNOWN + 1 :]])
        tables.append(table.assign(date=MONTHS, shop=f"shop {shop}"))
    return pd.concat(tables)[["date", "shop", "sales", "price", "weather"]]


def by_shop(table):
    return table.pivot(index="date", columns="shop", values="sales")


def years_by_months(table):
    table = table.assign(Year=table["date"].dt.year, month=table["date"].dt.strftime("%b"))
    return table.pivot(index="Year", columns="month", values="sales")[MONTHS[:12].strftime("%b")]


def repeated(table):
    return pd.concat([table, table[::5].assign(sales=table["sales"][::5] + 7)])


def as_csv(table, **how):
    return table.to_csv(index=False, **how).encode()


def as_workbook(table, path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        table.to_excel(book, sheet_name="old", index=False)
        table.to_excel(book, sheet_name="new", index=False)
    return path.read_bytes()


LONG, ONE = {"target": "sales", "id": "shop"}, ["date", "sales", "price", "weather"]
# For each layout and option: the number of shops, the file's bytes, and how to read them.
FILES = {
    "one column": (1, lambda t, _: as_csv(t[["date", "sales"]]), {}),
    "no dates": (1, lambda t, _: as_csv(t[ONE]), {"date": "none", "target": "sales", "period": 12}),
    "drivers": (1, lambda t, _: as_csv(t[ONE]), {"target": "sales"}),
    "absent rows": (1, lambda t, _: as_csv(t[ONE].dropna()), {"target": "sales"}),
    "long": (3, lambda t, _: as_csv(t.sample(frac=1, random_state=0)), LONG),
    "wide": (3, lambda t, _: as_csv(by_shop(t).reset_index()), {}),
    "dates on top": (3, lambda t, _: by_shop(t).T.to_csv().encode(), {}),
    "years by months": (1, lambda t, _: years_by_months(t).to_csv().encode(), {}),
    "gzip": (2, lambda t, _: gzip.compress(as_csv(t)), LONG),
    "Parquet": (2, lambda t, _: t.to_parquet(index=False), LONG),
    "workbook": (2, as_workbook, LONG | {"sheet": "new"}),
    "marks": (2, lambda t, _: as_csv(t, na_rep="-1"), LONG | {"na": "-1"}),
    "nines": (1, lambda t, _: as_csv(t[["date", "sales"]], na_rep="-999"), {}),
    "European": (
        2,
        lambda t, _: t.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode("utf-16"),
        LONG | {"decimal": "comma", "date_order": "dmy", "encoding": "utf-16"},
    ),
} | {
    f"{how} of repeats": (2, lambda t, _: as_csv(repeated(t)), LONG | {"duplicates": how})
    for how in CHOICES["duplicates"]
}


def twins(layout, folder, seed=0):
    """Two files that agree up to the cutoff, and in nothing after it."""
    count, write, _ = FILES[layout]
    for later_seed in (100 + seed, 200 + seed):
        path = folder / f"{later_seed}.dat"
        path.write_bytes(write(shops(seed, count, later_seed), folder / "book.xlsx"))
        yield path


def everything_seen(past, horizon):
    """A forecast that moves with any value, date or category that the model is given."""
    text = past.to_csv() + str([past[name].dtype for name in past.select_dtypes("category")])
    digest = float(pd.util.hash_array(np.array([text], object))[0] % 10**9)
    return pd.DataFrame({"unique_id": past["unique_id"].unique().repeat(horizon), "all": digest})


def test_the_files_cover_every_option_of_the_reader():
    used = {name for *_, options in FILES.values() for name in options}
    assert used | {"missing", "few_gaps", "every", "aggregate"} == set(Options.__dataclass_fields__)


@pytest.mark.parametrize("missing", CHOICES["missing"])
@pytest.mark.parametrize("layout", FILES)
def test_in_python_no_model_sees_past_the_cutoff(layout, missing, tmp_path):
    for seed in range(2):
        found = []
        for path in twins(layout, tmp_path, seed):
            frame = read_series(path, missing=missing, **FILES[layout][2])
            cutoff = LAST_KNOWN + 1 if layout == "no dates" else MONTHS[LAST_KNOWN]
            drivers = [name for name in ("price", "weather") if name in frame]
            model = whole_panel(everything_seen)
            result = backtest(frame, model, 2, origins=[cutoff], drivers=drivers, metric="mae")
            found.append(result.forecasts)
        assert found[0]["forecast"].equals(found[1]["forecast"])
        assert not found[0]["y"].equals(found[1]["y"])


def finer(kind, every, later_seed):
    """Three shops' rows, and the start of a period. `later_seed` draws all that follows it.

    One shop closes before that cutoff or just after, and another opens after it. The readings have
    gaps, one of them open at the end of the cutoff's period.
    """
    unit = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}[every]
    periods = pd.period_range("2001-01-01", periods=25, freq=unit)
    step = {"hour": "15min", "day": "6h", "week": "D", "month": "D"}.get(every, "MS")
    times = pd.date_range(periods[0].start_time, periods[-1].end_time, freq=step)[:-1]
    end, tables = periods[19].end_time, []
    for seed, own in ((0, times[times <= end]), (later_seed, times[times > end])):
        rng = np.random.default_rng(seed)
        for shop in ("a", "b", f"opened by {seed}"):
            dates = own
            if kind == "events":
                dates = own[rng.integers(len(own), size=2 * len(own))]
                dates += pd.to_timedelta(rng.integers(900, size=len(dates)), "s")
            table = pd.DataFrame({"date": dates, "shop": shop})
            table["sales"], table["price"] = rng.normal(50, 30, (2, len(dates))).round(2)
            table["weather"] = rng.choice(["dry", "wet", f"storm {rng.integers(99)}"], len(dates))
            gaps = [rng.integers(1, len(dates) - 1), len(dates) - 1] if seed == 0 else [0]
            table.loc[gaps, ["sales", "price"]] = np.nan
            tables.append(table)
    return pd.concat(tables).sample(frac=1, random_state=0), periods[19].start_time


AGGREGATIONS = [
    *product(["week"], CHOICES["aggregate"], CHOICES["missing"]),
    *product(set(CHOICES["every"]) - {"week"}, ["sum"], ["interpolate"]),
]


@pytest.mark.parametrize("kind", ["events", "readings"])
@pytest.mark.parametrize(("every", "aggregate", "missing"), sorted(AGGREGATIONS))
def test_no_period_holds_anything_of_a_later_one(kind, every, aggregate, missing, tmp_path):
    found = []
    for later_seed in (1, 2):
        table, cutoff = finer(kind, every, later_seed)
        table.to_csv(tmp_path / "a.csv", index=False)
        options = {"every": every, "aggregate": aggregate, "missing": missing}
        frame = read_series(tmp_path / "a.csv", **LONG, **options)
        if (kind, aggregate, missing) == ("readings", "sum", "skip"):
            cutoff = frame["ds"][frame["ds"] < cutoff].max()  # the sum with the gap is skipped
        settings = {"origins": [cutoff], "drivers": ["price", "weather"], "metric": "mae"}
        result = backtest(frame, whole_panel(everything_seen), 2, **settings)
        found.append(result.forecasts.query("unique_id == 'a'").reset_index())
    assert len(found[0]) == 2 and found[0]["forecast"].equals(found[1]["forecast"])
    assert not found[0]["y"].equals(found[1]["y"]) or (kind, aggregate) == ("readings", "count")


@pytest.mark.parametrize("kind", ["events", "readings"])
def test_an_unfinished_period_does_not_make_its_drivers_known_in_advance(kind, tmp_path):
    table, _ = finer(kind, "week", 1)
    table = table[table["date"] < table["date"].max() - pd.Timedelta(days=2)].dropna()
    table.to_csv(tmp_path / "a.csv", index=False)
    frame = read_series(tmp_path / "a.csv", **LONG, every="week", missing="zero")
    result = own_data.backtest_file(frame, 1, ["autogears"], ["price"], n_origins=2, metric="mae")
    assert "knew price only up to each origin" in own_data.verdict(result)


@pytest.fixture
def backtests(monkeypatch):
    """The backtests that the commands and the app make."""
    made = []

    def recorded(*arguments, **settings):
        made.append(backtest(*arguments, **settings | {"n_origins": 2, "step": 5, "n_jobs": 1}))
        return made[-1]

    monkeypatch.setattr(own_data.verdicts, "backtest", recorded)
    return made


def assert_same_forecasts(results):
    first, second = (result.forecasts for result in results)
    assert first["cutoff"].max() == MONTHS[LAST_KNOWN] and first["forecast"].notna().all()
    assert first.drop(columns="y").equals(second.drop(columns="y"))
    assert not first["y"].equals(second["y"])


DOORS = list(product(["drivers", "long", "wide"], CHOICES["missing"]))


@pytest.mark.parametrize("command", ["backtest", "forecast"])
@pytest.mark.parametrize(("layout", "missing"), DOORS)
def test_the_commands_see_nothing_past_the_cutoff(command, layout, missing, tmp_path, backtests):
    flags = [text for name, value in FILES[layout][2].items() for text in (f"--{name}", value)]
    flags += ["--missing", missing, "--horizon", str(HORIZON)]
    flags += [] if layout == "wide" else ["--drivers", "price", "weather"]
    for path in twins(layout, tmp_path):
        assert not main([command, str(path), *flags])
    assert_same_forecasts(backtests)


@pytest.mark.parametrize("missing", CHOICES["missing"])
def test_the_app_sees_nothing_past_the_cutoff(missing, tmp_path, backtests, monkeypatch):
    pytest.importorskip("ipywidgets")
    from tsval import app

    monkeypatch.setattr(app, "_picture", lambda *_: plt.close("all"))
    monkeypatch.setattr(app.Page, "_validation", lambda *_: "")
    page = app.Page()
    page.options["missing"].value, page.horizon.value = missing, HORIZON
    backtests.clear()
    for path in twins("drivers", tmp_path):
        page._uploaded, page.source.options = path.read_bytes(), ["your file"]
        page.source.value = "your file"
        page._load()
        page.target.value, page.drivers.value = "sales", ["price"]
        page._forecast()
    assert_same_forecasts(backtests)


@pytest.mark.parametrize("missing", ["interpolate", "previous"])
def test_filled_values_are_never_scored(missing):
    kept, filled = (read_series(CASES / "gap.csv", missing=how) for how in ("keep", missing))
    plain, ours = (backtest(frame, "naive", 6, step=1) for frame in (kept, filled))
    assert ours.forecasts["y"].isna().any() and ours.scores()[["mae", "mase", "rows"]].equals(
        plain.scores()[["mae", "mase", "rows"]]
    )
    errors = rolling_errors(filled, "naive", initial=2)[1]
    assert np.array_equal(errors, (kept["y"] - kept["y"].ffill().shift())[2:], equal_nan=True)


def test_zeros_are_values_and_so_are_scored():
    frame = read_series(CASES / "gap.csv", missing="zero")
    assert (backtest(frame, "naive", 6, step=1).forecasts["y"] == 0).any()


def test_a_part_of_the_frame_or_a_saved_copy_still_knows_its_gaps(tmp_path):
    frame = read_series(CASES / "gap.csv", missing="interpolate")
    gaps = read_series(CASES / "gap.csv", missing="keep")["y"].isna().to_numpy()
    frame.to_parquet(tmp_path / "copy.parquet")
    for data in (pd.read_parquet(tmp_path / "copy.parquet"), frame.set_index("ds")["y"][::-1]):
        assert np.array_equal(np.isnan(as_collection(data)[0].observed), gaps)
    assert np.array_equal(np.isnan(as_collection(frame[9:])[0].observed), gaps[9:])


@pytest.mark.parametrize("difference", [False, True])
def test_no_row_of_compare_holds_its_own_target_or_a_filled_one(difference, tmp_path, rng):
    y, gaps = rng.normal(1, size=120).cumsum(), [30, 31, 60, 83, 84, 100]
    y[gaps] = np.nan

    def problem(values):
        pd.DataFrame({"t": 1900 + np.arange(120), "y": values}).to_csv(tmp_path / "y", index=False)
        frame = read_series(tmp_path / "y", date="t", missing="interpolate")
        return prepare(as_collection(frame)[0], Protocol(), difference, lags=3)

    whole = problem(y)
    times = np.flatnonzero(~np.isnan(y))[3 + difference :]
    assert len(whole.y) == len(times) and whole.n_train == np.sum(times < 84)
    for time in (32, 61, 85, 101):
        changed = problem(y + 50 * (np.arange(120) >= time))
        assert np.array_equal(changed.X[times <= time], whole.X[times <= time])


def test_no_estimate_gains_from_interpolated_noise(tmp_path, rng):
    y = np.where(np.arange(400) % 2, np.nan, rng.normal(size=400))[:-1]
    pd.DataFrame({"t": np.arange(399) + 1700, "y": y}).to_csv(tmp_path / "y", index=False)
    frame = read_series(tmp_path / "y", date="t", missing="interpolate")
    # With the filled lag, each target would be an exact function of the two before it.
    assert compare_schemes(frame, schemes=["CV-Bl"])["estimate"][0] > 0.8
    assert select_model({"ridge": "ridge"}, frame, lags=3)["error"][0] > 0.8
    with pytest.raises(ValueError, match="hold a filled value"):
        tune_gears(Gears(["y[0]"]), frame, [20], [5])


def test_a_driver_is_known_only_as_far_as_the_file_has_it():
    frame = read_series(CASES / "driver_one_row_ahead.csv", "sales")
    without_the_row = pd.DataFrame(frame.to_dict("list"))

    def forecasts(data, horizon, **how):
        return backtest(data, AutoGears(), horizon, n_origins=1, drivers="x", **how).forecasts

    so_far, ahead = (forecasts(without_the_row, 12, future=names) for names in ([], ["x"]))
    assert not so_far.equals(ahead)
    assert forecasts(frame, 12).equals(so_far) and forecasts(frame, 12, future="x").equals(ahead)
    assert forecasts(frame, 1).equals(forecasts(without_the_row, 1, future="x"))
    assert forecasts(frame, 1, future=[]).equals(forecasts(without_the_row, 1))
    for horizon, words in [(1, "took x as known in advance"), (12, "knew x only up to each")]:
        result = own_data.backtest_file(frame, horizon, ["autogears"], ["x"], n_origins=2)
        assert words in own_data.verdict(result)


def test_one_shops_plan_tells_nothing_of_the_others(tmp_path):
    table = shops(0, 10, 1).ffill()
    table.loc[(table["shop"] == "shop 0") & (table["date"] == MONTHS[-1]), "sales"] = np.nan
    table.to_csv(tmp_path / "shops.csv", index=False)
    frame, seen = read_series(tmp_path / "shops.csv", "sales"), []

    def recorder(past, horizon, future):
        seen.append(future)
        return future[["unique_id"]].assign(forecast=0.0)

    backtest(frame, whole_panel(recorder), 1, origins=[MONTHS[60]], drivers="price", n_jobs=1)
    assert seen[0].dropna()["unique_id"].tolist() == ["shop 0"]
    model = own_data.fit_model(frame, 1, drivers=["price"])
    assert not model.notes_
    assert "price (for 1 of 10 series) as known" in own_data.track_record(frame, model).text


def test_a_models_forecasts_do_not_depend_on_its_rivals():
    frame = shops(0, 1, 1).ffill().assign(x=np.arange(72) % 5)
    settings = {"horizon": 3, "n_origins": 2, "date": "date", "target": "sales", "id": "shop"}
    models = {"auto": AutoGears(drivers=["x", "price"])}
    rival = {"rival": Gears(["y[0]", "price[h]", "x[h]"])}
    alone, beside = (backtest(frame, each, **settings) for each in (models, rival | models))
    assert np.array_equal(
        alone.forecasts["forecast"], beside.forecasts.query("model == 'auto'")["forecast"]
    )


def test_the_verdict_tells_of_a_driver_that_only_a_term_declares_known():
    frame = shops(0, 1, 1).ffill()
    result = backtest(frame, Gears(["y[0]", "price[h]"]), 3, date="date", target="sales")
    assert "took price as known in advance" in own_data.verdict(result)


@pytest.mark.parametrize("future", [[], ["price"]])
@pytest.mark.parametrize("model", [AutoGears(), whole_panel(everything_seen)], ids=["ours", "any"])
def test_the_pool_does_not_depend_on_which_series_go_on(model, future):
    frame = shops(0, 12, 1).ffill()
    ended = frame[(frame["date"] <= MONTHS[60]) | (frame["shop"] == "shop 0")]
    settings = {"origins": [MONTHS[60]], "future": future, "date": "date", "target": "sales"}
    whole, cut = (
        backtest(data, model, 6, id="shop", **settings).forecasts.query("unique_id == 'shop 0'")
        for data in (frame, ended)
    )
    assert whole["forecast"].tolist() == pytest.approx(cut["forecast"].tolist(), rel=1e-12)


def test_the_scale_of_mase_rests_on_the_past_alone(rng):
    time = np.arange(400)
    past = 9 * np.sin(2 * np.pi * time[:80] / 5) + rng.normal(size=80)
    y = np.append(past, 90 * np.sin(2 * np.pi * time[80:] / 12))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        scores = backtest(y, "naive", 3, origins=[80]).scores()
    scale = np.abs(past[5:] - past[:-5]).mean()
    assert scores["mase"][0] == pytest.approx(scores["mae"][0] / scale)
