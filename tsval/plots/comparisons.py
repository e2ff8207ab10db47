"""Pictures of `compare_schemes` tables. Each takes one table, or a dict of them for panels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection

from tsval.evaluation.summaries import FAMILY, bayes_comparison, mean_ranks
from tsval.metrics import signed_log
from tsval.plots.style import BLUE, GREEN, GREY, ORANGE, RED, ROLES, panels

Tables: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]

_Z_95 = 1.96  # standard errors on each side of a 95% interval


def _colour(scheme: str) -> str:
    if scheme in FAMILY:
        return RED
    if scheme == "Recency-CV":
        return GREEN
    return BLUE


def _panels_of(tables: Tables, title: str, **shared: Any) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """A titled panel for each table."""
    labelled = {"all": tables} if isinstance(tables, pd.DataFrame) else tables
    columns = 2 if len(labelled) == 4 else 3
    axes = panels(len(labelled), height=3.6, columns=columns, title=title, **shared)
    separator = " " if len(axes) == 1 else "\n"
    for ax, (label, table) in zip(axes, labelled.items()):
        count = table.dropna(subset="pct_error")["unique_id"].nunique()
        ax.set_title(f"{label}{separator}({count:,} series)")
        yield ax, table


def _bars(
    ax: Axes, places: np.ndarray, starts: pd.Series, ends: pd.Series, height: float, **look: Any
) -> None:
    """Horizontal bars as one artist, which draws several times as fast as `barh`'s many."""
    low, high = places - height / 2, places + height / 2
    corners = np.array([(starts, low), (ends, low), (ends, high), (starts, high)])
    ax.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **look))


def draw_ranks(ax: Axes, ranks: pd.DataFrame, bars: str = "se") -> None:
    """Draw a `mean_ranks` table, its first row at the top."""
    ranks = ranks[::-1]
    names, means = list(ranks.index), ranks["rank"].to_numpy()
    half = (ranks["sd"] if bars == "sd" else _Z_95 * ranks["se"]).to_numpy()
    colours = [_colour(name) for name in names]
    ax.axvline(ranks["rank"].min(), color=GREY, linewidth=0.8, linestyle=":")
    ax.yaxis.update_units(names)  # axes that share their labels keep the first one's order
    places = ax.convert_yunits(names)
    for colour in dict.fromkeys(colours):
        own = np.equal(colours, colour)
        ax.plot(means[own], places[own], "o", color=colour, markersize=4)
    ax.hlines(places, means - half, means + half, colours)
    ax.grid(axis="y", color="#EEEEEE")


def draw_bias(ax: Axes, table: pd.DataFrame, names: Sequence[str]) -> None:
    """Draw a box for each of `names`, the first at the top and the last at height 0."""
    errors = signed_log(table["pct_error"]).groupby(table["scheme"])
    boxes = pd.DataFrame(boxplot_stats([errors.get_group(name).dropna() for name in names]))
    places, colours = np.arange(len(names))[::-1], [_colour(name) for name in names]
    _bars(ax, places, boxes["q1"], boxes["q3"], 0.6, fc=colours, ec="black", alpha=0.45, zorder=2)
    for edge, end in [("q1", "whislo"), ("q3", "whishi")]:
        ax.hlines(places, boxes[edge], boxes[end], "black", linewidth=1)
    for mark, half in {"whislo": 0.15, "med": 0.3, "whishi": 0.15}.items():
        ax.vlines(boxes[mark], places - half, places + half, "black", linewidth=1)
    outliers = np.concatenate(list(boxes["fliers"]))
    ax.plot(outliers, places.repeat(boxes["fliers"].map(len)), "ko", markersize=2, fillstyle="none")
    ax.plot(boxes["mean"], places, "k.")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_ylim(-0.5, len(names) - 0.5)


def draw_bayes(ax: Axes, chances: pd.DataFrame) -> None:
    """Draw a `bayes_comparison` table, its first row at the top and its last at height 0."""
    places, ends = np.arange(len(chances))[::-1], chances.cumsum(axis=1)
    for outcome, colour in zip(chances, [ORANGE, ROLES["unused"], BLUE]):
        end = ends[outcome]
        _bars(ax, places, end - chances[outcome], end, 0.8, fc=colour, label=outcome)
    ax.set(xlim=(0, 1), ylim=(-0.65, len(chances) - 0.35))


def plot_ranks(tables: Tables, title: str = "Mean rank of each scheme", bars: str = "se") -> Axes:
    """Plot each scheme's mean rank over the series.

    The schemes stand in the first panel's order, and a dotted line marks each panel's best. A
    series counts only if every scheme has a result on it.

    Parameters
    ----------
    tables : DataFrame or dict of DataFrame
        A table from `compare_schemes`, or several by label, which get a panel each.
    title : str, default "Mean rank of each scheme"
        The figure's title.
    bars : {"se", "sd"}, default "se"
        With "se" the bars are 95% intervals of the mean, and with "sd" they reach one standard
        deviation to each side.

    Returns
    -------
    matplotlib.axes.Axes
        The last panel.

    Examples
    --------
    >>> from tsval import compare_schemes, datasets
    >>> table = compare_schemes(datasets.load_tourism("monthly")[:5], n_jobs=1)
    >>> len(plot_ranks(table).get_yticks())
    14
    """
    for ax, table in _panels_of(tables, title, sharex=True, sharey=True):
        draw_ranks(ax, mean_ranks(table), bars)
        ax.set_xlabel("mean rank ± 1 sd" if bars == "sd" else "mean rank ± 95%")
    return ax


def plot_bias(tables: Tables, title: str = "Each scheme's error of estimation") -> Axes:
    """Plot each scheme's percentage errors as a box, on the signed-log scale.

    A dot marks the mean. Below 0 the estimate was optimistic.

    Parameters
    ----------
    tables : DataFrame or dict of DataFrame
        A table from `compare_schemes`, or several by label, which get a panel each.
    title : str, default "Each scheme's error of estimation"
        The figure's title.

    Returns
    -------
    matplotlib.axes.Axes
        The last panel.

    Examples
    --------
    >>> from tsval import compare_schemes, datasets
    >>> len(plot_bias(compare_schemes(datasets.load_a10())).get_yticks())
    14
    """
    for ax, table in _panels_of(tables, title, sharex=True, sharey=True):
        names = sorted(table["scheme"].dropna().unique())
        draw_bias(ax, table, names)
        ax.set_yticks(range(len(names)), names[::-1])
        ax.set_xlabel("signed log of % error")
    return ax


def plot_bayes(
    tables: Tables, title: str = "Bayes signed-rank tests", baseline: str = "cep-Holdout"
) -> Axes:
    """Plot the probabilities that `baseline` loses to, draws with or beats each other scheme.

    Parameters
    ----------
    tables : DataFrame or dict of DataFrame
        A table from `compare_schemes`, or several by label, which get a panel each.
    title : str, default "Bayes signed-rank tests"
        The figure's title.
    baseline : str, default "cep-Holdout"
        The scheme with which the others are compared.

    Returns
    -------
    matplotlib.axes.Axes
        The last panel.

    Notes
    -----
    The probabilities come from `significance.bayes_signed_rank`, applied to how much larger a
    scheme's absolute error is than the baseline's, in percent. Within 2.5% is a draw. Between close
    schemes, this measure favours whichever is the baseline.

    References
    ----------
    Benavoli, A., Corani, G., Demšar, J. and Zaffalon, M. (2017). Time for a change: a tutorial for
    comparing multiple classifiers through Bayesian analysis. *Journal of Machine Learning
    Research*, 18(77), 1–36.

    Examples
    --------
    >>> from tsval import compare_schemes, datasets
    >>> len(plot_bayes(compare_schemes(datasets.load_a10())).get_yticks())
    13
    """
    for ax, table in _panels_of(tables, title, sharey=True):
        chances = bayes_comparison(table, baseline)
        draw_bayes(ax, chances)
        ax.set_yticks(range(len(chances)), chances.index[::-1])
        ax.set_xlabel("probability")
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return ax


def plot_comparison(table: pd.DataFrame) -> Axes:
    """One series' percentage errors as bars, or several series' mean ranks."""
    rows = table.dropna(subset="pct_error").sort_values("rank", ascending=False)
    if rows["unique_id"].nunique() > 1:
        return plot_ranks(table)
    name = rows["unique_id"].iloc[0]
    (ax,) = panels(height=3.4, title=f"How far each scheme's estimate was off for {name}")
    ax.barh(rows["scheme"], rows["pct_error"], color=[_colour(name) for name in rows["scheme"]])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xlabel("estimate less true loss, % (below 0 is too hopeful)")
    return ax
