"""``ot-elhs new``: start a design."""

from argparse import Namespace

from ..._designs.boslhs import Boslhs
from ..._designs.design import Job
from ..._designs.optimal import OptimalBase
from ..._designs.pool import PoolExpansion
from ..._designs.runs import Runs
from ..._runs.files.declaring import read_declared
from ..._runs.files.loading import load_runs
from ..asking import options_of
from ..drawing import criterion_of, draw, refuse_for_pools


def run(arguments: Namespace) -> None:
    """Run the command."""
    size, moves, is_boslhs = arguments.size, arguments.iterations, arguments.method == "boslhs"

    def build(runs: Runs) -> Job:
        if runs.space.pool is not None:
            return PoolExpansion(runs, size)
        if is_boslhs:
            return Boslhs(runs.space, size, True, criterion_of(arguments, None), moves)
        return OptimalBase(runs.space, size, criterion_of(arguments), "native", True, moves)

    declared = read_declared(options := options_of(arguments), echoes=True)
    refuse_for_pools(arguments, declared, is_strict=is_boslhs)
    draw(arguments, load_runs(options, declared, size).files, build)
