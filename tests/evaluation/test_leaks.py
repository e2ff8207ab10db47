import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from tsval import find_leaks

LEAKS = ["centred", "scaled", "by range", "filled", "interpolated", "next promo", "month's mean"]


@pytest.fixture
def frame(rng):
    days = pd.date_range("2024-01-01", periods=90)
    frame = pd.DataFrame({"unique_id": np.repeat(["a", "b"], 90), "ds": np.tile(days, 2)})
    frame["kind"], frame["promo"] = np.repeat(["small", "large"], 90), rng.integers(2, size=180)
    frame["y"], frame["price"] = rng.poisson(200, 180), rng.uniform(1, 2, 180)
    frame.loc[47, "price"] = np.nan
    return frame.drop(range(90, 100))


def features(frame):
    frame = frame.sort_values(["unique_id", "ds"])
    each = frame.groupby("kind")
    columns = {
        "lag": each["y"].shift(1),
        "trailing": each["y"].transform(lambda y: np.log(y).shift(1).rolling(7).std()),
        "so far": each["y"].cummax(),
        "weekday": frame["ds"].dt.day_name(),
        "carried": each["price"].ffill(),
        "centred": each["y"].transform(lambda y: y.rolling(3, center=True).mean()),
        "scaled": StandardScaler().fit_transform(frame[["y"]]).ravel(),
        "by range": MinMaxScaler().fit_transform(frame[["y"]]).ravel(),
        "filled": each["price"].bfill(),
        "interpolated": frame["price"].interpolate(),
        "next promo": each["promo"].shift(-1),
        "month's mean": frame.groupby(frame["ds"].dt.month)["y"].transform("mean"),
    }
    return frame.assign(**columns)


@pytest.mark.parametrize(
    "finish",
    [
        lambda table: table,
        lambda table: table.drop(columns="ds"),
        lambda table: table.dropna(subset="trailing").reset_index(drop=True),
        lambda table: table.dropna(subset="trailing").drop(columns="ds"),
        lambda table: table.set_index(["unique_id", "ds"]),
    ],
)
def test_leaks_are_named_and_honest_features_pass(frame, finish):
    for given in (frame, frame.sample(frac=1, random_state=0)):
        copy = given.copy()
        assert find_leaks(lambda table: finish(features(table)), given) == LEAKS
        assert given.equals(copy)


def test_a_driver_known_in_advance_may_be_used(frame):
    assert "next promo" not in find_leaks(features, frame, future=["promo"])


def test_a_pooled_mean_sees_the_future_of_other_series(frame):
    running = find_leaks(lambda table: table["y"].expanding().mean().rename("running"), frame)
    assert running == ["running"]


def test_series_named_by_another_column(frame):
    shops = frame.rename(columns={"unique_id": "shop", "ds": "day"})
    assert find_leaks(lambda table: table.groupby("shop")["y"].shift(1), shops) == []
    assert find_leaks(lambda table: table.groupby("shop")["y"].shift(-1), shops) == ["y"]


def test_fills_at_the_start_and_at_absent_dates(seasonal):
    y = pd.Series(seasonal, pd.date_range("2020-01-01", periods=240), name="y")
    assert find_leaks(lambda y: y.rolling(3).mean().bfill(), y) == ["y"]
    holed = y.drop(y.index[101])
    assert find_leaks(lambda y: y.asfreq("D").bfill(), holed) == ["y"]
    assert find_leaks(lambda y: y.asfreq("D").ffill(), holed) == []


def test_arrays_and_polars_frames(seasonal):
    frame = pd.DataFrame({"y": seasonal})
    assert find_leaks(lambda f: np.c_[f["y"].shift(1), f["y"] - f["y"].median()], frame) == [1]
    pl = pytest.importorskip("polars")
    y = pl.col("y")
    made = find_leaks(lambda f: f.select(lag=y.shift(1), top=y.max()), pl.from_pandas(frame))
    assert made == ["top"]


def test_what_cannot_be_judged_is_refused(seasonal):
    frame, rng = pd.DataFrame({"y": seasonal}), np.random.default_rng(0)
    with pytest.raises(ValueError, match="fix the seed"):
        find_leaks(lambda f: f + rng.normal(), frame)
    with pytest.raises(ValueError, match="keep the index"):
        find_leaks(lambda f: f.shift(2).dropna().reset_index(drop=True), frame)
    with pytest.raises(ValueError, match="must return"):
        find_leaks(lambda f: None, frame)
    assert find_leaks(lambda f: f.shift(-1).dropna(), frame) == ["y"]
