"""`tsval evaluate`."""

import warnings
from argparse import Namespace

from tsval import own_data
from tsval.backtesting.elsewhere.timing import TIMING_HINT
from tsval.backtesting.measures import as_measure, check_is_loss
from tsval.cli import tell
from tsval.cli.series import check_plot, print_standings, save_plot
from tsval.own_data.evaluation import evaluate_file, standings
from tsval.own_data.expected import with_expected
from tsval.own_data.sheets.reading import Roles
from tsval.reader.options import Options

_READER_OPTIONS = "target period date date_order decimal missing encoding sheet na"
_GROUPS = {"series": "unique_id", "step": "step", "cutoff": "cutoff", "date": "ds"}


def evaluate(arguments: Namespace) -> None:
    check_is_loss(as_measure(arguments.metric))
    check_plot(arguments.plot, arguments.file, arguments.history, arguments.expected)
    if arguments.expected and arguments.by:
        raise ValueError("--expected is for each model's loss over all rows: leave out --by")
    options = Options(**{name: getattr(arguments, name) for name in _READER_OPTIONS.split()})
    roles = Roles(
        arguments.forecasts, arguments.cutoff, arguments.lag, arguments.id, arguments.history_sheet
    )
    files = arguments.file, arguments.history
    log: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            result = evaluate_file(*files, options, roles, arguments.metric, arguments.level, log)
    finally:  # they explain an error too
        for line in [*log, *(f"warning: {each.message}" for each in caught)]:
            tell(line.replace(TIMING_HINT, "if that is wrong, pass --lag or --cutoff"))
    save_plot(arguments.plot, lambda _: result.plot())
    verdict = own_data.verdict(result)
    table = standings(result, [_GROUPS[name] for name in arguments.by], arguments.metric)
    if arguments.expected:
        table = with_expected(table, arguments.expected, options)
    print_standings(verdict, table, arguments.format)
