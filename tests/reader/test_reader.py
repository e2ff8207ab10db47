import gzip

import numpy as np
import pandas as pd
import pytest

from tsval import read_series
from tsval.reader import limits

DATES = pd.date_range("1980-01", periods=30, freq="MS")
VALUES = [1234.5 + 101.25 * i for i in range(30)]
STARRED = [*VALUES, *["***"] * 6]
LINES = [f"{date:%Y-%m-%d},{value}" for date, value in zip(DATES, VALUES)]


def table(lines=LINES, header="date,sales"):
    return "\n".join([header, *lines]) + "\n"


def rewritten(line, header="date,sales"):
    return table([line(date, value) for date, value in zip(DATES, VALUES)], header)


@pytest.fixture
def read(tmp_path):
    def read(content, *target, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(tmp_path / "file", *target, **options)

    return read


def assert_clean(frame):
    assert (frame["y"].tolist(), frame["ds"].tolist(), frame.attrs["period"]) == (
        VALUES,
        DATES.tolist(),
        12,
    )


ORDINARY = {
    "clean": table(),
    "descending": table(LINES[::-1]),
    "shuffled": table(LINES[1::2] + LINES[::2]),
    "no header": "\n".join(LINES),
    "title": "Sales by month\nExported,2024-01-05\n\n" + table(),
    "named units": table(["yyyy-mm-dd,EUR", *LINES]),
    "labelled total": table([*(f"A,{line}" for line in LINES), "Total,,9"], "shop,date,sales"),
    "Unix times": rewritten(lambda d, v: f"{d.timestamp():.0f},{v}", "timestamp,sales"),
    "year and period": rewritten(lambda d, v: f"{d.year};M{d:%m};{v}", "Year;Period;sales"),
    "sideways with extras": f"name,code,{','.join(DATES.strftime('%b %Y'))},Total\n"
    f"sales,S,{','.join(map(str, VALUES))},9",
    "months by years": table(
        [f"{DATES[i]:%b},{','.join(map(str, VALUES[i::12]))}" for i in range(12)],
        "Month,1980,1981,1982",
    ),
    "two header rows": "When,Values\n" + table(),
    "units": table([",-", *LINES]),
    "blank rows": table([*LINES[:5], "", ",", *LINES[5:]]),
    "footer": table([*LINES, "Total,99999", "Source: our shop"]),
    "row numbers": table([f"{i},{line}" for i, line in enumerate(LINES)], ",date,sales"),
    "gzipped": gzip.compress(table().encode()),
    "spaces and comments": "# Our sales\n#\n# year month sales\n"
    + "\n".join(f" {d.year}  {d.month:2}   {v}" for d, v in zip(DATES, VALUES)),
    "comments": "# Sales, by month\n" * 250 + table(),
    "a release date": table(["Code,AB1", "Release date,14-02-2024", *LINES]),
    "notes on dates": table([*LINES[:-2], "1982-05-01 [note 1],4069.5", "1982-06-01 (p),4170.75"]),
    "flags on values": table([*LINES[:-2], f"{LINES[-2]} e", f"{LINES[-1]}*"]),
    "years first": table(["1980,9", "1981,9", "1980 Q1,9", "1980 Q2,9", *LINES]),
    "yearly means": rewritten(
        lambda d, v: f"{d.year},M{d:%m},{v}" + f"\n{d.year},M13,9" * (d.month == 12),
        "Year,Period,sales",
    ),
    "a year written once": rewritten(
        lambda d, v: f"{str(d.year) * (d.month == 1)},{d:%b},{v}", "Year,Month,sales"
    ),
    "months under years": f",{','.join(str(d.year) * (d.month == 1) for d in DATES)}\n"
    f",{','.join(DATES.strftime('%b'))}\nsales,{','.join(map(str, VALUES))}",
    "a climate table": "Anomalies\n"
    + table(
        [
            f"{1980 + i},{','.join(map(str, STARRED[12 * i : 12 * i + 12]))},1.5,***"
            for i in range(3)
        ],
        "Year," + ",".join(DATES[:12].strftime("%b")) + ",J-D,DJF",
    ),
    "unnamed compact dates": table(
        [f"{v},{d:%Y%m%d}" for d, v in zip(DATES, VALUES)][::-1], "sales,when"
    ),
    "tabs": table().replace(",", "\t"),
    "Excel's hint": "sep=;\r\n" + table().replace(",", ";").replace("\n", "\r\n"),
    "decimal commas": rewritten(
        lambda d, v: f"{d:%d.%m.%Y};" + f"{v:,}".translate({44: 46, 46: 44}), "date;sales"
    ),
    "thousands": rewritten(lambda d, v: f'{d:%Y-%m},"${v:,}"'),
    "year and month": rewritten(lambda d, v: f"{d.year},{d:%b},{v}", "Year,Month,sales"),
    "decimal years": rewritten(lambda d, v: f"{d.year + (d.month - 1) / 12:.3f},{v}", "time,sales"),
    "sideways": f"name,{','.join(DATES.strftime('%Y-%m'))}\nsales,{','.join(map(str, VALUES))}",
    "sideways, named last": f"{','.join(DATES.strftime('%Y-%m'))},name\n"
    f"{','.join(map(str, VALUES))},sales",
    "years by months": table(
        [f"{1980 + i},{','.join(map(str, VALUES[12 * i : 12 * i + 12]))}" for i in range(3)],
        "Year," + ",".join(DATES[:12].strftime("%b")),
    ),
    **{
        name: table(header="date,Sales (€)").encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    **{
        style: rewritten(lambda d, v, style=style: f'"{d.strftime(style)}",{v}')
        for style in (
            "1-%b-%y",
            "%b %Y",
            "%b-%y",
            "%Y-%m",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%B %d, %Y",
            "%Y%m",
            "%YM%m",
            "%Y-%m-%dT00:00:00+02:00",
        )
    },
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(read, name):
    frame = read(ORDINARY[name])
    assert_clean(frame)
    assert set(frame["unique_id"]) <= {"sales", "Sales (€)", "y", "column 2"}


def test_typed_formats(tmp_path):
    frame = pd.DataFrame({"date": DATES, "=1+1": VALUES})
    frame.to_excel(tmp_path / "a.xlsx", index=False, startrow=2)
    frame.set_index("date").to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        assert_clean(read_series(tmp_path / name, "=1+1"))
    with pd.ExcelWriter(tmp_path / "b.xlsx") as book:
        frame[:9].to_excel(book, sheet_name="old", index=False)
        frame.to_excel(book, sheet_name="new", index=False)
    with pytest.raises(ValueError, match=r"old, new.*--sheet"):
        read_series(tmp_path / "b.xlsx")
    assert_clean(read_series(tmp_path / "b.xlsx", sheet="new"))


@pytest.mark.parametrize(
    ("labels", "period"),
    [
        (pd.period_range("1980Q1", periods=20, freq="Q"), 4),
        (range(1600, 1620), 1),
        (pd.date_range("1940", periods=240, freq="MS").strftime("%d-%b-%y"), 12),
        (pd.date_range("2020", periods=20, freq="ME"), 12),
        (pd.date_range("2020", periods=20, freq="W"), 52),
        (pd.date_range("2020", periods=40).strftime("%d/%m/%y"), 7),
        (pd.bdate_range("2020", periods=40), 5),
        (pd.date_range("2020-03-28", periods=60, freq="h", tz="Europe/Paris"), 24),
        (pd.date_range("2020", periods=60, freq="30min").strftime("%Y-%m-%d %I:%M %p"), 48),
    ],
)
def test_the_period_follows_from_the_dates(read, labels, period):
    frame = read(table([f"{label},{i + 0.5}" for i, label in enumerate(labels)], "when,sales"))
    assert (frame.attrs["period"], frame["y"].tolist()) == (
        period,
        [i + 0.5 for i in range(len(labels))],
    )


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (
            table([*LINES, "1980-03-01,7"]),
            "1980-03-01.*--duplicates",
            {"duplicates": "first"},
            VALUES,
        ),
        (table(LINES[:3] + LINES[4:]), "1980-04-01.*--missing", {"missing": "interpolate"}, VALUES),
        (
            table([*LINES[:3], "1980-04-01,", *LINES[4:]]),
            "1980-04-01.*--missing",
            {"missing": "interpolate"},
            VALUES,
        ),
        (
            "d,y\n2020-01-01,1\n2020-01-09,2\n2020-03-04,3",
            "--missing skip",
            {"missing": "skip"},
            [1, 2, 3],
        ),
        (table([*LINES, "1982-07-01,tbc"]), "line 32.*--na", {"na": "tbc"}, VALUES),
        ("y\n1\n2\n\n4\n5", "line 4.*--missing", {"missing": "zero"}, [1, 2, 0, 4, 5]),
        (
            "d,y\n01/01/2020,1\n02/01/2020,2\n03/01/2020,3",
            "--date-order",
            {"date_order": "dmy"},
            [1, 2, 3],
        ),
        (
            "d;y\n2020-01;1.234\n2020-02;2.345",
            "line 2.*--decimal",
            {"decimal": "comma"},
            [1234, 2345],
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    read, content, message, options, expected
):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **options)["y"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("date,sales\n", "a header.*but no rows"),
        (rewritten(lambda d, v: f"{d:%Y-%m},"), "'sales' is empty"),
        (gzip.compress(table().encode())[:-20], "damaged gzip"),
        (ORDINARY["sideways"].replace("1437.0", "oops"), "line 2: 'oops' in '1980-03'"),
        (ORDINARY["years by months"].replace("2550.75", "oops"), "line 3: 'oops' in 'Feb'"),
        (ORDINARY["months by years"].replace("2550.75", "oops"), "line 3: 'oops' in '1981'"),
        (table([f"{day:02}-Jan,{day}" for day in range(1, 32)]), "no year"),
        (table([f"{d:%b-%d},{d.day}" for d in pd.date_range("2020", periods=70)]), "no year"),
        (rewritten(lambda d, v: f"{d:%Y.%m},{v}"), "--date none"),
        ("week,y\n202151,5\n202152,3\n202201,7\n202202,4", "--date none"),
        ("y\n1.250\n950\n1.100\n980", "--decimal"),
        (b"\x00\x01\x02binary" * 9, "not text"),
        (b"PK\x03\x04junk", "xlsx"),
        (b"PAR1junk", "damaged"),
        ("a,b\nx,y\nz,w", "no column holds numbers"),
        ("y\n1\n2\noops\n4\n5", "line 4: 'oops'"),
        (table([*LINES[:3], "1980-04-01,inf", *LINES[4:]]), "line 5: 'inf'"),
        (table([*LINES[:3], "1980-13-45,5", *LINES[4:]]), "line 5: '1980-13-45'"),
        (table([*LINES[:3], "1980-04-01,1,538", *LINES[4:]]), "line 5 has more cells"),
        (table([f"{line},{n}" for n in ("North", "north") for line in LINES], "d,y,id"), "nearly"),
        (table([f"{line},1" for line in LINES], "date,a,a"), "two columns"),
    ],
)
def test_a_broken_file_is_explained(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize("options", [{}, {"date": "date"}, {"date": "none"}, {"target": "date"}])
@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%y", "%b %Y"])
def test_a_file_with_only_dates_says_so(read, style, options):
    with pytest.raises(ValueError, match="the file has only dates"):
        read(table(DATES.strftime(style), "date"), **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('y\n"16,853"\n"17,002"', [16853, 17002]),
        ("y\n1,5\n2,25\n3", [1.5, 2.25, 3]),
        ("y\n(5)\n−2\n1 000", [-5, -2, 1000]),
    ],
)
def test_a_lone_column(read, content, expected):
    assert read(content)["y"].tolist() == expected


@pytest.mark.parametrize(
    ("header", "style", "frequency", "period"),
    [
        ("Year,Week", "%G,%V", "W-MON", 52),
        ("Date,Hour", "%Y-%m-%d,%H", "h", 24),
        ("Date,Time", "%Y-%m-%dT00:00:00,%H:%M:%S", "h", 24),
        ("year,month,day,hour", "%Y,%m,%d,%H", "h", 24),
    ],
)
def test_a_time_in_several_columns_is_one_series(read, header, style, frequency, period):
    times = pd.date_range("2019-01-07", periods=120, freq=frequency)
    frame = read(table([f"{t.strftime(style)},{i**2}" for i, t in enumerate(times)], f"{header},v"))
    assert (frame["ds"].tolist(), frame.attrs["period"]) == (times.tolist(), period)


def test_an_unnamed_pandas_series(read):
    assert read(pd.Series(VALUES).to_csv())["y"].tolist() == VALUES
    assert_clean(read(pd.Series(VALUES, DATES).to_csv()))


def test_covariates_are_neither_summed_nor_zeroed(read):
    content = "d,n,price\n2020-01,1,2.5\n2020-01,2,2.5\n2020-02,4,\n2020-04,5,3"
    frame = read(content, "n", duplicates="sum", missing="zero")
    assert (frame["y"].tolist(), frame["price"].tolist()) == ([3, 4, 0, 5], [2.5, 2.5, 2.5, 3])


def test_wide_long_and_covariates(read):
    wide = pd.DataFrame({"date": DATES, "a": VALUES, "b": np.arange(30) ** 2.5})
    expected = read(wide.to_csv(index=False))
    assert expected.groupby("unique_id").size().to_dict() == {"a": 30, "b": 30}
    long = wide.melt("date", var_name="shop")
    assert read(long.sample(frac=1, random_state=0).to_csv(index=False)).equals(expected)
    assert read(long.assign(shop=np.repeat([7, 9], 30)).to_csv(index=False))["y"].equals(
        expected["y"]
    )
    assert list(read(wide.to_csv(index=False), "b")) == ["unique_id", "ds", "y", "a"]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit"):
        read_series(tmp_path / "big.csv")


def sideways(*names, corner="item,"):
    rows = [name + ",".join(map(str, VALUES)) for name in names]
    return table(rows, corner + ",".join(DATES.strftime("%Y-%m")))


def test_a_faulty_first_value_is_not_taken_for_the_header(read):
    frame = read(table(["#DIV/0!", *map(str, VALUES)], "sales"))
    assert (frame.attrs["target"], frame["y"].tolist()) == ("sales", VALUES)
    with pytest.raises(ValueError, match="line 2: 'inf' in 'sales' is not a number"):
        read(table(["inf", *map(str, VALUES)], "sales"))


def test_rows_under_dates_need_a_column_of_names_which_may_be_blank(read):
    assert read(sideways("tea,", ","))["y"].tolist() == 2 * VALUES
    with pytest.raises(ValueError, match="line 1 holds dates, but no column names the rows"):
        read(sideways("", "", corner=""))


def test_a_series_of_totals_is_reported(read):
    decisions = read(sideways("tea,", "jam,", "Total,")).attrs["decisions"]
    assert "read as series, though they may only sum up the others: 'Total'" in decisions
    assert "sum up" not in str(read(sideways("Total,")).attrs["decisions"])


def test_a_stray_nul_byte_and_an_empty_column_of_names_are_named(read):
    with pytest.raises(ValueError, match="line 4 has a NUL byte"):
        read(table([*LINES[:2], LINES[2] + "\0", *LINES[3:]]))
    with pytest.raises(ValueError, match="No row has a value in 'store'"):
        read(table([f",{line}" for line in 2 * LINES], "store,date,sales"))
