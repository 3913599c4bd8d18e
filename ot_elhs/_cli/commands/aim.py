"""``ot-elhs aim``: the next runs for a rare event, a far quantile or a design value."""

from argparse import Namespace
from dataclasses import replace

from ..._declarations.grammar import UsageError
from ..._estimates.event_analysis import analysis_of
from ..._runs.files.rows import AIMED_COLUMN
from ..._runs.marks import AIMED, later_mark
from ..._runtime.warning import note
from ..._tables.writing import write_rows
from ..asking import load_asked
from ..design_files import header_of, rows_of


def run(arguments: Namespace) -> None:
    """Run the command."""
    question, loaded, whole = load_asked(arguments)
    has_event = bool(question.limits or question.condition)
    question = replace(question, is_aimed=True, quantiles=() if has_event else question.quantiles)
    if arguments.absolute and (has_event or not arguments.tolerance):
        raise UsageError("--absolute is for the --tolerance of a --quantile.")
    items = question.answer(whole)
    if len(items) != 1 or (item := items[0]).subject is None:
        raise UsageError("Name one column with --of, or write the event with --fails-when.")
    analysis, inputs = analysis_of(question, item.subject), loaded.files.inputs
    points, mark = question.propose([item], arguments.add)
    written = mark or later_mark(loaded.runs.marks.tolist()) or AIMED
    rows = ([*row, written] for row in rows_of(points, inputs))
    write_rows([[*header_of(inputs), AIMED_COLUMN], *rows], arguments.output)
    note(analysis.getSummary())
    note(f"{points.shape[1]} points aimed. Keep the column {AIMED_COLUMN} with their results.")
    if mark:
        note("They are witness runs, and confirm the answer only if that column stays as it is.")
