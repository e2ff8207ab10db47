"""The README's example prints what the README says."""

import re

import pytest

from tsval.data.files import BOOK

EXAMPLE = re.compile(r"```python\n(?P<code>.*?)```\n\n```text\n(?P<output>.*?)```", re.DOTALL)


def test_the_example_prints_its_output(capsys):
    example = EXAMPLE.search((BOOK / "README.md").read_text("utf-8"))
    exec(example["code"], {})
    printed = capsys.readouterr().out
    if printed != example["output"]:  # not an assert, whose report would indent and cut the text
        pytest.fail(f"Paste this output into README.md:\n\n{printed}", pytrace=False)
