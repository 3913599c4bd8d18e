"""``ot-elhs report``: one HTML file to show a colleague."""

import shlex
from argparse import Namespace

from ..._report.contents import write_report
from ..._report.request import Request
from ..._runs.files.loading import Loaded
from ..._runs.journal.versions import describe_programs
from ..._runtime.warning import note
from ..asking import load_asked, tell_of_sample
from ..console import heard_warnings


def _ties(loaded: Loaded) -> list[str]:
    space = loaded.runs.tried.space
    ties = [
        f"{space.names[i]} and {space.names[j]} have the rank correlation {r:.2f}."
        for (i, j), r in loaded.targets.items()
    ]
    if space.copula is not None and not ties:
        ties.append("They are tied by a copula.")
    ties += [f"They meet the constraint {rule.text}." for rule in loaded.declared.constraints]
    if loaded.runs.target is not None:
        ties.append(
            "The runs were drawn as declared here. The answers, and the figures of this table, are "
            "for the declarations in the command."
        )
    return ties


def run(arguments: Namespace) -> None:
    """Run the command."""
    question, loaded, whole = load_asked(arguments)
    is_alone = question.event or (question.quantile and whole.runs.is_aimed.any())
    if has_sample := not question.parameter and (not is_alone or whole.has_sample):
        tell_of_sample(loaded, whole, arguments.resolution)
    request = Request(
        whole=whole,
        question=question,
        has_sample=has_sample,
        declared=[each.spec for each in loaded.declared.inputs],
        warnings=heard_warnings(),
        command=shlex.join(["ot-elhs", *arguments.words]),
        ties=_ties(loaded),
        times=loaded.times,
        title=arguments.title,
        units=dict(arguments.unit),
        solver=describe_programs(loaded.versions),
    )
    write_report(request, arguments.output)
    note(f"The report is in {arguments.output}.")
