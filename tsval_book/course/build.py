"""The kit, as a folder for the students and a folder for the teacher."""

import shutil
import tempfile
from pathlib import Path

from tsval.data.files import write_atomically
from tsval_book.course.pages import document, without_answers
from tsval_book.course.problem_sets import read_set, write_students_copy, write_teachers_copy
from tsval_book.course.slides import deck
from tsval_book.course.weeks import plan_with, read_weeks


def build(sources: Path, out: Path) -> None:
    """After any fault in the sources, write nothing. Other files in `out` stay."""
    with tempfile.TemporaryDirectory() as folder:
        kit = Path(folder, "kit")
        _write_kit(sources, kit / "students", kit / "teacher")
        shutil.copytree(kit, out, dirs_exist_ok=True)


def _write_kit(sources: Path, students: Path, teacher: Path) -> None:
    weeks = read_weeks(sources)
    exam = (sources / "exam.md").read_text("utf-8")
    pages = {
        students / "plan.html": document(plan_with(weeks)),
        students / "contest.html": document((sources / "contest.md").read_text("utf-8")),
        students / "exam.html": document(without_answers(exam)),
        teacher / "exam_answers.html": document(exam),
    }
    for week in weeks:
        pages[students / "slides" / f"week{week.number:02}.html"] = deck(week)
    for path, html in pages.items():
        write_atomically(path, html.encode())
    for source in sorted((sources / "sets").glob("*.md")):
        problems = read_set(source)
        write_students_copy(problems, students / problems.name)
        write_teachers_copy(problems, teacher / problems.name)
