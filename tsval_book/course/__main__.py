"""`python -m tsval_book.course`."""

import sys

from tsval_book.course.command import main

if __name__ == "__main__":
    sys.exit(main())
