"""``ot-elhs report``: one HTML file to show a colleague."""

import shlex
from argparse import Namespace
from contextlib import suppress
from functools import cache

import numpy as np

from ..._estimates.data.events import Event
from ..._estimates.data.run_data import RunData
from ..._estimates.estimate import TooEarlyError
from ..._estimates.questions import condition_question
from ..._estimates.reliability.analysis import ReliabilityAnalysis
from ..._report.contents import write_report
from ..._report.request import Request
from ..._runtime.warning import note
from ..._studies.external.versions import describe_programs
from ..analysing import analyse, split_series
from ..arguments import parse_groups
from ..console import heard_warnings
from ..entries import questions_of, tolerance_of
from ..events import analyse_event, load_for_events
from ..loading.runs import Loaded


def _ties(loaded: Loaded) -> list[str]:
    names = loaded.every.space.names
    ties = [
        f"{names[i]} and {names[j]} have the rank correlation {r:.2f}."
        for (i, j), r in loaded.targets.items()
    ]
    ties += [f"They meet the constraint {rule.text}." for rule in loaded.declared.constraints]
    drawn = "The runs were drawn as declared here. The answers, and the figures of this table, are "
    return ties + [drawn + "for the declarations in the command."] * (loaded.target is not None)


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded, condition = load_for_events(arguments), arguments.fails_when
    level, seed, sample, parts = arguments.level, arguments.seed or 0, None, {}
    if not condition or np.count_nonzero(~loaded.files.is_crashed) > 1:
        whole = analyse(loaded, level, seed, arguments.resolution)
        sample, parts = whole.data, split_series(whole, loaded.files.series, loaded)

    def explain(name: str, symbol: str, threshold: float) -> ReliabilityAnalysis | None:
        with suppress(TooEarlyError):
            return (
                None
                if loaded.target
                else analyse_event(loaded, Event(name, symbol, threshold), arguments)
            )
        return None

    names = [*loaded.files.names]
    every = RunData(
        loaded.every, loaded.every_output, names, None, level, seed, target=loaded.target
    )
    request = Request(
        every=every,
        sample=sample,
        parts=parts,
        questions=cache(lambda name: questions_of(parts[name], arguments, loaded)),
        explain=explain,
        declared=[each.spec for each in loaded.declared.inputs],
        warnings=heard_warnings(),
        command=shlex.join(["ot-elhs", *arguments.words]),
        ties=_ties(loaded),
        groups=parse_groups(arguments.group),
        tolerance=tolerance_of(arguments),
        title=arguments.title,
        units=dict(arguments.unit),
        solver=describe_programs(loaded.versions),
    )
    if condition:
        request.condition = condition_question(analyse_event(loaded, condition, arguments))
    write_report(request, arguments.output)
    note(f"The report is in {arguments.output}.")
