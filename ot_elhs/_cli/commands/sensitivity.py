"""``ot-elhs sensitivity``: which inputs matter."""

from argparse import Namespace

from ..._plots.graphs import save, stacked
from ..analysing import Answers, describe_runs, publish, summarise
from ..asking import load_asked, tell_of_sample


def run(arguments: Namespace) -> None:
    """Run the command."""
    question, loaded, whole = load_asked(arguments)
    tell_of_sample(loaded, whole, arguments.resolution)
    items = [question.indices_of(*pair) for pair in question.parts(whole, loaded.times).items()]
    answers, graphs = Answers(items, question.tolerance), []
    for item in items if arguments.output is not None else ():
        graphs.append(item.draw())
        if item.part.has_steps:
            graphs.append(item.answer.drawAlongOutputs())
    if graphs:
        save(stacked(graphs), arguments.output)
    report = describe_runs(whole) | {"outputs": answers.indices}
    if question.tolerance:
        report["tolerance"] = summarise(question.tolerance, answers.indices)
    publish(report, answers.write(), as_json=arguments.json)
