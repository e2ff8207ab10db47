"""What a user should be told about a fit."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from tsval.autogears.columns import FEWEST_CYCLES
from tsval.autogears.fits import Fit
from tsval.autogears.history import MIN_LENGTH
from tsval.autogears.size import SizeForecast
from tsval.series.collection import TimeSeries
from tsval.series.grid import shown

_NAMED = 3  # distrusted values that a warning names


def distrusted_of(fit: Fit) -> dict[int, float]:
    """By row, the value that was expected there."""
    return fit.size.history.distrusted if isinstance(fit.size, SizeForecast) else {}


def remarks_on(panel: Mapping[Hashable, TimeSeries], fits: Mapping[Hashable, Fit]) -> list[str]:
    found: dict[str, dict[Hashable, str]] = {}  # by kind of remark and series, the rest of it
    for name, fit in fits.items():
        for remark, reason in _remarks(panel[name].train, fit):
            found.setdefault(remark, {})[name] = reason
    remarks = _on_outliers(panel, fits)
    for remark, reasons in found.items():
        name, reason = next(iter(reasons.items()))
        some = f"{len(reasons):,} series, such as {name}," if len(reasons) > 1 else name
        remarks.append(f"the forecast of {some} {remark}: {reason}")
    return remarks


def _remarks(y: np.ndarray, fit: Fit) -> Iterator[tuple[str, str]]:
    if isinstance(fit.size, SizeForecast):
        history = fit.size.history
        n, period = len(history.remainder.z), history.remainder.kind.period
        if n < FEWEST_CYCLES * period and "year" not in history.effects:
            reason = f"{n} values are too few to learn one of {period}"
            yield "has no season", f"{reason}, which takes one and a half cycles"
    elif not fit.support.intermittent:
        reason = f"it has fewer than {MIN_LENGTH} values since its start"
        yield "is a plain mean, with a rough interval", reason
    low, high = fit.support.bounds
    if ((y < low) | (y > high)).any():
        remedy = "check that they are in the series' units"
        yield "is held within bounds that its past has crossed", remedy


def _on_outliers(panel: Mapping[Hashable, TimeSeries], fits: Mapping[Hashable, Fit]) -> list[str]:
    found = {name: rows for name, fit in fits.items() if (rows := distrusted_of(fit))}
    if not found:
        return []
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
    return [
        f"AutoGears distrusted {total:,} {values}{where} {'; '.join(named)}. "
        f"To take {them}, set robust=False"
    ]
