"""Whose file is whose, in a folder that a class has handed in."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

_ID = re.compile(r"[\w.@+-]+")


@dataclass
class HandIn:
    student: str  # empty for a file that belongs to no one student
    path: Path | None  # None if there is nothing to mark
    late: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def note(self) -> str:
        return "; ".join(["late", *self.notes] if self.late else self.notes)


def read_class(path: Path) -> list[str]:
    """The students' ids, one on each line, in small letters."""
    students = [line.strip().lower() for line in path.read_text("utf-8-sig").splitlines()]
    students = [student for student in students if student]
    for student in students:
        if not _ID.fullmatch(student):
            raise ValueError(f"{path.name} must have one id on each line, not {student!r}")
        if students.count(student) > 1:
            raise ValueError(f"{path.name} lists {student!r} twice")
    if not students:
        raise ValueError(f"{path.name} is empty: list the students' ids, one on each line")
    return students


def collect(
    folder: Path, students: list[str], suffixes: Collection[str], deadline: datetime | None
) -> list[HandIn]:
    """An entry for every student, and then for every file that is no student's.

    A file belongs to the student whose id is a word of its name, or of its subfolder's.
    """
    if not folder.is_dir():
        raise ValueError(f"{folder} is no folder: put the hand-ins in one, unzipped")
    files: dict[str, list[Path]] = {student: [] for student in students}
    strays = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if path.is_dir() or any(part.startswith(".") for part in name.parts):
            continue  # such as .ipynb_checkpoints
        owners = _owners(name, students)
        if len(owners) == 1:
            files[owners[0]].append(path)
        else:
            whose = f"the ids {' and '.join(owners)}" if owners else "no id from the class list"
            strays.append(HandIn("", None, notes=[f"{name} has {whose} in its name"]))
    hand_ins = [
        _choose(student, paths, folder, suffixes, deadline) for student, paths in files.items()
    ]
    return hand_ins + strays


def _choose(
    student: str,
    paths: list[Path],
    folder: Path,
    suffixes: Collection[str],
    deadline: datetime | None,
) -> HandIn:
    """Of a student's files, the newest that was on time counts."""

    def is_late(path: Path) -> bool:
        overdue = deadline is not None and path.stat().st_mtime > deadline.timestamp()
        return overdue or _has_word(str(path.relative_to(folder)), "late")

    usable = [path for path in paths if path.suffix.lower() in suffixes]
    if usable:
        chosen = max(usable, key=lambda path: (not is_late(path), path.stat().st_mtime))
        hand_in = HandIn(student, chosen, is_late(chosen))
    else:
        hand_in = HandIn(student, None, notes=[f"no {' or '.join(suffixes)} file handed in"])
    unused = [path.relative_to(folder) for path in paths if path != hand_in.path]
    hand_in.notes += [f"{name} was not used" for name in unused]
    return hand_in


def _owners(name: Path, students: list[str]) -> list[str]:
    """A file of ann.lee's is not ann's too."""
    found = [student for student in students if _has_word(str(name), student)]

    def is_part_of_another(student: str) -> bool:
        return any(_has_word(other, student) for other in found if other != student)

    return [student for student in found if not is_part_of_another(student)]


def _has_word(text: str, word: str) -> bool:
    """With no letter or digit on either side. An underscore parts two words."""
    return bool(re.search(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", text.lower()))
