"""``ot-elhs estimate``: statistics of outputs, and whether they are precise enough."""

from argparse import Namespace

from .._estimates.analysis import evidence_of
from .._estimates.notes import common_notes
from .._estimates.questions import has_steps
from .._plots.graphs import save, stacked
from .analysing import analyse, describe_runs, finite, publish, split_series, summarise
from .answers import Answers, questions_of, tolerance_of
from .loading import load_runs, read_declared
from .sources import sources_of


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded = load_runs(sources := sources_of(arguments), read_declared(sources))
    whole = analyse(loaded, arguments.level, arguments.seed, sources.resolution)
    tolerance = tolerance_of(arguments)
    answers, q2, graphs = Answers(tolerance, common_notes(evidence_of(whole))), {}, []
    for name, analysis in split_series(whole, loaded.batches.series).items():
        for question in questions_of(analysis, arguments, loaded):
            answers.add(name, analysis, question)
            if arguments.output is not None and question.is_asked:
                graphs.append(question.draw(analysis))
        if not has_steps(analysis):
            q2[name] = finite(analysis.getQ2()[0])
    if graphs:
        save(stacked(graphs), arguments.output)
    report = describe_runs(whole) | {"q2": q2, "estimates": answers.entries}
    if tolerance:
        report["tolerance"] = summarise(tolerance, answers.entries)
    about = [str(whole.getFailures())] * bool(evidence_of(whole).is_failed.any())
    blocks = [answers.lines, [*about, *answers.common[len(about) :]], answers.verdicts]
    text = "\n\n".join("\n".join(block) for block in blocks if block)
    publish(report, text, as_json=arguments.json)
