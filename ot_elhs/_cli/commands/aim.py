"""``ot-elhs aim``: the next runs for the probability of a rare event."""

from argparse import Namespace

from ..._declarations.grammar import UsageError
from ..._estimates.data.events import Event
from ..._estimates.reliability.analysis import TOLERANCE, next_points
from ..._estimates.reliability.marks import later_mark
from ..._runtime.warning import note
from ..._tables.writing import write_rows
from ..design_files import header_of, rows_of
from ..events import analyse_event, load_for_events, thresholds_of
from ..loading.rows import AIMED, YES


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded, event = load_for_events(arguments), arguments.fails_when
    if not event:
        if len(loaded.files.names) != 1:
            raise UsageError("Name one column with --of, or write the event with --fails-when.")
        event = Event(loaded.files.names[0], *thresholds_of(arguments)[0])
    analysis, inputs = analyse_event(loaded, event, arguments), loaded.files.inputs
    points, mark = next_points(analysis, arguments.add, arguments.tolerance or TOLERANCE)
    written = mark or later_mark(loaded.marks.tolist()) or YES
    rows = ([*row, written] for row in rows_of(points, inputs))
    write_rows([[*header_of(inputs), AIMED], *rows], arguments.output)
    note(analysis.getSummary())
    note(f"{points.shape[1]} points aimed. Keep the column {AIMED} with their results.")
    if mark:
        note("They are witness runs, and confirm the answer only if that column stays as it is.")
