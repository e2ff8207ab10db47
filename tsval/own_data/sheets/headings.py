"""What planners call the columns of their sheets, in English, German, French and Spanish."""

import re
from collections.abc import Sequence

from tsval.backtesting.columns import by_model


def _word(pattern: str) -> re.Pattern:
    """It may stand anywhere in a heading, but not within a longer word."""
    return re.compile(rf"(?<![^\W\d_])({pattern})(?![^\W\d_])", re.I)


_ACTUAL = _word(
    r"^y$|y.true|actuals?|act|observed|truth|ist(wert|menge)?|r[eé]el|réalisé|real(es)?"
)
_QUANTITY = _word(r"sales|sold|demand|shipments|shipped|orders|history|absatz|umsatz|ventes|ventas")
FORECAST = _word(
    r"forecasts?|fcst|fct?|pred(icted|ictions?)?|yhat|plan(ned|ner)?|budget|consensus|baseline|"
    r"stat(istical)?|system|final|override|adjusted|\w*prognose|soll|pr[eé]visi[oó]n|pron[oó]stico"
)
_DERIVED = _word(
    r"errors?|err|abs|w?m?ape|mae|bias|accuracy|diff(erence)?|variance|var|delta|deviation|gap|fva|"
    r"\w*fehler|\w*abweichung|\w*genauigkeit|[eé]cart|erreur|price|preis|prix|precio"
)
_ID = re.compile(
    r"((unique|series|item|product|article|artikel|sku|material|part|store|shop|site|location|"
    r"plant|customer|region|filiale)[\W_]?(id|no\.?|nr\.?|number|nummer|code)?|id)",
    re.I,
)
TIME = _word(r"date|month|period|datum|monat|mois|fecha|mes")
CUTOFF = _word(r"cut.?off|origin|snapshot|as.?of|made|created|issued|stand|stichtag|erstellt")
LAST_KNOWN = _word(r"cut.?off|origin")  # the others say when a forecast was made
LAG = re.compile(r"(forecast[ _])?(lags?|steps?([ _]ahead)?|horizont?|h|vorlauf)( \(\w+\))?", re.I)
LAGGED = re.compile(r"(?:(?P<model>.+?)[\s_(-]+)?(?:lag[\s_-]*|[mwt]-)(?P<lag>\d+)\)?", re.I)
MODEL = re.compile(r"model+|method|methode|modèle|modelo|forecaster|version|source|scenario", re.I)
MOST_KINDS = 20  # of rows, such as actual values, forecasts and errors


def is_id(name: str) -> bool:
    return bool(_ID.fullmatch(name))


def _is_derived(name: str) -> bool:
    return "%" in name or bool(_DERIVED.search(name))


def actual_among(names: Sequence[str]) -> str | None:
    """The column that is called the actual value, or else the one that names a quantity."""
    plain = [name for name in names if not (FORECAST.search(name) or _is_derived(name))]
    for pattern in (_ACTUAL, _QUANTITY):
        found = [name for name in plain if pattern.search(name)]
        if len(found) > 1:
            listed = " or ".join(map(repr, found))
            raise ValueError(f"{listed} could hold the actual values: choose with --target")
        if found:
            return found[0]
    return None


def forecasts_among(names: Sequence[str], actual: str | None) -> list[str]:
    """Those that are called forecasts, with their bounds; or all, if none is called so.

    Beside a column `y`, the table is a library's, and every column is a model's.
    """
    models = by_model(name for name in names if actual == "y" or not _is_derived(name))
    named = [model for model in models if FORECAST.search(model) or LAGGED.fullmatch(model)]
    chosen = named if named and actual != "y" else models
    columns = {name for model in chosen for name in models[model].values()}
    return [name for name in names if name in columns]
