"""The plan, the slides and the exam."""

import base64
import io
import re
import shutil
from dataclasses import replace

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from tsval.data.files import BOOK
from tsval_book.course.command import SOURCES, main
from tsval_book.course.slides import deck
from tsval_book.course.weeks import PLAN, plan_with, read_weeks

WEEKS = read_weeks(SOURCES)


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit")
    assert main(["build", str(folder)]) == 0
    return folder


def parsed(html):
    return BeautifulSoup(html, "html.parser")


def pixels(file):
    return Image.open(file).tobytes()


def shown(image):
    return pixels(io.BytesIO(base64.b64decode(image["src"].partition(",")[2])))


def test_the_books_plan_is_that_of_the_weeks():
    assert PLAN.read_text() == plan_with(WEEKS), "run: python -m tsval_book.course plan"
    assert len(WEEKS) == 12 and plan_with(WEEKS[:11]) != PLAN.read_text()


def test_a_set_comes_after_its_chapters_and_before_it_is_due():
    for path in (SOURCES / "sets").glob("*.md"):
        name = f"problem set {path.stem[-1]}"
        (out,) = (week.number for week in WEEKS if name in week.out)
        (due,) = (week.number for week in WEEKS if name in week.due)
        needs = re.findall(r"\d+", re.search(r"This set follows [^.]*", path.read_text())[0])
        read = {chapter for week in WEEKS[:out] for chapter in week.read}
        assert out < due and needs and {number.zfill(2) for number in needs} <= read


def test_no_page_needs_another_file(kit):
    paths = list(kit.rglob("*.html"))
    assert len(paths) == 16
    for path in paths:
        html = path.read_text()
        assert not re.search(r'(src|href)="(?!data:)|url\(|<mi>\\|\$|!\[', html), path.name


def test_only_the_teacher_has_the_exams_answers(kit):
    questions = parsed((kit / "students" / "exam.html").read_text())
    answers = parsed((kit / "teacher" / "exam_answers.html").read_text())
    assert len(answers("blockquote")) == len(questions.select("p > strong")) == 12
    for answer in answers("blockquote"):
        answer.decompose()
    assert answers.text.split() == questions.text.split()


def test_a_slide_has_the_chapters_figure_and_caption():
    page = parsed(deck(replace(WEEKS[1], slides="## One\n\n![](01_leak)\n\n## All\n\n![](01_*)")))
    first, *rest = page("figure")
    assert shown(first.img) == pixels(BOOK / "figures" / "01_leak.png")
    assert re.match(r"Figure 1\.\d+\. .*moving average", first.figcaption.text)
    saved = (BOOK / "figures").glob("01_*")
    assert sorted(shown(figure.img) for figure in rest) == sorted(map(pixels, saved))


def test_a_figure_that_is_gone_stops_the_build(tmp_path, capsys):
    shutil.copytree(SOURCES, tmp_path / "course")
    week = tmp_path / "course" / "weeks" / "01.md"
    week.write_text(week.read_text() + "\n## Old\n\n![](19_gone)\n")
    assert main(["build", str(tmp_path / "kit"), "--sources", str(tmp_path / "course")]) == 2
    assert "week 1 shows the figure '19_gone'" in capsys.readouterr().err
    assert not (tmp_path / "kit").exists()
