"""Pictures of how schemes split rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tsval.plots.style import ROLES, panels
from tsval.schemes import get

_MOST_FOLDS = 40


def _legend(ax: Any, roles: Sequence[str]) -> None:
    handles = [Patch(color=ROLES[role], label=role) for role in roles]
    ax.figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))


def _draw_folds(ax: Any, scheme: Any, rows: Any, n_test: int) -> None:
    y = np.zeros(rows) if isinstance(rows, int) else np.asarray(rows)
    scheme = get(scheme) if isinstance(scheme, str) else scheme
    count = scheme.get_n_splits(y, y) if hasattr(scheme, "split") else len(scheme)
    every, drawn = -(-count // _MOST_FOLDS), []
    for i, (estimation, validation) in enumerate(
        scheme.split(y, y) if hasattr(scheme, "split") else scheme
    ):
        if i % every == 0:
            drawn.append(np.r_[np.zeros(len(y)), np.full(n_test, 3)])
            drawn[-1][estimation], drawn[-1][validation] = 1, 2
    width = len(drawn[0])
    edges = np.arange(width + 1) + 0.5, np.linspace(0.5, count + 0.5, len(drawn) + 1)
    lines = {"edgecolors": "white", "linewidth": 1} if width <= 60 else {}
    ax.pcolormesh(*edges, drawn, cmap=ListedColormap(list(ROLES.values())), vmin=0, vmax=3, **lines)
    ax.hlines(edges[1], 0.5, width + 0.5, color="white", linewidth=1)
    ax.set(xlabel="row", ylabel="fold", ylim=(count + 0.5, 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    ax.spines[:].set_visible(False)


def plot_schemes(
    schemes: Mapping[str, Any],
    rows: Any = 60,
    n_test: int = 0,
    title: str = "How each scheme splits the rows",
) -> list:
    """`plot_scheme` for several labelled schemes, two abreast.

    >>> len(plot_schemes({"one split": "Holdout", "blocks": "CV-Bl"}))
    2
    """
    axes = panels(len(schemes), 1.75, 2, title)
    for ax, (label, scheme) in zip(axes, schemes.items()):
        _draw_folds(ax, scheme, rows, n_test)
        ax.set_title(label)
    _legend(axes[0], ["estimation", "validation", "unused", *["test"] * (n_test > 0)])
    return axes


def plot_scheme(scheme: Any, rows: Any = 60, n_test: int = 0, title: str | None = None) -> Any:
    """Draw the folds of a splitter or a short name, on a number of rows or on the targets.

    >>> plot_scheme("Preq-Bls", 50, n_test=10).get_ylabel()
    'fold'
    """
    return plot_schemes({"": scheme}, rows, n_test, title or str(scheme))[0]


def plot_splits(series: pd.Series, n_test: int, schemes: Mapping[str, Any], title: str) -> list:
    """A series coloured by role, once for each single-split scheme."""
    axes = panels(len(schemes), 1.9, 2, title, sharex=True, sharey=True)
    train = series.to_numpy()[:-n_test]
    for ax, (label, scheme) in zip(axes, schemes.items()):
        start = next(scheme.split(train, train))[1][0]
        parts = {
            "estimation": (0, start),
            "validation": (start, len(train)),
            "test": (len(train), None),
        }
        ax.plot(series, color=ROLES["unused"])
        for role, (first, stop) in parts.items():
            ax.plot(series.iloc[first:stop], ".-", color=ROLES[role], markersize=3)
        ax.set(
            title=f"{label}: validates on {len(train) - start}", xlabel="year", ylabel=series.name
        )
        ax.label_outer()
    _legend(axes[0], list(parts))
    return axes
