"""`python -m website EXECUTED OUT`: build the site or the PDF from executed chapters."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from tsval_book.site.build import build


def main() -> None:
    parser = ArgumentParser(prog="python -m website", description=__doc__)
    parser.add_argument("executed", type=Path, help="notebooks with outputs: build/notebooks, say")
    parser.add_argument("out", type=Path, help="a folder for the pages, or a file ending in .pdf")
    arguments = parser.parse_args()
    if arguments.out.suffix == ".pdf":
        _print_book(arguments.executed, arguments.out)
    elif build(arguments.executed, arguments.out):
        print(arguments.out.resolve() / "index.html")
    else:
        sys.exit("the site was not built: mend the warnings above")


def _print_book(executed: Path, out: Path) -> None:
    from tsval_book.site.pdf import book_files, write_pdf  # the site alone needs no browser

    try:
        write_pdf(out, book_files(executed))
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
    print(out.resolve())
