"""`tsval evaluate` on the sheets that planners keep, and the verdicts' cautions."""

import io

import numpy as np
import pandas as pd
import pytest

from tsval import backtest, metrics, own_data, read_series
from tsval.backtesting.measures import MEASURES
from tsval.cli import main
from tsval.cli.evaluate_arguments import METRICS

MONTHS = pd.date_range("2021", periods=36, freq="MS")


@pytest.fixture
def sales(rng):
    """Two items for three years. The plan is 10% too high, and the system is right on average."""
    frame = pd.DataFrame({"SKU": np.repeat([1001, 1002], 36), "Month": np.tile(MONTHS, 2)})
    frame["Actual"] = rng.uniform(1000, 3000, 72).round(1)
    frame["Plan"] = (1.1 * frame["Actual"]).round(1)
    frame["System"] = (frame["Actual"] + rng.normal(0, 600, 72)).round(1)
    return frame


@pytest.fixture
def tsval(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        assert main([*arguments, "--format", "csv"]) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return None if status else pd.read_csv(io.StringIO(out)), err

    return run


def losses(table):
    return table.set_index("model")["loss"].to_dict()


def wapes(sales, *names):
    return pytest.approx({name: metrics.wape(sales["Actual"], sales[name]) for name in names})


def test_a_sheet_with_several_forecasts_and_its_own_sums(tsval, sales):
    sheet = sales.assign(Description="a thing", Price=2.5, **{"Abs error %": 10, "Stock": 7})
    totals = sales.groupby("Month", as_index=False).sum().assign(SKU="Total")
    pd.concat([sheet, totals]).sort_values("Month").to_excel("a.xlsx", index=False, startrow=2)
    table, err = tsval("evaluate", "a.xlsx", "--plot", "a.png")
    assert losses(table) == wapes(sales, "Plan", "System")
    assert "Plan did best, with a WAPE of 10%" in err and "or 10% of the actual values" in err
    assert (
        "Plan's forecasts were too high" in err
        and "one step before its date: if that is wrong, pass --lag" in err
    )
    table, _ = tsval("evaluate", "a.xlsx", "--by", "series", "step", "--lag", "3")
    assert table[["unique_id", "step"]][:2].to_numpy().tolist() == [[1001, 3], [1002, 3]]


def test_one_german_series_whose_early_rows_are_the_history(tsval, sales):
    one = sales[:36].assign(Plan=sales["Plan"][24:], Actual=sales["Actual"][:33])
    sheet = pd.DataFrame({"Monat": MONTHS.strftime("%d.%m.%Y")})
    for german, name in [("Absatz Ist", "Actual"), ("Absatz Prognose", "Plan")]:
        text = one[name].map("{:,.1f}".format, na_action="ignore")
        sheet[german] = text.str.translate(str.maketrans(",.", ".,"))
    sheet.to_csv("a.csv", sep=";", index=False)
    table, err = tsval("evaluate", "a.csv")
    naive = metrics.wape(one["Actual"][24:33], one["Actual"][12:21])
    assert losses(table) == pytest.approx({"Absatz Prognose": 0.1, "seasonal naive": naive}, 1e-3)
    assert "3 of 12 rows have no actual value" in err


@pytest.mark.parametrize(
    "layout", ["lag", "lag from 0", "snapshot", "second date", "digits", "columns"]
)
def test_forecasts_from_several_cutoffs(tsval, sales, layout):
    near, far = (sales.assign(Forecast=sales[name]) for name in ("Plan", "System"))
    sheet = pd.concat([near.assign(Lag=1), far.assign(Lag=3)]).drop(columns=["Plan", "System"])
    if layout == "lag from 0":
        sheet["Lag"] = "M-" + (sheet["Lag"] - 1).astype(str)
    elif layout == "columns":
        sheet = sales.rename(columns={"Plan": "Forecast lag 1", "System": "Forecast lag 3"})
    elif layout == "digits":
        made = pd.DatetimeIndex(sheet["Month"].to_numpy("M8[M]") - sheet.pop("Lag").to_numpy())
        sheet["Forecast month"] = made.strftime("%Y%m")
    elif layout != "lag":
        made = sheet["Month"].to_numpy("M8[M]") - sheet.pop("Lag").to_numpy()
        sheet["Snapshot" if layout == "snapshot" else "Run"] = made + np.timedelta64(14, "D")
    sheet.to_csv("a.csv", index=False)
    table, _ = tsval("evaluate", "a.csv", "--by", "step")
    assert table["step"].tolist() == [1, 3]
    assert dict(zip(["Plan", "System"], table["wape"])) == wapes(sales, "Plan", "System")


@pytest.mark.parametrize("across", [False, True])
def test_actual_values_and_forecasts_in_rows_of_their_own(tsval, sales, across):
    long = sales.assign(Error=1.0).melt(["SKU", "Month"], var_name="Key figure")
    if across:
        long["Month"] = long["Month"].dt.strftime("%Y-%m")
        long.pivot(index=["SKU", "Key figure"], columns="Month", values="value").to_excel("a.xlsx")
    else:
        long.to_excel("a.xlsx", index=False)
    assert losses(tsval("evaluate", "a.xlsx")[0]) == wapes(sales, "Plan", "System")


@pytest.mark.parametrize("ids", [["SKU"], ["SKU", "Depot"]])
def test_a_history_adds_the_benchmark(tsval, sales, ids):
    if "Depot" in ids:
        sales = pd.concat([sales.assign(Depot="north"), sales.assign(Depot="south")])
    sales[[*ids, "Month", "Actual"]].to_csv("history.csv", index=False)
    recent = sales[sales["Month"] >= "2023"]
    recent.drop(columns="Actual").to_csv("a.csv", index=False)
    table, _ = tsval("evaluate", "a.csv", "--history", "history.csv", "--lag", "1")
    recent = recent.assign(
        **{"seasonal naive": sales.query("'2022' <= Month < '2023'")["Actual"].array}
    )
    assert losses(table) == wapes(recent, "Plan", "System", "seasonal naive")


@pytest.mark.parametrize(
    ("name", "options", "age"),
    [("Snapshot", [], 2), ("Cutoff", [], 1), ("Snapshot", ["--cutoff", "Snapshot"], 1)],
)
def test_a_snapshot_does_not_know_the_month_that_it_opens(tsval, sales, name, options, age):
    sales[name] = sales["Month"] - pd.DateOffset(months=1)
    recent = sales["Month"] >= "2023"
    sales.assign(Plan=sales["Plan"][recent]).drop(columns="System").to_csv("a.csv", index=False)
    table, _ = tsval("evaluate", "a.csv", "--period", "1", *options)
    sales["seasonal naive"] = sales["Actual"].shift(age)
    assert losses(table) == wapes(sales[recent], "Plan", "seasonal naive")


def test_one_year_of_months_with_dots_is_read_day_first(tsval, sales):
    sales[:12].to_csv("a.csv", index=False, date_format="%d.%m.%Y")
    table, _ = tsval("evaluate", "a.csv", "--by", "date")
    assert table["ds"][:2].tolist() == ["2021-01-01", "2021-02-01"]


def test_equal_forecasts_tie(tsval, sales):
    sales.assign(System=sales["Plan"]).to_csv("a.csv", index=False)
    _, err = tsval("evaluate", "a.csv")
    assert "It ties with System." in err and "Its lead" not in err


def test_a_backtests_own_table(tsval, seasonal):
    made = backtest(seasonal, ["drift", "mean"], 3, metric="pinball", quantiles=[0.1, 0.9])
    made.forecasts.to_csv("a.csv")
    table, _ = tsval("evaluate", "a.csv", "--metric", "pinball")
    pd.testing.assert_frame_equal(table[list(made.compare())], made.compare(), atol=1e-9)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s.drop(columns="SKU"), [], "line 38 repeats the date"),
        (lambda s: s.rename(columns={"Actual": "x"}), [], "name it with --target"),
        (lambda s: s.assign(Actuals=1), [], "choose with --target"),
        (lambda s: s[["SKU", "Month", "Actual"]], [], "name it with --forecasts"),
        (lambda s: s.assign(Plan=[*s["Plan"][1:], "ask"]), [], "line 73: 'ask' in 'Plan'"),
        (lambda s: s, ["--metric", "bias"], "bias is no loss"),
        (lambda s: s, ["--metric", "crps"], "needs forecasts of quantiles"),
        (lambda s: s, ["--metric", "mase"], "give the history"),
        (lambda s: s, ["--lag", "Lags"], "unknown --lag column"),
        (lambda s: s, ["--history", "none.csv"], "there is no file"),
    ],
)
def test_a_mistake_names_its_remedy(tsval, sales, change, options, message):
    change(sales).to_csv("a.csv", index=False)
    assert message in tsval("evaluate", "a.csv", *options, status=2)[1]


def test_every_verdict_cautions_on_slow_items(tsval, sales, rng):
    sales = sales.assign(Actual=rng.poisson(0.3, 72), Plan=0, System=0.3)
    sales.to_csv("a.csv", index=False)
    sales[["SKU", "Month", "Actual"]].to_csv("history.csv", index=False)
    table, err = tsval("evaluate", "a.csv")
    assert table["model"][0] == "Plan" and "forecast of always 0. Use RMSE instead" in err
    table, err = tsval("evaluate", "a.csv", "--metric", "rmse")
    assert table["model"][0] == "System" and "careful" not in err
    command = "backtest", "history.csv", "--horizon", "3", "--models", "naive", "mean"
    err = tsval(*command)[1]
    assert "--metric rmsse" in err and err.count("always 0") == 1
    assert "careful" not in tsval(*command, "--metric", "rmsse")[1]
    frame = read_series("history.csv")
    text = own_data.track_record(frame, own_data.fit_model(frame, 3, ["Actual[0]"])).text
    assert "The measure is RMSSE, since most values are 0" in text and "On average its" in text


def test_the_backtest_command_takes_every_measure(tsval, sales):
    assert set(METRICS) == set(MEASURES) - {"coverage"}
    sales[["SKU", "Month", "Actual"]].to_csv("a.csv", index=False)
    command = "backtest", "a.csv", "--horizon", "3", "--models", "naive", "mean"
    table, err = tsval(*command, "--metric", "crps")
    deciles = np.arange(1, 10) / 10
    made = backtest(read_series("a.csv"), ["naive", "mean"], 3, metric="crps", quantiles=deciles)
    assert losses(table) == pytest.approx(losses(made.compare())) and "mean CRPS" in err


def test_the_loss_that_was_expected(tsval, sales, tmp_path):
    sales.to_csv("a.csv", index=False)
    (tmp_path / "said.csv").write_text("model,expected\nPlan,0.05\n")
    table = tsval("evaluate", "a.csv", "--expected", "said.csv")[0].set_index("model")
    assert table.loc["Plan", ["expected", "ratio"]].tolist() == pytest.approx([0.05, 2], rel=1e-3)
    assert table.loc["System", ["expected", "ratio"]].isna().all()
    faults = {
        "model,expected\nPlam,0.05\n": "Plam",
        "model,expected\nPlan,0\n": "above 0",
        "model,expected\nPlan,0.1\nPlan,0.2\n": "one expected loss",
        "model,wape\nPlan,0.1\n": "no column 'expected'",
    }
    for text, words in faults.items():
        (tmp_path / "said.csv").write_text(text)
        assert words in tsval("evaluate", "a.csv", "--expected", "said.csv", status=2)[1]
    assert "--by" in tsval("evaluate", "a.csv", "--expected", "b", "--by", "step", status=2)[1]


def test_an_empty_column_of_forecasts_is_named(tsval, sales):
    sales.drop(columns="System").assign(Plan=np.nan).to_csv("a.csv", index=False)
    assert "fill in 'Plan'" in tsval("evaluate", "a.csv", status=2)[1]
