"""What agencies and dashboards export. The files in tests/cases are made up."""

import io
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from tsval import read_series
from tsval.cli import main
from tsval.reader import numbers, text
from tsval.reader.column import Column

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def forecast(capsys):
    def forecast(path, horizon, *options):
        arguments = [str(CASES / path), "--horizon", str(horizon), "--no-backtest", *options]
        assert main(["forecast", *arguments, "--format", "csv"]) == 0
        out, said = capsys.readouterr()
        return pd.read_csv(io.StringIO(out), parse_dates=["ds"]), said

    return forecast


def test_hours_in_a_number_are_dates_in_any_order_and_beside_an_id(forecast, tmp_path):
    table, _ = forecast("date_hour_number.csv", 2)
    assert table["ds"].tolist() == list(pd.date_range("2024-05-08", periods=2, freq="h"))
    rows = pd.read_csv(CASES / "date_hour_number.csv")
    both = pd.concat([rows.assign(site="a"), rows.assign(site="b")])
    both[["site", *rows]].to_csv(tmp_path / "long.csv", index=False)
    frame = read_series(tmp_path / "long.csv")
    assert frame["y"].tolist() == 2 * rows.sort_values(rows.columns[0])["Visitors"].tolist()


@pytest.mark.parametrize(
    "style", ["%Y%m%d,%H", "%Y%m%d%H%M,x", "%Y-%m-%d %H,x", "%d/%m/%Y %H:%M,x"]
)
def test_other_ways_to_write_an_hour(style, tmp_path):
    times = pd.date_range("2024-05-11", periods=72, freq="h")
    lines = [f"{time:{style}},{i**2}" for i, time in enumerate(times)]
    header = "Date,note,n" if style.endswith("x") else "Date,Hour,n"
    (tmp_path / "a.csv").write_text("\n".join([header, *lines]))
    assert read_series(tmp_path / "a.csv", "n")["ds"].tolist() == times.tolist()


@pytest.mark.parametrize("options", [[], ["--missing", "skip"], ["--missing", "interpolate"]])
def test_weekdays_do_not_slip_over_holidays(forecast, options):
    table, said = forecast("weekdays_holidays.csv", 10, *options)
    assert table["ds"].tolist() == list(pd.bdate_range("2023-07-03", periods=10))
    assert table["forecast"][[0, 5]].to_numpy() == pytest.approx(200, abs=8)
    assert "missing" in said


@pytest.mark.parametrize(
    ("name", "period", "dates"),
    [
        ("fiscal_445", 12, ["2024-02-24", "2024-03-23", "2024-04-27"]),
        ("semi_monthly", 24, ["2024-01-01", "2024-01-15", "2024-02-01"]),
    ],
)
def test_steps_that_repeat_in_a_pattern(forecast, name, period, dates):
    table, said = forecast(f"{name}.csv", 3)
    assert table["ds"].astype(str).tolist() == dates and f"period {period}" in said


def test_pay_days_and_opening_hours_go_on_as_they_were(forecast, tmp_path):
    hours = pd.date_range("2024-01-01 09:00", periods=176, freq="bh")
    for times in (pd.date_range("2020-01-15", periods=80, freq="SME"), hours):
        pd.Series(np.arange(len(times) - 16) % 8 + 10.0, times[:-16]).to_csv(tmp_path / "a.csv")
        assert forecast(tmp_path / "a.csv", 16)[0]["ds"].tolist() == times[-16:].tolist()


def test_a_sentinel_is_missing_unless_the_user_says_so(forecast):
    table, said = forecast("sentinel.csv", 1)
    assert table["forecast"][0] == pytest.approx(404, abs=2) and "lines 9, 37" in said
    assert read_series(CASES / "sentinel.csv", na="none")["y"].min() == -99.99


@pytest.mark.parametrize(
    ("values", "n_missing"),
    [
        ([3, 250, 0, -999, 40], 1),
        ([5, 9999, 7, 6, 8], 1),
        ([950, 999, 870, 900, 920], 0),
        ([-80, -99, 60, 5, 3], 0),
    ],
)
def test_only_nines_that_stand_apart_are_sentinels(values, n_missing, tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(map(str, ["y", *values])))
    assert read_series(tmp_path / "a.csv", missing="keep")["y"].isna().sum() == n_missing


def test_markers_are_read_and_reported(tmp_path):
    frame = read_series(CASES / "colon_missing.csv")
    assert frame["unique_id"].value_counts().to_dict() == {"Northland": 33, "Southland": 35}
    assert "':' in 'Northland' means missing (lines 2, 3, 4)" in frame.attrs["decisions"]
    frame = read_series(CASES / "less_than_one.csv")
    assert frame["y"][2] == 0.5 and any("'<1'" in line for line in frame.attrs["decisions"])
    cells = [
        "1",
        "…",
        "2",
        "[x]",
        "3",
        "(D)",
        "4",
        ": c",
        "5",
        "x",
        "6",
        "#DIV/0!",
        "7",
        "-1.0",
        "8",
        "tbc",
        "9",
    ]
    (tmp_path / "a.csv").write_text("\n".join(["y", *cells]), "utf-8")
    frame = read_series(tmp_path / "a.csv", missing="keep", na=["tbc", -1])
    assert frame["y"].dropna().tolist() == list(range(1, 10)) and len(frame) == len(cells)


def test_years_and_then_quarters_give_the_quarters():
    frame = read_series(CASES / "years_then_quarters.csv")
    assert (len(frame), frame["y"][0], frame.attrs["period"]) == (32, 500, 4)
    assert any("only the quarters" in line for line in frame.attrs["decisions"])


def test_only_cells_with_values_count_towards_the_limit(tmp_path):
    assert len(read_series(CASES / "formatted_last_row.xlsx")) == 20
    book = Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="furthest value"):
        read_series(tmp_path / "a.xlsx")


def test_an_offices_workbook_with_a_cover_and_notes(tmp_path):
    book = Workbook()
    for number in range(1, 7):
        book.active.append([number, "A note on the methods"])
    sheet = book.create_sheet("Table 1")
    for row in [
        ["Table 1: output"],
        ["Some cells have notes"],
        [],
        ["Time period", "Output [note 1]"],
    ]:
        sheet.append(row)
    for i in range(12):
        sheet.append(
            [f"{2020 + i // 4} Q{i % 4 + 1}" + " [p]" * (i == 11), 1.234 + i if i else "[x]"]
        )
    sheet.append(["Source: an office"])
    book.save(tmp_path / "a.xlsx")
    frame = read_series(tmp_path / "a.xlsx")
    assert frame["y"].tolist() == pytest.approx(1.234 + np.arange(1, 12))
    assert frame["ds"].iloc[-1] == pd.Timestamp("2022-10-01")


def test_older_and_open_workbooks(tmp_path):
    import xlwt

    rows = [(date(2020, month, 1), month + 0.125) for month in range(1, 13)]
    pd.DataFrame(rows, columns=["date", "sales"]).to_excel(tmp_path / "a.ods", index=False)
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("sales")
    for i, (day, value) in enumerate(rows):
        sheet.write(i, 0, day, as_date)
        sheet.write(i, 1, value)
    book.save(str(tmp_path / "a.xls"))
    for name in ("a.ods", "a.xls"):
        frame = read_series(tmp_path / name)
        assert list(zip(frame["ds"].dt.date, frame["y"])) == rows


def test_a_zipped_text_file_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", "y\n1\n2")
    with pytest.raises(ValueError, match="unpack it"):
        read_series(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Année de référence", "Größe", "Año"]),
        ("cp1252", ["Umsätze", "São Paulo", "Ø €"]),
        ("cp1252", ["Café", "Temp °C", "£"]),
        ("cp1250", ["Sprzedaż ogółem", "Łódź", "Wielkość zamówień"]),
        ("cp1251", ["Продажи", "Выручка за месяц", "Количество"]),
        ("cp1253", ["Πωλήσεις", "Έσοδα του μήνα", "Ποσότητα"]),
        ("cp932", ["売上高", "東京の来客数", "データの件数"]),
        ("gb18030", ["销售额", "北京的人数", "月度数据"]),
    ],
)
def test_an_encoding_is_guessed_and_reported(encoding, names, tmp_path):
    lines = [",".join(["date", *names]), *(f"2020-{m:02},{m},{m}.5,7" for m in range(1, 9))]
    (tmp_path / "a.csv").write_bytes("\n".join(lines).encode(encoding))
    frame = read_series(tmp_path / "a.csv")
    assert frame["unique_id"].unique().tolist() == names
    assert f"read as {encoding}" in frame.attrs["decisions"][0]


def test_arrows_reader_gives_the_cells_of_the_plain_one(rng):
    cells = ["1.5", "", '"a,b"', '"say ""hi"""', "é", "x y", '5"']
    for ending in ("\n", "\r\n"):
        widths = rng.choice([3, 1, 0, 5], 400, p=[0.91, 0.03, 0.03, 0.03])
        content = ending.join(",".join(rng.choice(cells, width)) for width in widths).encode()
        (quick, lines), (plain, numbered) = (
            text._split_by_arrow(content, ","),
            text._split_by_csv(content, ","),
        )
        assert quick == plain and np.array_equal(lines, numbered)
    assert text._split_by_arrow(b'a,b\n1,"two\nlines"\n3,4\n', ",") is None


@pytest.mark.parametrize("style", numbers.DECIMALS)
def test_a_columns_numbers_are_those_of_its_cells(style, rng):
    for signs in ("0123456789", "0123456789.", "012.,-e $%"):
        cells = ["".join(rng.choice(list(signs), rng.integers(7))).strip() for _ in range(500)]
        for chosen in (
            cells,
            [cell for cell in cells if numbers.is_number(cell) and "," not in cell],
        ):
            found = numbers.as_numbers(Column.of("y", chosen, np.arange(len(chosen))), style)
            np.testing.assert_array_equal(found, [numbers.to_number(c, style) for c in chosen])
