"""Make a program's run comparable with the earlier ones, or say why it is not.

The *basis* holds what those have in common: the shapes of the `lines` on which their outputs
were printed, their `units`, and the `rows` at which their series were.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._runs.journal.run import Reading
from .._runtime.spelling import listed
from .._runtime.warning import warn, warn_of
from .._spaces.validation.fields import Form
from .line_shapes import describe_misfit, shape_of
from .numbers_in_logs import is_unit

Conventions = dict[str, Any]
_FEW = 3  # So few runs that lack an output's exact name are taken for the odd ones.
_NOISE = 1e-6  # Of a series' span: the error of times that are printed to seven digits.


class MisfitError(Exception):
    """The run cannot stand beside the earlier ones."""


class ShapeError(MisfitError):
    """An output is on a line of another shape."""


class OutdatedError(Exception):
    """The run shows that the earlier ones were incomplete. The message is for each of them."""


def describe_remedies(number: int, first: int | None) -> str:
    """Say what to do about a run whose line has another shape than that of the first good one."""
    return (
        f"Run {number} counts as crashed, since its result is on another kind of line than that of "
        f"{'the first good run' if first is None else f'run {first}'}. If both are right, read it "
        "with a pattern that has {*} on the side where they differ, as in 'y = {y} {*}'. If the "
        "earlier run is the wrong one, start its line in the journal with #. Either way the "
        "folders are read again when you resume, and nothing is run twice."
    )


def _describe_strays(answer: Reading) -> str:
    return f"its command ended while {listed(answer.strays)} still ran"


def warnings_of(answer: Reading) -> list[str]:
    """Return what is to be said of the run that others will be compared with."""
    told = (
        f"In the first run, {_describe_strays(answer)}, which was then ended. If that is the "
        "solver, its log is not whole: have the script wait for it."
    )
    return answer.warnings + [told] * bool(answer.strays)


def basis_of(answer: Reading) -> Conventions:
    """Return what later runs must share with the first."""
    warn_of(warnings_of(answer))
    lines = {name: shape_of(line) for name, line in answer.lines.items()}
    units = {name: line.unit for name, line in answer.lines.items() if is_unit(line.unit)}
    return {"lines": lines, "units": units, "rows": answer.rows, "strays": answer.strays}


def basis_of_form(names: Sequence[str], form: Form | None) -> Conventions:
    """Return what a journal with no record tells of its runs."""
    if form is None or form.vertices is None or np.prod(form.shape) != len(names):
        return {}
    times = np.repeat([vertex[0] for vertex in form.vertices], len(names) // len(form.vertices))
    return {"rows": dict(zip(names, times.tolist(), strict=True))}


def series_in(names: Iterable[str]) -> dict[str, list[str]]:
    """Return the names that end in a count, under their stems."""
    series: dict[str, list[str]] = {}
    for name in names:
        stem, _, count = name.rpartition("_")
        if stem and count.isdigit():
            series.setdefault(stem, []).append(name)
    return series


def _check_wording(answer: Reading, basis: Conventions, count: int) -> None:
    """A new version of the model may word its lines anew, but keeps its units."""
    for name, line in answer.lines.items():
        if shape := basis.get("lines", {}).get(name):
            if shape["name"] and not line.name and count <= _FEW:
                raise OutdatedError(
                    f"it has no output named {name}, as others do, but only {shape['name']!r}"
                )
            if fault := describe_misfit(name, line, shape):
                raise ShapeError(fault)
        if is_unit(line.unit) and (old := basis.get("units", {}).get(name, line.unit)) != line.unit:
            raise MisfitError(
                f"its {name} is in {line.unit}, and that of the earlier runs in {old}"
            )


def _on_grid(answer: Reading, cells: list[str], grid: list[float]) -> list[float]:
    """Return a series at the times of the earlier runs. It is never extrapolated."""
    axis, values = answer.axis, [answer.values[cell] for cell in cells]
    times = np.array([answer.rows[cell] for cell in cells])
    noise = _NOISE * (np.ptp(grid) or abs(grid[0]))
    if len(times) == len(grid) and np.abs(times - grid).max() <= noise:
        return values
    if not answer.has_every_row or (np.diff(times) < 0).any():
        raise MisfitError(f"its rows are at other values of {axis} than those of the earlier runs")
    # An adaptive solver may overshoot the end, but by less than a step.
    if times[-2] >= grid[-1] - noise and times[-1] > grid[-1] + noise:
        raise OutdatedError(f"it ends at {axis} = {grid[-1]:g}, and another run at {times[-1]:g}")
    if times[0] > grid[0] + noise or times[-1] < grid[-1] - noise:
        raise MisfitError(
            f"its {axis} runs from {times[0]:g} to {times[-1]:g}, and that of the earlier runs "
            f"from {grid[0]:g} to {grid[-1]:g}"
        )
    warn(
        f"The values of {axis} differ between runs, so each series is interpolated linearly at "
        "those of the first. To avoid that error, have the solver write at fixed values."
    )
    return np.interp(grid, times, values).tolist()


def conform(answer: Reading, basis: Conventions, names: Sequence[str], count: int) -> Reading:
    """Return an answer on the grid of `count` earlier runs, which have the outputs `names`."""
    _check_wording(answer, basis, count)
    if answer.strays and "lines" in basis and not basis.get("strays"):
        raise MisfitError(f"{_describe_strays(answer)}, so its log may not be whole")
    values, rows, found = dict(answer.values), basis.get("rows", {}), series_in(answer.values)
    times = dict(answer.rows)
    if cut := [name for name in names if name in found and name not in values]:
        raise OutdatedError(f"it has one value of {cut[0]}, and another run a series")
    for stem, old in series_in(names).items():
        new = found.get(stem, ([stem] if stem in values else []))
        has_axis = bool(new) and new[0] in answer.rows and old[0] in rows
        if has_axis and answer.is_timed:
            gridded = _on_grid(answer, new, [rows[cell] for cell in old])
            for cell in new:
                del values[cell]
            values |= zip(old, gridded, strict=True)
            times |= {cell: rows[cell] for cell in old}
            continue
        is_series = old[0] == f"{stem}_0"  # Or else they are numbered outputs, or some rows.
        if is_series and len(new) > len(old):
            raise OutdatedError(f"it has {len(old)} values of {stem}, and another run {len(new)}")
        if is_series and 0 < len(new) < len(old):
            raise MisfitError(f"it has {len(new)} values of {stem}, and earlier runs {len(old)}")
        if has_axis and any(answer.rows.get(cell) != rows.get(cell) for cell in old):
            warn(
                f"The column {answer.axis} differs between runs, whose series are compared row by "
                "row. If it is the time, name it time and ask only for the other outputs: they are "
                "then put on one grid."
            )
    return replace(
        answer, values=values, rows=times, form=None if answer.rows and rows else answer.form
    )
