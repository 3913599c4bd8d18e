"""``ot-elhs expand``: add points to finished runs."""

from argparse import Namespace

from ..._designs.design import Job
from ..._designs.expand import LatinExpansion
from ..._designs.pool import PoolExpansion
from ..._designs.runs import Runs
from ..._runs.files.declaring import read_declared
from ..._runs.files.loading import load_runs
from ..asking import options_of
from ..drawing import criterion_of, draw, refuse_for_pools


def run(arguments: Namespace) -> None:
    """Run the command."""

    def build(runs: Runs) -> Job:
        if runs.space.pool is not None:
            return PoolExpansion(runs, arguments.add)
        return LatinExpansion(
            runs, arguments.add, criterion_of(arguments), "balanced", arguments.iterations
        )

    declared = read_declared(options := options_of(arguments))
    refuse_for_pools(arguments, declared, is_strict=False)
    draw(arguments, load_runs(options, declared, arguments.add).files, build)
