"""Tables whose time runs across the page, turned so that it runs down."""

import re

import numpy as np
import pandas as pd

from tsval.data.reader.columns import is_value, is_written_date, mostly
from tsval.data.reader.times import month_of


def _season(label: str) -> int | None:
    """The first month of "Feb" or "Q2"."""
    return 3 * int(label[1]) - 2 if re.fullmatch("[Qq][1-4]", label) else month_of(label)


def _time_columns(head: pd.Series) -> list:
    """The columns that a header gives to dates, or to consecutive years."""
    years = head[head.str.fullmatch(r"[12]\d{3}")]
    if len(years) > 1 and set(np.abs(np.diff(years.astype(int)))) == {1}:
        return list(years.index)
    return list(head.index[head.map(is_written_date)])


def upright(rows: pd.DataFrame, said: list[str]) -> pd.DataFrame:
    """Transpose a table whose dates run along its first full row."""
    widths = (rows != "").sum(axis=1)
    top = (widths > widths.max() / 2).idxmax()
    head, body = rows.loc[top], rows.loc[top + 1 :]
    times = _time_columns(head)
    labels = [column for column in rows if times and column < times[0]]
    if len(times) < 2 or not labels or not len(body) or any(map(is_value, head[labels])):
        return rows
    seasonal = mostly(lambda label: bool(_season(label)), body[labels[0]])
    if not seasonal and (len(times) < 3 or mostly(is_written_date, body[labels[0]])):
        return rows
    body = body[(body[times] != "").any(axis=1)]
    name = max(labels, key=lambda column: body[column].nunique())
    said.append("time runs along the top row, so the table was turned")
    if others := [head[column] for column in rows if column != name and column not in times]:
        said.append(f"left out: {', '.join(map(repr, others[:8]))}")
    turned = pd.concat([rows.loc[[top]], body])[[name, *times]].T.copy()
    turned.iloc[0, 0] = "date"
    return turned.set_axis(range(1, len(turned) + 1))


def seasons_stacked(table: pd.DataFrame, said: list[str]) -> pd.DataFrame:
    """A row a year and a column a month or quarter, as one series."""
    months = {name: month for name in table.columns[1:] if (month := _season(name))}
    steps = set(np.diff(list(months.values())) % 12)
    if (len(months), steps) not in [(12, {1}), (4, {3})]:
        return table
    years = table.iloc[:, 0]
    if not years.str.fullmatch(r"\d{4}").all() or years.duplicated().any():
        raise ValueError(
            f"the columns are seasons, so {years.name!r} should hold each year once: "
            "give one series in this layout, or use a column of dates"
        )
    first = next(iter(months.values()))
    said.append("years by seasons, read as one series" + " whose years start late" * (first > 1))
    dates = [f"{int(y) + (month < first)}-{month:02}" for y in years for month in months.values()]
    return pd.DataFrame({"date": dates, "y": table[list(months)].to_numpy().ravel()})
