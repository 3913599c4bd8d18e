"""``ot-elhs rebuild``: make a strict Latin hypercube that keeps the most runs."""

from argparse import Namespace

from ..._designs.design import Job
from ..._designs.reuse import Candidates, Reuse
from ..._designs.runs import Runs
from ..._runs.files.declaring import read_declared
from ..._runs.files.loading import load_runs
from ..asking import options_of
from ..drawing import criterion_of, draw, refuse_for_pools


def run(arguments: Namespace) -> None:
    """Run the command."""

    def build(runs: Runs) -> Job:
        candidates = Candidates(runs, (), arguments.discard_outside, "--discard-outside")
        search = criterion_of(arguments), arguments.time_limit, arguments.iterations
        return Reuse(candidates, arguments.size, *search)

    declared = read_declared(options := options_of(arguments))
    refuse_for_pools(arguments, declared, is_strict=True)
    draw(arguments, load_runs(options, declared, is_checked=False).files, build)
