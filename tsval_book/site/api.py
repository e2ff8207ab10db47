"""The API reference: a page for each group of public names. numpydoc sets their docstrings."""

import inspect
from functools import cached_property

import tsval

# Methods that serve the library's own fast paths, and are no part of its interface.
# A new scheme overrides `folds` or `windows`, as the manual explains, but users call `split`.
_INTERNAL_METHODS = {"folds", "spans", "stretches", "windows"}
_INTERNAL_METHODS |= {"bands", "pooled", "train_on", "updated", "winner"}  # of forecasters
# What a subclass of Forecaster writes. A user never calls them, so only the base class lists them.
_HOOKS = {"fit_series", "forecast_series", "quantiles_series", "update_series"}
_HOOKS |= {"driver_columns", "pool"}
_MEMBER_KINDS = (property, cached_property, classmethod, staticmethod)


def public_names() -> dict[str, dict[str, object]]:
    """Everything public by its name, under the name of the module that offers it."""
    groups: dict[str, dict[str, object]] = {"tsval": {}}
    for name in tsval.__all__:
        item = getattr(tsval, name)
        if inspect.ismodule(item):
            groups[f"tsval.{name}"] = {inner: getattr(item, inner) for inner in item.__all__}
        else:
            groups["tsval"][name] = item
    return groups


def public_members(cls: type) -> list[str]:
    """A class's public methods and properties, but for those that come from another library."""
    names = []
    for owner in cls.__mro__:
        for name, member in vars(owner).items():
            if name.startswith("_") or name in _INTERNAL_METHODS or name in names:
                continue
            if name in _HOOKS and cls is not tsval.Forecaster:
                continue
            is_method = inspect.isfunction(member) or isinstance(member, _MEMBER_KINDS)
            if is_method and owner.__module__.startswith("tsval."):
                names.append(name)
    return names


def api_pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    pages = {}
    for module, items in public_names().items():
        heading = f"{module}\n{'=' * len(module)}\n\n.. currentmodule:: {module}"
        entries = [_entry(name, item) for name, item in items.items()]
        pages[f"api_{module.removeprefix('tsval.')}"] = "\n\n".join([heading, *entries]) + "\n"
    return pages


def _entry(name: str, item: object) -> str:
    if inspect.isclass(item):
        # One by one, since `:inherited-members:` would bring scikit-learn's methods along.
        members = [_member_entry(item, member) for member in public_members(item)]
        return "\n\n   ".join([f".. autoclass:: {name}", *members])
    if callable(item):
        return f".. autofunction:: {name}"
    return f".. data:: {name}\n\n   ``{item!r}``"


def _member_entry(cls: type, name: str) -> str:
    is_property = isinstance(inspect.getattr_static(cls, name), property | cached_property)
    return f".. autoproperty:: {name}" if is_property else f".. automethod:: {name}"
