"""Pictures of `compare_schemes` tables. Each takes one table, or a dict of them for panels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.cbook import boxplot_stats
from matplotlib.collections import PolyCollection

from tsval.evaluation.summaries import FAMILY, bayes_comparison, mean_ranks
from tsval.metrics import signed_log
from tsval.plots.style import BLUE, GREEN, GREY, ORANGE, RED, ROLES, panels

Tables: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]


def _colour(scheme: str) -> str:
    return RED if scheme in FAMILY else GREEN if scheme == "Recency-CV" else BLUE


def _each(tables: Tables, title: str, **shared: Any) -> Iterator[tuple[Any, pd.DataFrame]]:
    labelled = {"all": tables} if isinstance(tables, pd.DataFrame) else tables
    axes = panels(len(labelled), 3.6, 2 if len(labelled) == 4 else 3, title, **shared)
    for ax, (label, table) in zip(axes, labelled.items()):
        count = table.dropna(subset="pct_error")["unique_id"].nunique()
        ax.set_title((" " if len(axes) == 1 else "\n").join([label, f"({count:,} series)"]))
        yield ax, table


def _bars(ax: Any, places: Any, starts: Any, ends: Any, height: float, **look: Any) -> None:
    """Horizontal bars as one artist, which draws several times as fast as `barh`'s many."""
    low, high = places - height / 2, places + height / 2
    corners = np.array([(starts, low), (ends, low), (ends, high), (starts, high)])
    ax.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **look))


def draw_ranks(ax: Any, ranks: pd.DataFrame, bars: str = "se") -> None:
    """Draw a `mean_ranks` table, its first row at the top."""
    ranks = ranks[::-1]
    names, means = list(ranks.index), ranks["rank"].to_numpy()
    half = (ranks["sd"] if bars == "sd" else 1.96 * ranks["se"]).to_numpy()
    colours = [_colour(name) for name in names]
    ax.axvline(ranks["rank"].min(), color=GREY, linewidth=0.8, linestyle=":")
    ax.yaxis.update_units(names)  # axes that share their labels keep the first one's order
    places = ax.convert_yunits(names)
    for colour in dict.fromkeys(colours):
        own = np.equal(colours, colour)
        ax.plot(means[own], places[own], "o", color=colour, markersize=4)
    ax.hlines(places, means - half, means + half, colours)
    ax.grid(axis="y", color="#EEEEEE")


def draw_bias(ax: Any, table: pd.DataFrame, names: Sequence[str]) -> None:
    """Draw a box for each of `names`, the first at the top and the last at height 0."""
    errors = dict(list(signed_log(table["pct_error"]).groupby(table["scheme"])))
    boxes = pd.DataFrame(boxplot_stats([errors[name].dropna() for name in names]))
    places, colours = np.arange(len(names))[::-1], [_colour(name) for name in names]
    _bars(ax, places, boxes["q1"], boxes["q3"], 0.6, fc=colours, ec="black", alpha=0.45, zorder=2)
    for edge, end in [("q1", "whislo"), ("q3", "whishi")]:
        ax.hlines(places, boxes[edge], boxes[end], "black", linewidth=1)
    for mark, half in {"whislo": 0.15, "med": 0.3, "whishi": 0.15}.items():
        ax.vlines(boxes[mark], places - half, places + half, "black", linewidth=1)
    beyond = np.concatenate(list(boxes["fliers"]))
    ax.plot(beyond, places.repeat(boxes["fliers"].map(len)), "ko", markersize=2, fillstyle="none")
    ax.plot(boxes["mean"], places, "k.")
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_ylim(-0.5, len(names) - 0.5)


def draw_bayes(ax: Any, chances: pd.DataFrame) -> None:
    """Draw a `bayes_comparison` table, its first row at the top and its last at height 0."""
    places, ends = np.arange(len(chances))[::-1], chances.cumsum(axis=1)
    for outcome, colour in zip(chances, [ORANGE, ROLES["unused"], BLUE]):
        end = ends[outcome]
        _bars(ax, places, end - chances[outcome], end, 0.8, fc=colour, label=outcome)
    ax.set(xlim=(0, 1), ylim=(-0.65, len(chances) - 0.35))


def plot_ranks(tables: Tables, title: str = "Mean rank of each scheme", bars: str = "se") -> Any:
    """Mean ranks with 95% intervals, or with `bars="sd"` one standard deviation.

    The schemes stand in the first panel's order, and a dotted line marks each panel's best.

    >>> from tsval import compare_schemes, datasets
    >>> table = compare_schemes(datasets.load_tourism("monthly")[:5], n_jobs=1)
    >>> len(plot_ranks(table).get_yticks())
    14
    """
    for ax, table in _each(tables, title, sharex=True, sharey=True):
        draw_ranks(ax, mean_ranks(table), bars)
        ax.set_xlabel(f"mean rank ± {'1 sd' if bars == 'sd' else '95%'}")
    return ax


def plot_bias(tables: Tables, title: str = "Each scheme's error of estimation") -> Any:
    """Box plots of the percentage errors on the signed-log scale, with their means as dots.

    >>> from tsval import compare_schemes, datasets
    >>> len(plot_bias(compare_schemes(datasets.load_a10())).get_yticks())
    14
    """
    for ax, table in _each(tables, title, sharex=True, sharey=True):
        names = sorted(table["scheme"].dropna().unique())
        draw_bias(ax, table, names)
        ax.set_yticks(range(len(names)), names[::-1])
        ax.set_xlabel("signed log of % error")
    return ax


def plot_bayes(
    tables: Tables, title: str = "Bayes signed-rank tests", baseline: str = "cep-Holdout"
) -> Any:
    """The probabilities that `baseline` loses to, draws with, or beats each other scheme.

    >>> from tsval import compare_schemes, datasets
    >>> len(plot_bayes(compare_schemes(datasets.load_a10())).get_yticks())
    13
    """
    for ax, table in _each(tables, title, sharey=True):
        chances = bayes_comparison(table, baseline)
        draw_bayes(ax, chances)
        ax.set_yticks(range(len(chances)), chances.index[::-1])
        ax.set_xlabel("probability")
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return ax


def plot_comparison(table: pd.DataFrame) -> Any:
    """One series' percentage errors as bars, or several series' mean ranks."""
    rows = table.dropna(subset="pct_error").sort_values("rank", ascending=False)
    if rows["unique_id"].nunique() > 1:
        return plot_ranks(table)
    (ax,) = panels(
        1, 3.4, title=f"How far each scheme's estimate was off for {rows['unique_id'].iloc[0]}"
    )
    ax.barh(rows["scheme"], rows["pct_error"], color=[_colour(name) for name in rows["scheme"]])
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.set_xlabel("estimate less true loss, % (below 0 is too hopeful)")
    return ax
