"""`python -m tsval_book.course`: build the course kit, grade a problem set, or run the contest."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from tsval import cli
from tsval.data.files import BOOK, write_atomically
from tsval.reader.reading import Options
from tsval_book.course import contest, grading, weeks
from tsval_book.course.build import build
from tsval_book.course.hand_ins import collect, read_class

SOURCES = BOOK / "course"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return arguments.handler(arguments) or 0
    except (ValueError, OSError) as error:
        cli.tell(f"error: {error}")
        return 2


def _parser() -> ArgumentParser:
    top = ArgumentParser(prog="python -m tsval_book.course", epilog="See docs/teaching.md.")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: Callable) -> Callable:
        sub = commands.add_parser(name, help=handler.__doc__, description=handler.__doc__)
        sub.set_defaults(handler=handler)
        return sub.add_argument

    add = command("build", _build)
    add("out", type=Path, metavar="DIR", help="the folder for the kit")
    add("--sources", type=Path, default=SOURCES, metavar="DIR", help="your own copy of course/")

    command("plan", _plan)

    add = command("grade", _grade)
    add("key", type=Path, metavar="SET", help="such as build/course/teacher/set1")
    _add_hand_ins(add)
    add("--out", type=Path, required=True, metavar="DIR", help="for marks.csv and the feedback")
    add("--timeout", type=float, default=120, metavar="SECONDS", help="for each (default: 120)")

    add = command("hide", _hide)
    add("file", type=Path, metavar="FILE", help="the series, without gaps")
    add("--horizon", type=int, required=True, metavar="H", help="how many values of each to hide")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder for the contest")
    add("--target", metavar="COL", help="the column to forecast")
    add("--id", metavar="COL", help="the column that names the series of a long file")
    add("--date", metavar="COL", help="the column of dates")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--decimal", choices=["point", "comma"], help="how to read 1.234 or 1,234")

    add = command("score", _score)
    add("contest", type=Path, metavar="CONTEST", help="the folder that 'hide' made")
    _add_hand_ins(add)
    add("--format", choices=["table", "csv"], default="table", help="default: table")
    return top


def _add_hand_ins(add: Callable) -> None:
    add("hand_ins", type=Path, metavar="HAND_INS", help="a folder of files with ids in their names")
    add("--students", type=Path, required=True, metavar="FILE", help="their ids, one on each line")
    add("--deadline", type=local_time, metavar="TIME", help="files changed after it are late")


def local_time(text: str) -> datetime:
    """Such as "2027-03-01 17:00". A bare date means the end of that day."""
    return datetime.fromisoformat(text if ":" in text else f"{text} 23:59:59")


def _build(arguments: Namespace) -> None:
    """Build the plan, the slides, the problem sets and the exam questions."""
    build(arguments.sources, arguments.out)
    print(arguments.out.resolve())


def _plan(arguments: Namespace) -> None:
    """Rewrite the table in the book's course plan, after a change to course/weeks."""
    write_atomically(weeks.PLAN, weeks.plan_with(weeks.read_weeks(SOURCES)).encode())


def _grade(arguments: Namespace) -> None:
    """Grade a folder of notebooks. This runs the students' code."""
    students = read_class(arguments.students)
    hand_ins = collect(arguments.hand_ins, students, [".ipynb"], arguments.deadline)
    table = grading.grade(arguments.key, hand_ins, arguments.out, arguments.timeout)
    print(table.to_string(index=False, float_format="{:g}".format, na_rep=""))


def _hide(arguments: Namespace) -> None:
    """Open a contest, by hiding the end of each series in a file."""
    names = ["target", "id", "date", "date_order", "decimal"]
    options = Options(**{name: getattr(arguments, name) for name in names})
    contest.hide(arguments.file, arguments.horizon, options, arguments.out)
    print(f"hand out {arguments.out / 'students'}, and keep {arguments.out / 'teacher'}")


def _score(arguments: Namespace) -> int:
    """Check the contest's entries, and give their table."""
    students = read_class(arguments.students)
    hand_ins = collect(arguments.hand_ins, students, contest.SUFFIXES, arguments.deadline)
    evaluate = [*contest.gather(arguments.contest, hand_ins), "--format", arguments.format]
    cli.tell(f"running tsval {shlex.join(evaluate)}")
    return cli.main(evaluate)
