"""``ot-elhs check``: what a sample is, and how best to grow it."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._core import strata
from .._core.criteria import Criterion
from .._core.kinds import NAMES
from .._core.strata import Cells
from .._designs.design import Design, describe_grade
from .._designs.expand import Expansion
from .._plots.designs import draw_strata
from .._plots.graphs import save
from .._runtime.types import Floats, Progress
from .inputs import Input, parse_input

CRITERIA_LIMIT = 20_000  # The criteria cost O(size^2).
_BANDS = (
    0,
    0.1,
    0.25,
    0.5,
    1,
    2,
)  # Shares of the present size, between which a best size is sought.
_VALUES_PER_BAND = 5e6


def _best_sizes(cells: Cells, progress: Progress) -> list[dict[str, Any]]:
    """Return the best size in each band; of a large sample, the best of evenly spaced sizes."""
    tries = int(np.clip(_VALUES_PER_BAND / max(1, cells.lower.size), 1, 1000))
    ends = sorted({math.ceil(share * cells.size) for share in _BANDS})
    found = []
    for low, high in pairwise(ends):
        sizes = set(np.linspace(high, low + 1, tries).round().astype(int).tolist())
        added, grade = strata.best_addition(cells, sorted(sizes, reverse=True))
        found.append({"add": added, "grade": grade})
        progress(len(found) / (len(ends) - 1))
    return found


def _distance_from_uniform(unit: Floats) -> float:
    """Return the Kolmogorov distance, less the half step that any sample has."""
    return float(np.abs(np.sort(unit) - (np.arange(len(unit)) + 0.5) / len(unit)).max())


def _misfit(declared: Input, values: Floats, unit: Floats) -> str | None:
    """Say why the values do not fit, if a random sample would hardly ever be so uneven."""
    size, distance = len(values), _distance_from_uniform(unit)
    start = f"{declared.name} does not fit {declared.spec}"
    if declared.other_scale and size >= 10 and distance > max(0.02, 1.5 / size):
        other = parse_input(f"x={declared.other_scale}").mapping.intervals(values[None], None)[1][0]
        other_distance = _distance_from_uniform(other)
        is_latin = other_distance <= 0.6 / size
        if is_latin or (other_distance < distance / 2 and distance > 2 / size**0.5):
            return f"{start}: its values are spread as {declared.other_scale} would be."
    if max(unit.min(), 1 - unit.max()) > 10 / size:
        return f"{start}: its values only run from {values.min():.6g} to {values.max():.6g}."
    if distance > 2 / size**0.5:
        return f"{start}: its cumulative frequency is off by up to {distance:.0%}."
    return None


def find_misfits(inputs: list[Input], job: Expansion) -> list[str | None]:
    """Return, for each input, why its declaration does not fit the finished runs, or None."""
    return [
        _misfit(declared, job.runs.points[j], strata.spread_ties(job.cells, j))
        for j, declared in enumerate(inputs)
    ]


def build_report(
    design: Design, job: Expansion, inputs: list[Input], progress: Progress
) -> dict[str, Any]:
    """Describe a design that has no new point."""
    variables = [
        {
            "name": declared.name,
            "spec": declared.spec,
            "grade": int(occupied) / design.size,
            "misfit": misfit,
        }
        for declared, occupied, misfit in zip(
            inputs, design.occupied, find_misfits(inputs, job), strict=True
        )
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
    lines.append(f"{'variable':{width}}  grade   declared")
    lines += [f"{v['name']:{width}}  {_cut(v['grade'])}  {v['spec']}" for v in report["variables"]]
    criteria = [
        f"{name} {value:.5g}" for name, value in report["criteria"].items() if value is not None
    ]
    lines += [
        "",
        f"criteria: {', '.join(criteria) or f'not computed above {CRITERIA_LIMIT:,} runs'}",
    ]
    lines += ["", "best sizes to add:"]
    lines += [f"{best['add']:8}  grade {_cut(best['grade'])}" for best in report["best_sizes"]]
    if misfits := [f"warning: {v['misfit']}" for v in report["variables"] if v["misfit"]]:
        lines += ["", *misfits]
    return "\n".join(lines)


def save_plot(design: Design, target: Path) -> None:
    """Draw the strata of the two variables with the worst grades."""
    worst = sorted(np.argsort(design.occupied, kind="stable")[:2].tolist())
    save(draw_strata(design, worst[0], worst[-1]), target)
