"""What the reader decided, in words."""

import re
from collections.abc import Iterable, Sequence

_NAME = re.compile(r"(?<!\w)(?:'[^']*'|\"[^\"]*\")")
_DETAIL = re.compile(r"\(lines? [^)]*\)|-?\d[\d.,:\- ]*")
_MOST_ALIKE = 3  # decisions of one kind that each get a line


class Decisions(list):
    """pandas copies `attrs` for every group, column and slice, which is slow if they are large."""

    def __deepcopy__(self, memo: dict) -> "Decisions":
        return self


def listed(names: Iterable[str | None], most: int = 8) -> str:
    names = list(names)
    text = ", ".join(map(repr, names[:most]))
    return f"{text} and {len(names) - most:,} more" if len(names) > most else text


def condensed(log: Sequence[str]) -> Decisions:
    """Many decisions that differ only in their names and numbers become one line."""
    kinds: dict[str, list[str]] = {}
    for line in log:
        kinds.setdefault(_DETAIL.sub("", _NAME.sub("", line)), []).append(line)
    lines = Decisions()
    for first, *others in kinds.values():
        if len(others) < _MOST_ALIKE:
            lines += [first, *others]
            continue
        told = _NAME.findall(first)
        names = (name for line in others for name in _NAME.findall(line) if name not in told)
        examples = listed(dict.fromkeys(name[1:-1] for name in names), 5)
        lines.append(f"{first}; likewise for {examples or len(others)}")
    return lines
