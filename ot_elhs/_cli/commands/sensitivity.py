"""``ot-elhs sensitivity``: which inputs matter."""

from argparse import Namespace
from typing import Any

import openturns as ot

from ..._estimates.questions import sobol_question
from ..._estimates.sensitivity.result import SobolIndices, bounds_of_indices
from ..._estimates.tolerance import Tolerance
from ..._plots.graphs import save, stacked
from ..analysing import analyse, describe_runs, describe_verdict, publish, split_series, summarise
from ..arguments import parse_groups
from ..loading.options import options_of
from ..loading.runs import load_runs, read_declared


def _describe(name: str, indices: SobolIndices) -> dict[str, Any]:
    rows = zip(indices.getInputDescription(), *bounds_of_indices(indices).tolist(), strict=True)
    second = indices.getSecondOrderIndices()
    return {
        "output": name,
        "unexplained": indices.getUnexplainedShare(),
        "indices": [
            {"name": label, "first": first[0], "first_interval": first[1:]}
            | {"total": total[0], "total_interval": total[1:]}
            for label, first, total in rows
        ],
        "second": [
            [second[i, j] for j in range(second.getDimension())]
            for i in range(second.getDimension())
        ],
        "conclusion": indices.getConclusion(),
        "notes": indices.getNotes(),
    }


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded = load_runs(options := options_of(arguments), read_declared(options))
    whole = analyse(loaded, arguments.level, arguments.seed, options.resolution)
    entries, blocks, graphs = [], [], list[ot.Graph]()
    for name, estimator in split_series(whole, loaded.files.series, loaded).items():
        question = sobol_question(parse_groups(arguments.group))
        indices = question.ask(estimator)
        entries.append(_describe(name, indices))
        blocks.append(str(indices))
        if arguments.output is not None:
            graphs.append(indices.draw())
            if estimator.has_steps:
                graphs.append(indices.drawAlongOutputs())
        if arguments.tolerance:
            tolerance = Tolerance(arguments.tolerance, is_relative=False)
            needed, holdup = question.judge(tolerance, estimator, indices)
            entries[-1] |= {"met": needed == 0, "runs_to_add": needed}
            blocks.append(describe_verdict(f"the indices of {name}", tolerance, needed, holdup))
    if graphs:
        save(stacked(graphs), arguments.output)
    report = describe_runs(whole) | {"outputs": entries}
    if arguments.tolerance:
        report["tolerance"] = summarise(tolerance, entries)
    publish(report, "\n\n".join(blocks), as_json=arguments.json)
