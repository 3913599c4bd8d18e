"""``ot-elhs estimate``: statistics of outputs, and whether they are precise enough."""

from argparse import Namespace

from ..._estimates.data.crashes import Failures
from ..._estimates.data.notes import common_notes
from ..._estimates.questions import condition_question
from ..._estimates.reliability.summary import write_details
from ..._plots.graphs import save, stacked
from ..analysing import analyse, describe_runs, finite, publish, split_series, summarise
from ..entries import Answers, questions_of, tolerance_of
from ..events import analyse_event, load_for_events


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded, tolerance = load_for_events(arguments), tolerance_of(arguments)
    answers, q2, graphs, about = Answers(tolerance, []), {}, [], []
    report, parts = {"size": loaded.every.size, "level": arguments.level}, {}
    if arguments.of:
        whole = analyse(loaded, arguments.level, arguments.seed, arguments.resolution)
        answers.common = common_notes(whole.data)
        about = [*map(str, answers.common)]
        if whole.data.is_crashed.any():
            about = [str(Failures(whole.data)), *about[1:]]
        asked = {name: loaded.files.series[name] for name in arguments.of}
        report, parts = describe_runs(whole), split_series(whole, asked, loaded)
    for name, estimator in parts.items():
        for question in questions_of(estimator, arguments, loaded):
            answers.add(name, estimator, question)
            if arguments.output is not None and question.is_asked:
                graphs.append(question.draw(estimator))
        if not estimator.has_steps:
            q2[name] = finite(estimator.data.q2(0))
    if arguments.fails_when:
        reliability = analyse_event(loaded, arguments.fails_when, arguments)
        answers.add(arguments.fails_when, None, condition_question(reliability))
        graphs += [reliability.draw()] if arguments.output is not None else []
    if graphs:
        save(stacked(graphs), arguments.output)
    report |= {"q2": q2, "estimates": answers.entries, "events": answers.events}
    if tolerance:
        report["tolerance"] = summarise(tolerance, answers.entries)
    has_several = len(answers.events) > 1
    details = [[f"For {e['name']}:"] * has_several + [write_details(e)] for e in answers.events]
    blocks = [answers.lines, *details, about, answers.verdicts]
    text = "\n\n".join("\n".join(block) for block in blocks if block)
    publish(report, text, as_json=arguments.json)
