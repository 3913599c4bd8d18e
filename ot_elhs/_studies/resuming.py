"""Take up a study's journal, and bring it in step with the inputs and the model of this call."""

from collections.abc import Callable, Sequence
from typing import Any

from .._runs.journal.inputs import INPUT_KEYS, refuse_new_ties
from .._runs.journal.journal import Journal
from .._runs.journal.pool import describe_new_pool, keep_pool
from .._runs.journal.record import describe_change
from .._runs.journal.run import Run
from .._runtime.warning import warn
from .execution.evaluation import Adapted, program_of
from .folders import finished_apart, identify
from .ledger import Ledger, good_versions
from .rereading import catch_up


def _note_inputs(journal: Journal, inputs: dict[str, Any]) -> None:
    data = journal.record.data
    if texts := inputs.get("declarations"):
        before = data.get("declarations") or {}
        inputs = inputs | {"declarations": keep_pool(journal.path, texts, before)}
    if inputs:  # What an earlier kind of distribution has left must go.
        journal.record.update(**dict.fromkeys(data.keys() & {*INPUT_KEYS}) | inputs)


def resume(
    ledger: Ledger, model: Callable[[Any], Any], given: Sequence[Run], inputs: dict[str, Any]
) -> Callable[[Any], Any]:
    """Fill the ledger, and return the model as it is to be run. `inputs` is for the record."""
    if (journal := ledger.journal) is None:
        return model
    refuse_new_ties(journal.path, inputs)
    try:
        journal.open(has_folders=program_of(model) is not None)
    except ValueError as error:
        raise ValueError(f"{error}{describe_new_pool(journal.path, inputs)}") from None
    if not (isinstance(model, Adapted) and program_of(model)):
        ledger.resume(given)
        _note_inputs(journal, inputs)
        return model
    needed, model = (
        model.function.reader.wanted,
        catch_up(journal, identify(journal, model), ledger),
    )
    ledger.resume(given)
    _note_inputs(journal, inputs)
    reader = model.function.reader
    journal.record.update(outputs=reader.wanted, rules=reader.rules, needed=needed)
    for run in finished_apart(journal, model):
        ledger.record(run)
    versions = good_versions(journal.record, ledger.runs.values())
    if news := describe_change(journal.path, versions, model.function.version()):
        warn(news)
    return model
