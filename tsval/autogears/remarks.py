"""What a user should be told about a fit."""

from collections.abc import Hashable, Mapping

import numpy as np

from tsval.autogears.columns import FEWEST_CYCLES
from tsval.autogears.fits import Fit
from tsval.autogears.history import MIN_LENGTH
from tsval.autogears.size import Combined
from tsval.series.collection import TimeSeries
from tsval.series.grid import shown

_NAMED = 3  # distrusted values that a warning names


def distrusted_of(fit: Fit) -> dict[int, float]:
    """By row, the value that was expected there."""
    return fit.size.history.distrusted if isinstance(fit.size, Combined) else {}


def remarks_on(panel: Mapping[Hashable, TimeSeries], fits: Mapping[Hashable, Fit]) -> list[str]:
    short, without_season, outside = [], [], []
    for name, fit in fits.items():
        y, (low, high) = panel[name].train, fit.bounds
        if np.any(y < low) or np.any(y > high):
            outside.append(name)
        if not isinstance(fit.size, Combined):
            short += [] if fit.zeros.intermittent else [name]
        elif len(fit.size.history.remainder.z) < FEWEST_CYCLES * fit.period:
            without_season += [] if "year" in fit.size.history.effects else [name]
    remarks = [_on_outliers(panel, fits)]
    if short:
        remarks.append(
            f"the forecast of {_some(short)} is a plain mean, with a rough interval: it has fewer "
            f"than {MIN_LENGTH} values since its start"
        )
    if without_season:
        fit = fits[without_season[0]]
        assert isinstance(fit.size, Combined)
        remarks.append(
            f"the forecast of {_some(without_season)} has no season: "
            f"{len(fit.size.history.remainder.z)} values are too few to learn one of {fit.period}, "
            "which takes one and a half cycles"
        )
    if outside:
        remarks.append(
            f"the forecast of {_some(outside)} is held within bounds that its past has crossed: "
            "check that they are in the series' units"
        )
    return [remark for remark in remarks if remark]


def _some(names: list[Hashable]) -> str:
    return f"{len(names):,} series, such as {names[0]}," if len(names) > 1 else str(names[0])


def _on_outliers(panel: Mapping[Hashable, TimeSeries], fits: Mapping[Hashable, Fit]) -> str:
    found = {name: rows for name, fit in fits.items() if (rows := distrusted_of(fit))}
    if not found:
        return ""
    # An outlier in a last value matters most, and is the easiest to mend.
    name = min(found, key=lambda name: len(panel[name].train) - max(found[name]))
    series, total = panel[name], sum(map(len, found.values()))
    named = [
        f"{series.y[row]:.6g} at {shown(series.times(row, row + 1).local[0])}, where about "
        f"{float(f'{expected:.3g}'):.6g} was expected"
        for row, expected in list(reversed(found[name].items()))[:_NAMED]
    ]
    if total > len(named):
        named.append("and more")
    values, them = ("values", "them as they are") if total > 1 else ("value", "it as it is")
    where = f" in {len(found):,} series: {name} has" if len(panel) > 1 else ":"
    return (
        f"AutoGears distrusted {total:,} {values}{where} {'; '.join(named)}. "
        f"To take {them}, set robust=False"
    )
