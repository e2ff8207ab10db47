"""What the dates of a series say about its spacing and its period."""

from collections.abc import Hashable

import pandas as pd


def period_of(times: pd.Index, name: Hashable) -> int | None:
    """The seasonal period that sorted, evenly spaced dates imply. Uneven ones are refused."""
    if times.has_duplicates:
        raise ValueError(f"{name} repeats the date {times[times.duplicated()][0]}")
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 3:
        return None
    frequency = pd.infer_freq(times)
    if frequency is None:
        raise ValueError(f"the dates of {name} are not evenly spaced")
    return {"Y": 1, "Q": 4, "M": 12, "W": 52, "D": 7, "B": 5, "h": 24}.get(frequency[0])
