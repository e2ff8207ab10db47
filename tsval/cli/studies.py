"""`tsval study`: the only writer of data/results/."""

from argparse import Namespace

from tsval.checks import check_choice
from tsval.cli import tell
from tsval.data import results
from tsval.parallel import Runner
from tsval.studies.stored import catalogue, remake


def study(arguments: Namespace) -> None:
    studies = catalogue()
    for name in arguments.names:
        check_choice("study", name, studies)
    if not arguments.names:
        for name, entry in studies.items():
            print(f"{name:28}{entry.data}")
    runner = Runner(arguments.jobs, arguments.scheduler, arguments.checkpoints)
    for name in arguments.names:
        record = remake(name, arguments.out or results.FOLDER, runner, arguments.full).attrs
        tell("{}: {n_series} series, {n_with_notes} with notes, {seconds} s".format(name, **record))
