"""Read a user's file. Where it can mean two things, ask; never guess in silence.

The steps are `cells`, `layout`, `contents` and `reading`. Each adds its decisions to a `log`.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tsval.reader.options import Options
from tsval.reader.reading import read

__all__ = ["read_series"]


def read_series(
    path: str | Path,
    target: str | None = None,
    *,
    period: int | None = None,
    date: str | None = None,
    id: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    duplicates: str | None = None,
    missing: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    na: str | Sequence[str] | None = None,
    every: str | None = None,
    aggregate: str | None = None,
) -> pd.DataFrame:
    """Read a text, workbook or Parquet file of up to 100 MiB as a long frame.

    It finds the table, the dates and the series by itself, and records what it decided. Where a
    file can mean two things, an error names the option that settles it, as the command line
    spells it: ``--date-order dmy`` means ``date_order="dmy"`` here. docs/files.md has the layouts.

    Parameters
    ----------
    path : str or Path
        A text file (also gzipped), or an xlsx, xls, ods or Parquet file.
    target : str, optional
        The column to analyse; the others follow as covariates. By default each column of numbers
        is a series. A long table with several of them needs it, unless one is called ``y``.
    period : int, optional
        The number of values in a season. By default it follows from the spacing of the dates.
    date : str, optional
        The column of dates, or "none" to take the rows in file order. By default it is sought.
    id : str, optional
        The column that names the series of a long table, or "none". By default it is sought.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year. By default it is the one that fits every date, or that
        spaces the dates clearly most evenly.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default whole columns decide it.
    duplicates : {"first", "last", "mean", "sum"}, optional
        How to merge the rows of a repeated date, which by default is an error. With "sum",
        covariates get their mean.
    missing : {"keep", "interpolate", "previous", "zero", "skip"}, optional
        What to do with a missing date or value, which by default is an error. "keep" leaves NaN,
        which `AutoGears` and `backtest` accept. "skip" takes the values as consecutive. The others
        fill it; with "zero", covariates get their previous value, and every series runs to the
        file's last date.
    encoding : str, optional
        A text file's encoding, such as "cp1252". By default it is detected.
    sheet : str, optional
        The name of a workbook's sheet. By default it is the only one that holds a table.
    na : str or sequence of str, optional
        Further cells that mean a missing value. "none" also keeps numbers such as -99.99, which
        by default count as missing where they lie far from all the others.
    every : {"hour", "day", "week", "month", "quarter", "year"}, optional
        Make one value for each such period, from a list of events or a series with shorter steps.
        It is dated by its start, and weeks start on Monday. An unfinished first or last period is
        left out.
    aggregate : {"sum", "mean", "last", "count"}, optional
        What to take of a period's rows. By default it is the sum, or the count if there are no
        numbers. A period with no events has a sum or count of 0.

    Returns
    -------
    pandas.DataFrame
        The columns ``unique_id``, ``ds`` and ``y``, then any covariates, with each series in time
        order. Without dates, ``ds`` counts from 1. Times of day with offsets are given in UTC. Its
        ``attrs`` hold the ``period``, the ``target``, and the ``decisions`` taken, in words.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file is damaged, too large or ambiguous.

    Examples
    --------
    >>> from tsval import read_series
    >>> from tsval.data.files import BOOK
    >>> frame = read_series(BOOK / "data" / "bundled" / "a10.csv")
    >>> frame.shape, frame.attrs["period"]
    ((204, 3), 12)
    """
    options = Options(
        target=target,
        period=period,
        date=date,
        id=id,
        date_order=date_order,
        decimal=decimal,
        duplicates=duplicates,
        missing=missing,
        encoding=encoding,
        sheet=sheet,
        na=na,
        every=every,
        aggregate=aggregate,
    )
    return read(path, options)
