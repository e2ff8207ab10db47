"""What a module declares, in its `STUDIES`, for each result that it stores."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Study:
    """`run(runner, **parameters)` makes the table; `full` overrides them for the paper's size."""

    run: Callable[..., pd.DataFrame]
    data: str
    parameters: dict[str, Any] = field(default_factory=dict)
    full: dict[str, Any] = field(default_factory=dict)
