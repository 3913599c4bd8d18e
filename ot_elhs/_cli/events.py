"""The events of ``--above``, ``--below`` and ``--fails-when``, and the runs that serve them."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._declarations.conditions import names_in
from .._declarations.grammar import UsageError
from .._declarations.inputs import Input
from .._estimates.data.events import Event
from .._estimates.reliability.analysis import ReliabilityAnalysis, reliability_of
from .._estimates.reliability.marks import order_of
from .._runtime.spelling import fold
from .loading.options import options_of
from .loading.rows import is_journal
from .loading.runs import Loaded, load_runs, read_declared


def thresholds_of(arguments: Namespace) -> list[tuple[str, float]]:
    """Return the events of ``--above`` and ``--below``."""
    return [(">", x) for x in arguments.above] + [("<", x) for x in arguments.below]


def needed_outputs(arguments: Namespace, inputs: Sequence[Input]) -> list[str]:
    """Return those of ``--of``, and then the other outputs that ``--fails-when`` names."""
    # An output P may stand beside an input p, so an input must be spelt as it is declared.
    taken = {spelt for each in inputs for spelt in (each.name, "_".join(each.name.split()))}
    needed, words = list(arguments.of), {word for each in inputs for word in each.words}
    for name in names_in(arguments.fails_when) if arguments.fails_when else ():
        if name not in taken and fold(name) not in {*words, *map(fold, needed)}:
            needed.append(name)
    return needed


def load_for_events(arguments: Namespace) -> Loaded:
    """Return the runs, with every output that a question needs."""
    declared = read_declared(options := options_of(arguments))
    if not (needed := needed_outputs(arguments, declared.inputs)):
        raise UsageError(
            "The condition names no output. Give one with --of COLUMN, so that crashes can be seen."
        )
    command = arguments.command
    is_for_event = command == "aim" or (command == "estimate" and not arguments.of)
    return load_runs(replace(options, of=needed), declared, is_for_event=is_for_event)


def analyse_event(loaded: Loaded, event: Event | str, arguments: Namespace) -> ReliabilityAnalysis:
    """Return the analysis of an event from every run, aimed or not."""
    if loaded.target is not None:
        raise UsageError("Runs for a rare event may lie anywhere, and need no --drawn-from.")
    # A journal is in order, and does not mark which aimed runs came after its witness runs.
    is_in_order = [is_journal(file.table) for file in loaded.files.each] == [True]
    order = np.arange(loaded.every.size) if is_in_order else order_of(loaded.marks.tolist())
    runs, outputs = loaded.every.take(order), loaded.every_output[:, order]
    names, marks = loaded.files.names, loaded.marks[order].tolist()
    level, seed = arguments.level, arguments.seed or 0
    return reliability_of(runs, outputs, names, event, None, level, seed, marks)
