"""AutoGears: GEARS without settings, for any horizon. docs/autogears_inside.md has its steps."""

from tsval.autogears.model import AutoGears

__all__ = ["AutoGears"]
