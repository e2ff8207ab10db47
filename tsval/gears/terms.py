"""The language of terms. Terms are parsed, never evaluated.

    price[2]                  the value two steps before the forecast origin
    price[0..2]               three terms
    price[1]^2, a[0]*b[1]     a power, an interaction
    a[2] + b[3]               one term whose columns enter together
    promo[h], promo[h-1]      a driver known in advance: on the day forecast, the day before it

A column of text or categories enters as indicators of all its levels but the first.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from tsval.checks import check_choice

_MOST_TERMS = 1000
_FACTOR = re.compile(
    r"\s*(?P<name>.+?)\s*\[\s*"
    r"(?:(?P<first>\d+)(?:\s*\.\.\s*(?P<last>\d+))?|(?P<ahead>h)(?:\s*-\s*(?P<back>\d+))?)"
    r"\s*\]\s*(?:\^\s*(?P<power>[1-9])\s*)?(?P<joint>[+*](?=.)|$)",
    re.DOTALL,
)

Table = Mapping[str, np.ndarray]  # a name's values; a categorical name has a column a level


class Factor(NamedTuple):
    name: str
    lag: int
    power: int
    ahead: bool  # the lag counts back from the day forecast, not from the origin

    def __str__(self) -> str:
        lag = str(self.lag) if not self.ahead else f"h-{self.lag}" if self.lag else "h"
        return f"{self.name}[{lag}]" + (f"^{self.power}" if self.power > 1 else "")


Product = tuple[Factor, ...]
Term = tuple[Product, ...]


def label(term: Term) -> str:
    return " + ".join("*".join(map(str, factors)) for factors in term)


def factors_of(terms: tuple[Term, ...]) -> list[Factor]:
    return [factor for term in terms for factors in term for factor in factors]


@lru_cache(maxsize=256)
def parse(texts: tuple[str, ...]) -> tuple[Term, ...]:
    """The distinct terms that the texts stand for.

    >>> [label(term) for term in parse(("y[0..1]", "Sales (€)[2]^2 + a[0]*b[h]"))]
    ['y[0]', 'y[1]', 'Sales (€)[2]^2 + a[0]*b[h]']
    """
    if not texts:
        raise ValueError("terms is empty: give at least one, such as 'y[0..2]'")
    return tuple(dict.fromkeys(term for text in texts for term in _parse_one(text)))


def _parse_one(text: str) -> list[Term]:
    sums: list[list[list[Factor]]] = [[]]
    position, count = 0, 1
    while position < len(text) or not sums[0]:
        if not (match := _FACTOR.match(text, position)):
            raise ValueError(
                f"cannot read the term {text!r}: write a column and its lag, as in "
                "'price[0]', 'price[0..2]', 'price[1]^2', 'a[0]*b[1]' or 'promo[h]'"
            )
        first = int(match["first"] or match["back"] or 0)
        lags = range(first, int(match["last"] or first) + 1)
        count *= lags.stop - lags.start
        if not 0 < count <= _MOST_TERMS:
            raise ValueError(
                f"the lags in {text!r} must rise, and give at most {_MOST_TERMS} terms"
            )
        power, ahead = int(match["power"] or 1), bool(match["ahead"])
        sums[-1].append([Factor(match["name"], lag, power, ahead) for lag in lags])
        if match["joint"] == "+":
            sums.append([])
        position = match.end()
    return list(product(*[product(*choices) for choices in sums]))


def design(
    terms: tuple[Term, ...], table: Table, start: int, stop: int, lead: int
) -> tuple[np.ndarray, np.ndarray]:
    """The terms' columns, one a row, at origins `start` to `stop`; and where each term begins."""
    columns, edges = [], [0]
    for term in terms:
        for factors in term:
            block = [np.ones(stop - start)]
            for name, lag, power, ahead in factors:
                if name not in table:
                    check_choice("column", name, table)
                shift = lead * ahead - lag
                values = np.atleast_2d(table[name][start + shift : stop + shift].T) ** power
                block = [left * right for left in block for right in values]
            columns += block
        edges.append(len(columns))
    return np.array(columns).reshape(len(columns), stop - start), np.array(edges)


def column_names(term: Term, levels: Mapping[str, list]) -> list[str]:
    """Names for the columns that `design` gives a term."""
    names = []
    for factors in term:
        each = [
            [f"{f}={v}" for v in levels[f.name]] if f.name in levels else [str(f)] for f in factors
        ]
        names += ["*".join(parts) for parts in product(*each)]
    return names
