"""``ot-elhs estimate``: statistics of outputs, and whether they are precise enough."""

from argparse import Namespace
from typing import Any

from ..._estimates.notes import common_notes
from ..._plots.graphs import save, stacked
from ..analysing import Answers, describe_runs, describe_sample, finite, publish, summarise
from ..asking import find_items, load_asked


def run(arguments: Namespace) -> None:
    """Run the command."""
    question, loaded, whole = load_asked(arguments)
    items, has_sample = find_items(question, loaded, whole, arguments.resolution)
    answers = Answers(items, question.tolerance, common_notes(whole.data) if has_sample else ())
    if arguments.output is not None:
        save(stacked([item.draw() for item in items if item.is_asked]), arguments.output)
    report: dict[str, Any] = {"size": loaded.runs.tried.size, "level": question.level}
    report = describe_runs(whole) if has_sample else report
    means = [item for item in items if item.kind == "mean" and not item.part.has_steps]
    report |= {"q2": {item.name: finite(item.part.data.q2(0)) for item in means}}
    report |= {"estimates": answers.entries, "events": answers.events}
    more = {
        "deviation_bands": answers.deviations,
        "outputs": answers.indices,
        "curves": answers.curves,
    }
    report |= {key: entries for key, entries in more.items() if entries}
    if question.tolerance:
        judged = answers.entries + answers.indices + answers.curves
        report["tolerance"] = summarise(question.tolerance, judged)
    text = answers.write(describe_sample(whole.data) if has_sample else ())
    publish(report, text, as_json=arguments.json)
