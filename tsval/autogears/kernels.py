"""AutoGears' loops run as plain Python until there is enough work to repay compiling them."""

from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any

from tsval import compiled

# Values times steps ahead. Interpreting so many takes about half as long as compiling does.
_WORTH_COMPILING = 500_000
_FEWEST_STEPS = 12  # that a fit is counted for, since some of its work is the same for any horizon


class Kernel:
    """A function with a compiled twin. Compiled code that calls it gets the twin."""

    work = 0.0  # that this process has been given so far
    interpreting = False

    def __init__(self, function: Callable, plain: Callable | None = None, **options: Any) -> None:
        self.plain, self.fast = plain or function, compiled.kernel(**options)(function)
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return (self.plain if Kernel.interpreting else self.fast)(*arguments)

    @property
    def _numba_type_(self) -> Any:
        return self.fast._numba_type_


def kernel(**options: Any) -> Callable[[Callable], Any]:
    """Numba's options; and `plain`, the same in NumPy, for loops too slow to interpret."""
    return lambda function: Kernel(function, **options)


def choose_path(n_values: float, horizon: int) -> None:
    """Before a job. Both paths give the same numbers, up to rounding."""
    Kernel.work += n_values * max(horizon, _FEWEST_STEPS)
    Kernel.interpreting = Kernel.work < _WORTH_COMPILING and not _compiled_before()


@cache
def _compiled_before() -> bool:
    folder = compiled.kernel()(choose_path).stats.cache_path if not compiled.JIT_DISABLED else None
    return bool(folder and any(Path(folder).glob("*.nbi")))
