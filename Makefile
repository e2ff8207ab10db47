PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Two files at a time. More threads in each would only compete.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

.PHONY: reproduce site pdf course test lab refresh benchmark test-install pins clean

reproduce: $(READY)  ## execute the chapters on all cores, and build the site in build/html
	$(BIN)/tsval run --out build >/dev/null
	$(BIN)/python -m website build/notebooks build/html

site: $(READY)  ## the site from the committed outputs, without executing anything
	$(BIN)/python -m website notebooks build/html

pdf: $(READY)  ## the book as build/tsval.pdf, from the committed outputs; needs Chromium or Chrome
	$(BIN)/python -m website notebooks build/tsval.pdf

course: $(READY)  ## the course kit in build/course; its PDF of the book needs Chromium or Chrome
	$(BIN)/python -m tsval_book.course build build/course
	$(BIN)/python -m website notebooks build/course/students/book.pdf

test: $(READY)  ## lint, types, tests, and every chapter's outputs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(PYTEST)
	TSVAL_QUIET=1 $(PYTEST) --nbval --nbval-current-env notebooks

lab: $(READY)  ## open the chapters in JupyterLab, from the top so that links to docs/ work
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter lab --ServerApp.root_dir=. \
		notebooks/00_start_here.ipynb

refresh: $(READY)  ## rewrite the committed notebooks and figures; CHAPTERS="03 04" for some
	rm -rf build/refresh
	$(BIN)/tsval run $(CHAPTERS) --out build/refresh
	cp build/refresh/notebooks/*.ipynb notebooks/
	cp build/refresh/figures/*.png figures/

benchmark: $(READY)  ## needs TSVAL_DATA and an idle machine
	$(BIN)/python -m benchmarks

test-install: $(READY)  ## install from a wheel and from git, outside the checkout, and use each
	bash tests/install.sh

pins: $(READY)  ## resolve requirements.txt anew
	$(BIN)/pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --upgrade -o requirements.txt

clean:
	rm -rf build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tsval needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	touch $@
