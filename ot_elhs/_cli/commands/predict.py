"""``ot-elhs predict``: the outputs at new inputs, with their intervals."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._declarations.expressions import find_needed, work_out
from ..._declarations.grammar import UsageError
from ..._estimates.estimator import Estimator
from ..._estimates.prediction.predictor import describe_extrapolation
from ..._plots.graphs import save, stacked
from ..._plots.predictions import draw_validation
from ..._runs.files.loading import Loaded
from ..._runs.files.options import FileOptions
from ..._runs.files.rows import find_all
from ..._runs.files.run_files import RunFiles
from ..._runs.markers import describe_markers
from ..._runtime.spelling import fold
from ..._runtime.types import Flags, Floats
from ..._runtime.warning import note, warn, warn_of
from ..._spaces.diagnostics.repeats import first_equal
from ..._tables.reading import read_table
from ..._tables.writing import as_spreadsheet_text, check_target, write_rows
from ..asking import load_asked, options_of
from ..design_files import old_cell

_ENDINGS, _FLAG = ("predicted", "lower", "upper"), "extrapolated"
_MOST_DRAWN = 6


def _read_points(arguments: Namespace, loaded: Loaded) -> RunFiles:
    """Return the points, with those of the outputs that their file holds."""
    inputs, source = loaded.files.inputs, FileOptions([arguments.at], encoding=arguments.encoding)
    levels = [word for each in inputs for word in each.words]
    table = read_table(arguments.at, [each.name for each in inputs], source.encoding, None, levels)
    names = loaded.files.names
    columns = find_all(table, [*names, *(each.name for each in inputs)])
    held = [name for name, column in zip(names, columns, strict=False) if column is not None]
    options = replace(source, of=held, failed_value=arguments.failed_value)
    return RunFiles(
        options, inputs, None if loaded.declared.domain is None else loaded.runs.tried.space
    )


def _rows(points: RunFiles, names: list[str], bounds: Floats, flags: Flags) -> Iterator[list[str]]:
    """Yield the points' own rows with the new columns, which replace any of an earlier time."""
    (file,) = points.each
    table, added = file.table, [*(f"{n}_{end}" for n in names for end in _ENDINGS), _FLAG]
    header = list(table.names or [f"column {j + 1}" for j in range(len(table.columns))])
    for column, each in zip(file.columns, points.inputs, strict=True):
        header[column] = each.name
    taken = {*map(fold, added)}
    kept = [j for j, name in enumerate(header) if j in file.columns or fold(name) not in taken]
    yield [*map(as_spreadsheet_text, [*(header[j] for j in kept), *added])]
    cells = [table.columns[j].to_pylist() for j in kept]
    for place, row in enumerate(file.rows.tolist()):
        old = (old_cell(column[row], table.decimal, None) for column in cells)
        numbers = map(repr, bounds[:, place].T.ravel().tolist())
        yield [*old, *numbers, "yes" if flags[place] else "no"]


def _describe_validation(
    name: str, truths: Floats, bounds: Floats, flags: Flags, level: float
) -> str:
    """Score predictions, which have a row for each point and a column for each step of a series."""
    errors, holds = truths - bounds[0], (bounds[1] <= truths) & (truths <= bounds[2])
    variance = np.mean((truths - truths.mean(axis=0)) ** 2)
    q2 = f", Q2 {1 - np.mean(errors**2) / variance:.4f}" if variance > 0 else ""
    text = (
        f"{name} at {len(truths):,} points: root mean square error {np.mean(errors**2) ** 0.5:.3g}"
        f"{q2}; the {100 * level:g}% intervals hold {holds.mean():.1%} of the true values"
    )
    if 0 < flags.sum() < len(flags):
        text += f" ({holds[~flags].mean():.1%} where not extrapolated)"
    return text


def _validate(
    arguments: Namespace,
    whole: Estimator,
    parts: dict[str, Estimator],
    points: RunFiles,
    bounds: Floats,
    flags: Flags,
) -> list[str]:
    """Return a line on each output or series whose true values are given, and draw them."""
    lines, graphs, names = [], [], whole.runs.names
    known = dict(zip(points.names, points.outputs, strict=True))
    for name in (
        x for x in names if x not in known and find_needed(known, x, points.runs.space.names)
    ):
        known[name] = work_out(
            name, known, dict(zip(points.runs.space.names, points.runs.points, strict=True))
        )
    for title, part in parts.items():
        group = [name for name in part.runs.names if name in known]
        truths = np.reshape([known[name] for name in group], (len(group), points.runs.size)).T
        if group and (rows := ~np.isnan(truths).any(axis=1)).any():
            found = truths[rows], bounds[:, rows][..., [*map(names.index, group)]], flags[rows]
            lines.append(_describe_validation(title, *found, whole.level))
            flat = found[0].ravel(), found[1].reshape(3, -1), found[2].repeat(len(group))
            graphs += [draw_validation(*flat, title)] if arguments.plot else []
    if arguments.plot and not graphs:
        raise UsageError(f"--plot draws predicted against true, and {arguments.at} has no output.")
    if graphs:
        save(stacked(graphs[:_MOST_DRAWN]), arguments.plot)
    every, size = whole.runs.tried, whole.runs.tried.size
    first = first_equal(np.hstack([every.points, points.runs.points]))
    if lines and len(every.space.continuous) and (count := int((first[size:] < size).sum())):
        warn(f"{count:,} of the points are among the fitted runs, which flatters the scores.")
    return lines


def run(arguments: Namespace) -> None:
    """Run the command."""
    for target in filter(None, [arguments.output, arguments.plot]):
        check_target(target, [arguments.at, *options_of(arguments).files])
    question, loaded, whole = load_asked(arguments)
    parts, points = question.parts(whole), _read_points(arguments, loaded)
    names = [*dict.fromkeys(name for part in parts.values() for name in part.runs.names)]
    runs = whole.runs.with_expressions(question.outputs)
    form = next(iter(parts.values())).runs.form if len(parts) == 1 else None
    whole = Estimator(runs.of_outputs(names, form), whole.level, whole.seed)
    held = [f"In {arguments.at}, {name}" for name in points.names]
    warn_of(describe_markers(names, whole.runs.results) + describe_markers(held, points.outputs))
    bounds, is_outside, may_crash = whole.predictor.predict(
        points.runs.points, range(len(names)), points.runs.resolution
    )
    if (flags := is_outside | may_crash).any():
        warn(
            describe_extrapolation(is_outside, may_crash, points.name_lines(np.flatnonzero(flags)))
        )
    lines = _validate(arguments, whole, parts, points, bounds, flags)
    write_rows(_rows(points, names, bounds, flags), arguments.output)
    for line in lines:
        (print if arguments.output else note)(line)
