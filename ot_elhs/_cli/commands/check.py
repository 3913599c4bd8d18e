"""``ot-elhs check``: what a sample is, and how best to grow it."""

import json
import math
from argparse import Namespace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..._core import strata
from ..._core.criteria import Criterion
from ..._core.kinds import NAMES
from ..._core.strata import Cells
from ..._declarations.inputs import Input
from ..._designs.design import Design, describe_grade
from ..._designs.expand import LatinExpansion
from ..._plots.designs import draw_strata
from ..._plots.graphs import save
from ..._runs.files.declaring import read_declared
from ..._runs.files.loading import load_runs
from ..._runtime.spacing import evenly_spaced
from ..._runtime.types import Progress, silent
from ..._spaces.diagnostics.misfits import describe_misfits
from ..._spaces.ranks import rank_correlations
from ..asking import options_of
from ..console import working
from ..drawing import survey

CRITERIA_LIMIT = 20_000  # The criteria cost O(size^2).
_BANDS = (0, 0.1, 0.25, 0.5, 1, 2)  # Shares of the size, between which a best size is sought.
_NOT_STRICT = (
    "Estimates hold whatever the grade, and one missing run lowers it much. To fill the gaps, "
    "expand by one of the sizes below."
)
_VALUES_PER_BAND = 5e6


def _best_sizes(cells: Cells, progress: Progress) -> list[dict[str, Any]]:
    """Return the best size in each band; of a large sample, the best of evenly spaced sizes."""
    tries = int(np.clip(_VALUES_PER_BAND / max(1, cells.lower.size), 1, 1000))
    ends = sorted({math.ceil(share * cells.size) for share in _BANDS})
    found = []
    for low, high in pairwise(ends):
        added, grade = strata.best_addition(cells, evenly_spaced(high, low + 1, tries)[::-1])
        found.append({"add": added, "grade": grade})
        progress(len(found) / (len(ends) - 1))
    return found


def _correlations(design: Design, targets: dict[tuple[int, int], float]) -> list[dict[str, Any]]:
    achieved = rank_correlations(design.points) if targets else np.empty((0, 0))
    return [
        {"inputs": [design.names[j] for j in pair], "target": target, "achieved": achieved[pair]}
        for pair, target in targets.items()
    ]


def build_report(
    design: Design,
    job: LatinExpansion,
    inputs: list[Input],
    targets: dict[tuple[int, int], float],
    progress: Progress,
) -> dict[str, Any]:
    """Describe a design that has no new point."""
    found = job.runs.misfits(job.cells)

    def describe(kind: str, variable: int | None = None) -> str | None:
        misfits = [x for x in found if x.kind == kind and variable in (None, *x.variables)]
        return "".join(describe_misfits(misfits, job.runs.space)) or None

    variables = [
        {
            "name": declared.name,
            "spec": declared.spec,
            "grade": int(occupied) / design.size,
            "misfit": describe("marginal", j),
        }
        for j, (declared, occupied) in enumerate(zip(inputs, design.occupied, strict=True))
    ]
    criteria = dict.fromkeys(NAMES)
    if design.size <= CRITERIA_LIMIT:
        values = {name: Criterion(name).evaluate(design.unit) for name in NAMES}
        criteria = {name: value if math.isfinite(value) else None for name, value in values.items()}
    return {
        "size": design.size,
        "grade": design.grade,
        "strict": design.grade == 1,
        "variables": variables,
        "correlations": _correlations(design, targets),
        "correlation_misfit": describe("correlation"),
        "criteria": criteria,
        "best_sizes": _best_sizes(job.cells, progress),
    }


def _cut(grade: float) -> str:
    """Show four decimals, cut and not rounded, so that only a perfect grade reads 1."""
    return f"{math.floor(grade * 1e4 + 1e-9) / 1e4:.4f}"


def format_report(report: dict[str, Any]) -> str:
    """Return the report as text."""
    width = max(len("variable"), *(len(variable["name"]) for variable in report["variables"]))
    lines = [f"{report['size']} runs: {describe_grade(report['grade'])}", ""]
    if not report["strict"]:
        lines[1:1] = [_NOT_STRICT]
    lines.append(f"{'variable':{width}}  grade   declared")
    lines += [f"{v['name']:{width}}  {_cut(v['grade'])}  {v['spec']}" for v in report["variables"]]
    if report["correlations"]:
        lines += ["", "rank correlations:"]
    lines += [
        f"  {','.join(p['inputs'])}: target {p['target']:.2f}, achieved {p['achieved']:.2f}"
        for p in report["correlations"]
    ]
    criteria = [
        f"{name} {value:.5g}" for name, value in report["criteria"].items() if value is not None
    ]
    lines += [
        "",
        f"criteria: {', '.join(criteria) or f'not computed above {CRITERIA_LIMIT:,} runs'}",
    ]
    lines += ["", "best sizes to add:"]
    lines += [f"{best['add']:8}  grade {_cut(best['grade'])}" for best in report["best_sizes"]]
    messages = [*(v["misfit"] for v in report["variables"]), report["correlation_misfit"]]
    if misfits := [f"warning: {message}" for message in messages if message]:
        lines += ["", *misfits]
    return "\n".join(lines)


def save_plot(design: Design, target: Path) -> None:
    """Draw the strata of the two variables with the worst grades."""
    worst = sorted(np.argsort(design.occupied, kind="stable")[:2].tolist())
    save(draw_strata(design, worst[0], worst[-1]), target)


def run(arguments: Namespace) -> None:
    """Run the command."""
    loaded = load_runs(options := options_of(arguments), read_declared(options, echoes=True))
    if (files := loaded.files).runs.size == 0:
        raise ValueError("No run is left to check.")
    job = survey(files, options.resolution)
    with working() as progress:
        design = job.draw(np.random.default_rng(0), silent)
        found = build_report(design, job, files.inputs, loaded.targets, progress)
    if arguments.output is not None:
        save_plot(design, arguments.output)
    print(json.dumps(found, indent=2) if arguments.json else format_report(found), flush=True)
