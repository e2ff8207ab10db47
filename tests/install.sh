#!/usr/bin/env bash
# Install tsval from a wheel and from a git URL, with no extras, and use it outside the checkout.
set -euo pipefail
checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset TSVAL_DATA PYTHONPATH

.venv/bin/python -m build --wheel --outdir "$work" >/dev/null
wheel=$(echo "$work"/tsval-*.whl)
echo "the wheel has $(wc -c <"$wheel") bytes"
test "$(wc -c <"$wheel")" -lt 15000000

cd "$work"
cp "$checkout/data/bundled/a10.csv" mine.csv

use() {  # a new environment's name, what to install, and the chapters to run
  "$checkout/.venv/bin/python" -m venv "$1"
  "$1/bin/pip" install -q -c "$checkout/requirements.txt" "$2"
  "$1/bin/tsval" compare mine.csv | grep Recency-CV
  "$1/bin/tsval" backtest mine.csv --horizon 3 | grep autogears
  "$1/bin/tsval" forecast mine.csv --horizon 3 --format csv | grep 2008-09-01
  "$1/bin/tsval" run "${@:3}" --out "$1-out"
  test -s "$1-out/html/00_start_here.html"
}

use from-wheel "$wheel"
use from-git "git+file://$checkout" 00 10
echo "both installs work"
