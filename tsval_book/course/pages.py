"""The kit's Markdown as pages that need no network and no other file."""

import re
from html import escape
from pathlib import Path

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

HERE = Path(__file__).parent
_ANSWER = re.compile(r"(?m)(?:^ *>.*\n?)+")
_LOCAL_LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((?!\w+:|#)[^)]+\)")


def _formula(latex: str, options: dict) -> str:
    """As MathML, which browsers set without scripts."""
    return convert(latex, display="block" if options["display_mode"] else "inline")


_MARKDOWN = MarkdownIt("commonmark", {"typographer": True}).enable(["table", "smartquotes"])
_MARKDOWN.use(dollarmath_plugin, renderer=_formula)


def as_html(markdown: str) -> str:
    """Links into the project become text, since the kit travels without it."""
    return _MARKDOWN.render(_LOCAL_LINK.sub(r"\1", markdown))


def without_answers(markdown: str) -> str:
    """In the kit's sources, a block quotation is an answer."""
    return _ANSWER.sub("", markdown)


def page(title: str, body: str, style: str) -> str:
    """`style` names a style sheet in this folder."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>\n{(HERE / style).read_text()}</style>\n"
        f"<body>\n{body}</body>\n</html>\n"
    )


def document(markdown: str) -> str:
    return page(markdown.splitlines()[0].lstrip("# "), as_html(markdown), "document.css")
