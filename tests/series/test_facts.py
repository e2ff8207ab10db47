import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import kpss as statsmodels_kpss

from tsval import find_period
from tsval.series.embedding import embedding_dimension, false_neighbour_shares
from tsval.series.inputs import as_collection
from tsval.series.seasonal import Seasonality
from tsval.series.stationarity import is_stationary, kpss, n_differences


def test_the_174_series_agree_with_r(cerqueira, reference):
    expected, rows, stationary = pd.read_csv(reference / "cerqueira_series.csv"), [], []
    for s in cerqueira:
        z = np.diff(s.y, d := n_differences(s.y))
        dimensions = [embedding_dimension(x[: len(x) * 7 // 10]) for x in (s.y, z)]
        rows.append([len(s), s.period, d, find_period(s.y, "published"), *dimensions, s.stationary])
        stationary.append(is_stationary(z))
    assert rows == expected.drop(columns=["series", "wavelet_stationary"]).to_numpy().tolist()
    assert (expected["wavelet_stationary"] == stationary).mean() >= 0.9


@pytest.mark.parametrize("period", [7, 12, 24, 52, 168, 365])
def test_periods_are_recovered_in_any_units(period, rng):
    time = np.arange(max(120, 5 * period + 3))
    for shape in (np.sin(2 * np.pi * time / period), 3 * (time % period) / period):
        y = shape + 0.002 * time + rng.normal(0, 0.5, len(time))
        assert [find_period(x) for x in (y, y * 0.001, y + 1e9)] == [period] * 3


@pytest.mark.parametrize("n", [60, 300, 1500])
@pytest.mark.parametrize("transform", [np.asarray, np.cumsum])
def test_noise_and_random_walks_have_no_period(n, transform, rng):
    assert np.mean([find_period(transform(rng.normal(size=n))) == 1 for _ in range(100)]) >= 0.9


@pytest.mark.parametrize("protocol", ["corrected", "published"])
def test_degenerate_series_have_no_period(protocol):
    assert {find_period(y, protocol) for y in ([], [1, 2], np.ones(50), np.arange(50))} == {1}
    with pytest.raises(ValueError, match="position 2"):
        find_period([1, 2, np.nan, 4], protocol)


@pytest.mark.filterwarnings("ignore")
def test_kpss_agrees_with_statsmodels(seasonal):
    assert kpss(seasonal) == pytest.approx(statsmodels_kpss(seasonal, nlags=3)[0])


def test_false_neighbours_equal_a_plain_count(rng):
    y = (10 * np.sin(np.arange(150)) + rng.normal(0, 0.2, 150)).round(1)
    for m in range(1, 5):
        starts = range(len(y) - m - 1)
        pairs = [
            (np.sum((y[i : i + m] - y[j : j + m]) ** 2), y[i + m] - y[j + m])
            for i in starts
            for j in starts[i + 2 :]
        ]
        false = [gap**2 > 9 * r2 + 1e-9 for r2, gap in pairs if r2 < y.var(ddof=1) / 100]
        assert false_neighbour_shares(y)[m - 1] == pytest.approx(np.mean(false))


def test_the_stationarity_test_has_size_and_power(rng):
    def rejected(make):
        return np.mean([not is_stationary(make(rng.normal(size=512))) for _ in range(60)])

    assert rejected(lambda e: e) <= 0.05
    assert rejected(lambda e: lfilter([1], [1, -0.7], e)) <= 0.05
    assert rejected(lambda e: e * np.repeat([1, 2], 256)) >= 0.9


@pytest.mark.parametrize(("shift", "model"), [(0, "multiplicative"), (-60, "additive")])
def test_seasonal_adjustment_agrees_with_statsmodels(seasonal, shift, model):
    y = seasonal[:-5] + shift
    season, expected = Seasonality(y, 12), seasonal_decompose(y, model, period=12).seasonal
    assert season.remove(y) == pytest.approx(y - expected if shift else y / expected)
    assert season.restore(season.remove(y)[7:], 7) == pytest.approx(y[7:])


def test_frames_are_sorted_and_gaps_refused():
    frame = pd.DataFrame({"ds": pd.date_range("2000", periods=30, freq="ME"), "y": np.arange(30)})
    (series,) = as_collection(frame.sample(frac=1, random_state=0))
    assert (series.period, series.y.tolist()) == (12, list(range(30)))
    backwards = frame[::-1].assign(unique_id="a")
    by_text = backwards.set_index(backwards["ds"].astype(str).rename(None))["y"]
    for data in (
        by_text,
        backwards.set_index(["unique_id", "ds"]),
        backwards.rename(columns={"ds": "date"}),
    ):
        assert as_collection(data)[0].y.tolist() == list(range(30))
    with pytest.raises(ValueError, match="lacks 2000-04-30"):
        as_collection(frame.drop(3))
    with pytest.raises(ValueError, match="repeats 2000-01-31"):
        as_collection(pd.concat([frame, frame[:1]]))
