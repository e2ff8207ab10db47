"""Plans, holidays, levels and quantiles, as a user gives them to a forecaster."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import cloudpickle
import holidays
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tsval import AutoGears, Forecaster, Gears, backtest
from tsval.autogears.public_holidays import holiday_warnings, holidays_of
from tsval.cli import main
from tsval.series.inputs import as_collection

CASES = Path(__file__).parents[1] / "cases"
COLUMNS = {"date": "date", "target": "sales"}
PLAN = [0, 1, 0, 1, 0, 0, 0]  # the last seven rows of both files

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@dataclass
class Echo(Forecaster):
    """It forecasts the plan that it was given, with standard normal errors."""

    def driver_columns(self):
        return {"promo": True}

    def fit_series(self, series, horizon):
        if np.isnan(series.y).all():
            raise ValueError("no values")
        return series.drivers["promo"][len(series.y) :]

    def forecast_series(self, fit, level):
        half = norm.ppf(0.5 + level / 200)
        return fit, fit - half, fit + half


def shop(name="promo_planned"):
    return pd.read_csv(CASES / f"{name}.csv", parse_dates=["date"])


def auto(**settings):
    return AutoGears(drivers=["promo"], robust=False, n_jobs=1, **settings)


def gears():
    return Gears(["promo[h]"], sample_size=60)


def forecast(model, frame, horizon=7, future=None):
    columns = COLUMNS | ({"id": "store"} if "store" in frame else {})
    return model.fit(frame, horizon, future, **columns).forecast(dates=True)


def command(capsys, path):
    flags = "--horizon 7 --target sales --drivers promo --keep-odd --no-backtest --format csv"
    main(["forecast", str(path), *flags.split()])
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out), parse_dates=["ds"]), err


def with_value(frame, rows, value, column="promo"):
    return frame.assign(**{column: frame[column].mask(frame.index.isin(rows), value)})


@pytest.mark.parametrize("model", [auto, gears, Echo])
@pytest.mark.parametrize("horizon", [3, 7])
def test_a_frames_last_rows_are_the_plan(model, horizon):
    frame = shop()
    expected = forecast(model(), frame[:200], horizon, frame[200:])
    assert forecast(model(), frame.sample(frac=1, random_state=0), horizon).equals(expected)
    assert expected["ds"].tolist() == frame["date"][200:][:horizon].tolist()


@pytest.mark.parametrize("name", ["promo_planned", "promo_new_spelling"])
def test_python_and_the_command_agree(name, capsys):
    ours = forecast(auto(), shop(name))
    theirs, said = command(capsys, CASES / f"{name}.csv")
    assert ours["forecast"].tolist() == pytest.approx(theirs["forecast"].tolist())
    assert ours["ds"].tolist() == theirs["ds"].tolist() and "warning" not in said
    assert ours["forecast"][1] == pytest.approx(187, rel=0.05)


def test_a_plan_needs_no_dates_and_may_leave_a_driver_out():
    frame = shop().drop(columns="date").assign(rain=lambda f: f["sales"] % 1)
    model = AutoGears(drivers=["promo", "rain"], robust=False).fit(frame, 7, target="sales")
    (series,) = model.series_.values()
    assert (len(series), series.ahead, len(series.drivers["rain"])) == (200, ("promo",), 200)


def test_in_a_panel_the_plan_starts_where_no_series_has_a_target():
    frame = shop()
    stores = {
        "whole": frame,
        "late report": with_value(frame, [199], np.nan, "sales"),
        "earlier": frame.assign(date=frame["date"] - pd.Timedelta(days=30)),
    }
    table = forecast(Echo(), pd.concat(own.assign(store=name) for name, own in stores.items()))
    assert table["forecast"].tolist() == PLAN * 3
    assert table["ds"].tolist() == [day for own in stores.values() for day in own["date"][200:]]


def test_a_series_that_stopped_reporting_has_no_plan():
    past = shop()[:200].rename(columns={"sales": "y"})
    silent = with_value(past, range(190, 200), np.nan, "y")
    panel = pd.concat([past.assign(unique_id="a"), silent.assign(unique_id="b")])
    found = as_collection(panel, drivers=["promo"], steps=7)
    assert [(len(series), series.ahead) for series in found] == [(200, ())] * 2


@pytest.mark.parametrize(("drivers", "rows"), [(["promo"], 201), (["promo"], 206), (None, 207)])
def test_last_rows_that_are_no_plan_stay_history_with_a_warning(drivers, rows):
    frame = shop()[:rows]
    with pytest.warns(UserWarning, match="taken as missing history") as caught:
        table = forecast(AutoGears(drivers=drivers, robust=False), frame)
    assert table["ds"][0] == frame["date"].max() + pd.Timedelta(days=1)
    assert [each.filename for each in caught] == [__file__]


def test_an_explicit_future_wins_over_the_last_rows():
    table = forecast(Echo(), shop(), 2, pd.DataFrame({"promo": [5, 6]}))
    assert table["forecast"].tolist() == [5, 6] and table["ds"][0] > shop()["date"].max()


@pytest.mark.parametrize("model", [auto, gears])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_case_and_spaces_do_not_make_a_new_value(model, dtype):
    frame = with_value(shop("promo_new_spelling"), [203], " YES ")
    expected = forecast(model(), frame.assign(promo=frame["promo"].str.strip().str.lower()))
    assert forecast(model(), frame.astype({"promo": dtype})).equals(expected)


def test_spellings_that_the_past_tells_apart_stay_apart():
    past = pd.DataFrame({"y": 1.0, "size": ["m", "M", "M", "x l"]})
    plan = pd.DataFrame({"size": ["m", "M", "m ", "XL"]})
    (series,) = as_collection(past, drivers=["size"], future=plan, steps=4)
    assert list(series.drivers["size"][4:]) == ["m", "M", "M", "x l"]


def test_an_unseen_value_is_named(tmp_path, capsys):
    frame = with_value(shop("promo_new_spelling"), [203], "maybe")
    with pytest.warns(UserWarning, match="promo is 'maybe' in the plan but never before") as caught:
        forecast(auto(), frame)
    assert len(caught) == 1
    forecast(auto(), frame, 3)  # it lies past this horizon
    frame.to_csv(tmp_path / "shop.csv", index=False)
    assert "warning: promo is 'maybe'" in command(capsys, tmp_path / "shop.csv")[1]


@pytest.mark.parametrize("model", [auto, gears])
@pytest.mark.parametrize("name", ["promo_planned", "promo_new_spelling"])
@pytest.mark.parametrize(("row", "horizon"), [(200, 7), (202, 7), (202, 3)])
def test_a_gap_in_the_plan_holds_the_value_before_it(model, name, row, horizon):
    frame = shop(name)
    expected = forecast(model(), with_value(frame, [row], frame["promo"][row - 1]), horizon)
    with pytest.warns(UserWarning, match=f"no value at {frame['date'][row].date()}") as caught:
        table = forecast(model(), with_value(frame, [row], np.nan), horizon)
    assert table["forecast"].tolist() == pytest.approx(expected["forecast"].tolist())
    assert len(caught) == 1


def test_the_command_reports_a_gap_in_the_plan(tmp_path, capsys):
    with_value(shop(), [205], np.nan).to_csv(tmp_path / "shop.csv", index=False)
    table, said = command(capsys, tmp_path / "shop.csv")
    assert "the plan of promo has no value at 2023-07-26" in said
    assert table["forecast"].tolist() == pytest.approx(
        forecast(auto(), shop())["forecast"].tolist()
    )


@pytest.mark.parametrize("rows", [[206], [205, 206], [200, 202, 204, 205]])
def test_a_plan_that_ends_early_or_is_mostly_blank_is_refused(rows):
    with pytest.raises(ValueError, match=f"has {7 - len(rows)} of its next 7 values"):
        forecast(auto(), with_value(shop(), rows, np.nan))


@pytest.mark.parametrize("refit", [1, 2])
def test_a_backtest_fills_the_plan_as_the_forecast_would(refit):
    frame = with_value(shop()[:200], [196], np.nan)
    settings = {"n_origins": 2, "step": 1, "future": "promo", "refit": refit, "n_jobs": 1}
    table = backtest(frame, {"auto": auto()}, 7, **settings, **COLUMNS).forecasts
    assert table.query("model == 'auto'")["forecast"].notna().sum() == 14


@pytest.mark.parametrize("model", [auto, gears, Echo])
@pytest.mark.parametrize("rows", [200, 207])
def test_a_future_without_dates_must_not_hold_the_history(model, rows):
    with pytest.raises(ValueError, match="pass only the rows after the last value"):
        forecast(model(), shop()[:200], 7, shop()[["promo"]][:rows])


@pytest.mark.parametrize(("cycle", "repeats"), [([0], 20), ([0], 50), ([0, 0, 0, 1], 20)])
def test_a_long_future_may_rightly_repeat_the_past(cycle, repeats):
    past = pd.DataFrame({"y": 1.0, "promo": np.resize(cycle, 20)})
    model = Echo().fit(past, 4, pd.DataFrame({"promo": cycle * repeats}))
    assert model.forecast()["forecast"].tolist() == np.resize(cycle, 4).tolist()


@pytest.mark.parametrize("model", [auto, gears, Echo])
def test_a_horizon_given_as_the_level_gets_one_warning(model):
    fitted = model().fit(shop(), 7, **COLUMNS)
    for method, steps in [(fitted.forecast, 7), (fitted.forecast, 30), (fitted.summary, 7)]:
        with pytest.warns(UserWarning, match=rf"fit\(data, horizon={steps}\)") as caught:
            method(steps)
        assert [each.filename for each in caught] == [__file__]
        assert method(level=steps).equals(method(float(steps)))
    assert fitted.forecast(50).equals(fitted.forecast(level=50))


def test_a_usual_level_is_suspect_only_if_it_is_the_horizon():
    model = AutoGears(robust=False).fit(shop()["sales"][:200], 52)
    with pytest.warns(UserWarning, match="52% interval"):
        model.forecast(52)
    assert model.forecast(60).shape == model.forecast(level=20, point="mean").shape


def test_an_override_of_forecast_can_still_be_sent_to_a_worker():
    class Own(Echo):
        def forecast(self, level=95, *, dates=False):
            return super().forecast(level, dates=dates)

    model = cloudpickle.loads(cloudpickle.dumps(Own().fit(shop(), 7, **COLUMNS)))
    assert model.forecast(level=20)["forecast"].tolist() == PLAN


@pytest.mark.parametrize("language", ["en_US", "ar", "unknown"])
def test_an_estimated_holiday_is_the_same_holiday(language, monkeypatch):
    monkeypatch.setenv("LANGUAGE", language)
    listed = holidays.country_holidays("AE", years=[2023, 2040])
    confirmed = listed["2023-04-21"]  # Eid al-Fitr
    estimated = listed.get_named(listed.tr(listed.estimated_label) % confirmed, lookup="exact")
    assert estimated
    assert set(estimated) < set(holidays_of.__wrapped__("AE", 2023, 2040)[confirmed].tolist())


def test_an_observed_day_stays_distinct(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "en_US")
    names = set(holidays_of.__wrapped__("AZ", 2020, 2045))
    assert {"Eid al-Fitr", "Eid al-Fitr (observed)"} <= names
    assert not any("estimated" in name for name in names)


@pytest.mark.parametrize(("given", "region"), [("de-by", "BY"), ("DE-augsburg", "Augsburg")])
def test_a_region_may_be_in_any_case(given, region):
    found = np.concatenate(list(holidays_of(given, 2023, 2024).values())).tolist()
    assert set(found) == set(holidays.country_holidays("DE", region, [2023, 2024]))


def days(start):
    return pd.Series(100.0 + np.arange(60) % 7, pd.date_range(start, periods=60))


@pytest.mark.parametrize(
    ("country", "start", "message"),
    [
        ("DE", "1990-12-01", "no holidays for 'DE' in 1990,"),
        ("DE", "2100-11-01", "no holidays for 'DE' in 2101,"),
        ("IN", "2090-01-01", "no dates for .* in 'IN' in 2090,"),
        ("gb", "2024-01-01", "lack Easter Monday.*such as 'GB-ENG'"),
    ],
)
def test_holidays_that_are_lacking_get_one_warning(country, start, message):
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        AutoGears(holidays=country, robust=False).fit(days(start), 7)
    assert len(caught) == 1
    assert pd.Series([str(caught[0].message)]).str.contains(message).all()


@pytest.mark.parametrize("country", ["DE", "US", "GB-ENG", "AE", "IN"])
def test_complete_holidays_get_none(country):
    assert holiday_warnings(country, as_collection(days("2024-01-01")), 7) == []


def test_quantiles_are_a_long_table():
    frame = shop()
    panel = pd.concat([frame.assign(store="a"), frame.assign(store="b", promo=frame["promo"] + 5)])
    model = Echo().fit(panel, 7, id="store", **COLUMNS)
    table = model.quantiles([0.9, 0.25, 0.5, 0.9], dates=True)
    expected = model.forecast(dates=True).merge(
        pd.Series([0.25, 0.5, 0.9], name="quantile"), how="cross"
    )
    expected["forecast"] += norm.ppf(expected["quantile"])
    columns = ["unique_id", "step", "quantile", "forecast", "ds"]
    pd.testing.assert_frame_equal(table, expected[columns])
    assert list(model.quantiles(0.5)) == columns[:-1]


def test_a_failed_series_has_missing_quantiles():
    past = pd.DataFrame({"unique_id": ["a", "b"], "y": [np.nan, 1], "promo": 0})
    with pytest.warns(UserWarning, match="1 of 2 series failed"):
        model = Echo().fit(past, 1, pd.DataFrame({"promo": [3]}))
    assert model.quantiles([0.1, 0.9])["forecast"].isna().tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("quantiles", "message"),
    [([], "empty"), ([10, 90], "between 0 and 1"), ("median", "between"), ([0.5], "not fitted")],
)
def test_mistaken_quantiles_are_explained(quantiles, message):
    with pytest.raises(ValueError, match=message):
        Echo().quantiles(quantiles)
