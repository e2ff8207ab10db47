"""The p-Holdout family: Holdout with a validation set sized by the series' period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsval.schemes.forward import Holdout
from tsval.series.period import find_period


@dataclass(kw_only=True)
class PHoldout(Holdout):
    """Validate on the last `horizon` + `period` rows (Eq. 4.1); with period 1, as `Holdout` does.

    `horizon` is the length of the test set. It defaults to that of Holdout's validation set.

    >>> PHoldout(horizon=4, period=3).spans(range(12)).tolist()
    [[0, 5, 5, 12]]
    """

    horizon: int | None = None
    period: int = 1

    def _length(self, horizon: int) -> int:
        return horizon + self.period

    def _held_out(self, n: int) -> int:
        plain = super()._held_out(n)
        return plain if self.period == 1 else self._length(self.horizon or plain)


@dataclass(kw_only=True)
class CpHoldout(PHoldout):
    """Validate on the fewest whole periods that exceed `horizon` (Eq. 4.6).

    >>> CpHoldout(horizon=4, period=3).spans(range(12)).tolist()
    [[0, 6, 6, 12]]
    """

    def _length(self, horizon: int) -> int:
        return self.period * (horizon // self.period + 1)


@dataclass(kw_only=True)
class CepHoldout(Holdout):
    """`CpHoldout` with the period estimated from the targets `y` (Eq. 4.10 to 4.12).

    Pass `period` if you have estimated it already, say before differencing. One that is too long
    for the horizon is estimated again, on Holdout's validation rows.

    >>> y = np.sin(2 * np.pi * np.arange(100) / 12)
    >>> CepHoldout(horizon=18).spans(y).tolist()
    [[0, 76, 76, 100]]
    """

    horizon: int | None = None
    period: int | None = None
    protocol: str = "corrected"
    _needs_targets = True

    def spans(self, X: Any, y: Any = None) -> np.ndarray:
        """One row: start and stop of the estimation window, then of the validation one."""
        _, _, start, stop = super().spans(X)[0]
        plain = int(stop - start)
        horizon = self.horizon if self.horizon and 2 * plain >= self.horizon else plain
        targets = np.squeeze(np.asarray(X if y is None else y))
        if targets.ndim != 1:
            raise ValueError("cep-Holdout estimates the period from one column of targets: pass y")
        period = self.period or find_period(targets, self.protocol)
        if period >= horizon:
            period = find_period(targets[start:], self.protocol)
        return CpHoldout(horizon=horizon, period=period, validation_size=plain).spans(X)
