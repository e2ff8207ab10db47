"""The warning for `forecast(7)`: other libraries take the horizon there, and we take the level."""

import inspect
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from numbers import Integral
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])

_LOWEST_USUAL = 50  # the quartiles' interval
_LOWEST_COMMON = 80  # from here on it is a level, even if the horizon is the same number
# An override hands its level on without the name, so only the user's own call is judged.
_is_inner_call = ContextVar("is_inner_call", default=False)


def warns_of_mistaken_level(method: Method) -> Method:
    """Warn if a method's first argument, `level`, is given unnamed and looks like a horizon."""
    parameters = list(inspect.signature(method).parameters) if inspect.isfunction(method) else []
    if parameters[1:2] != ["level"]:
        return method

    @wraps(method)
    def checked(model: Any, /, *arguments: Any, **settings: Any) -> Any:
        return _call(method, model, arguments, settings)

    return cast(Method, checked)


def _call(method: Callable[..., Any], model: Any, arguments: tuple, settings: dict) -> Any:
    """Apart from `checked`, which is pickled with a user's class, unlike a context variable."""
    is_users_call = not _is_inner_call.get()
    token = _is_inner_call.set(True)
    try:
        result = method(model, *arguments, **settings)
    finally:
        _is_inner_call.reset(token)
    if is_users_call and arguments and _looks_like_horizon(arguments[0], model):
        level, name = arguments[0], method.__name__
        warnings.warn(
            f"{name}({level}) gives a {level}% interval, not {level} steps: set the steps with "
            f"fit(data, horizon={level}), or if you mean the interval, write {name}(level={level})",
            stacklevel=3,
        )
    return result


def _looks_like_horizon(level: object, model: object) -> bool:
    if not isinstance(level, Integral):
        return False
    is_horizon = level == getattr(model, "horizon_", None)
    return int(level) < (_LOWEST_COMMON if is_horizon else _LOWEST_USUAL)
