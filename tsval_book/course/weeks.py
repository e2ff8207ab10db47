"""The weeks of the course, from which both the plan's table and the slides are made."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tsval.data.files import BOOK
from tsval_book.chapters.captions import chapter_label

CHAPTERS = BOOK / "notebooks"
PLAN = CHAPTERS / "course_plan.md"
_TABLE = re.compile(r"(?m)^\| Week \| Topic \|.*\n(?:\|.*\n)+")


@dataclass(frozen=True)
class Week:
    number: int
    slides: str  # Markdown
    topic: str
    question: str
    read: list[str]  # chapters, as "03" or "D"
    further: list[str]
    out: str
    due: str


def read_weeks(sources: Path) -> list[Week]:
    """A week's file has its settings in TOML, between two lines of `+++`, and then its slides."""
    paths = sorted((sources / "weeks").glob("*.md"))
    if not paths:
        raise ValueError(f"{sources} has no weeks: name the folder 'course' of the repository")
    weeks = []
    for number, path in enumerate(paths, 1):
        try:
            _, settings, slides = path.read_text("utf-8").split("+++\n", 2)
            weeks.append(Week(number, slides, **tomllib.loads(settings)))
        except (TypeError, ValueError) as error:
            raise ValueError(f"the settings at the top of {path} are wrong: {error}") from None
    return weeks


def chapter_path(chapter: str) -> Path:
    path = next(CHAPTERS.glob(f"{chapter}_*.ipynb"), None)
    if path is None:
        raise ValueError(f"the book has no chapter {chapter!r}: write it as '03' or 'D'")
    return path


def plan_with(weeks: list[Week]) -> str:
    """The course plan, with the table of these weeks."""
    lines = ["| Week | Topic | Read | Optional | Handed out | Due |", "|---|---|---|---|---|---|"]
    for week in weeks:
        cells = [week.topic, _links(week.read), _links(week.further), week.out, week.due]
        lines.append(f"| {week.number} | {' | '.join(cells)} |")
    return _TABLE.sub(lambda _: "\n".join(lines) + "\n", PLAN.read_text("utf-8"))


def _links(chapters: list[str]) -> str:
    return ", ".join(f"[{chapter_label(each)}]({chapter_path(each).name})" for each in chapters)
