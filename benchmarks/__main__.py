"""python -m benchmarks [NAME...]: each benchmark runs in a fresh process."""

import inspect
import subprocess
import sys
import warnings

from benchmarks import gears, panels, reader, validation

BENCHMARKS = {
    name: function
    for module in (validation, gears, panels, reader)
    for name, function in vars(module).items()
    if inspect.isfunction(function) and inspect.getmodule(function) is module and name[0] != "_"
}

names = sys.argv[1:] or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    sys.exit(f"unknown benchmark {unknown.pop()}: choose from {', '.join(BENCHMARKS)}")
if len(names) == 1:
    warnings.filterwarnings("ignore", "AutoGears distrusted")
    BENCHMARKS[names[0]]()
else:
    for name in names:
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
