"""A pool of candidates, from a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._declarations import spaces
from ..._declarations.constraints import Constraint
from ..._declarations.grammar import UsageError
from ..._declarations.inputs import POOLED, Input
from ..._declarations.reading import Declarations
from ..._runtime.spelling import fold, joined, listed
from ..._runtime.warning import remark
from ..._spaces.pools import pool_space, weighted_space
from ..._spaces.space import Space
from ..._tables.reading import read_table
from ..changes import completed
from .options import FileOptions
from .rows import find_all
from .run_files import RunFiles


def read_pool(declared: Declarations, encoding: str | None, *, is_checked: bool = True) -> Space:
    """Return the feasible candidates. With no declaration, their columns are the inputs."""
    assert declared.pool is not None
    if declared.correlations or declared.keeps_correlations:
        raise UsageError("A pool has its own correlations. Leave out --correlation.")
    column = [declared.weights] if declared.weights else []
    pool = RunFiles(FileOptions([declared.pool], encoding=encoding, of=column), declared.inputs)
    if len(bad := np.flatnonzero(~(pool.outputs >= 0).all(axis=0))):
        raise ValueError(
            f"{pool.name_lines(bad[:1])}: a weight must be a number, and not negative."
        )
    points, names = pool.runs.points, pool.runs.space.names
    if declared.inputs and is_checked:
        pool.locate("")
    elif not declared.inputs:
        declared.inputs = [
            replace(each, spec=POOLED, mapping=mapping)
            for each, (_, mapping) in zip(
                pool.inputs, pool_space(points, names).groups, strict=True
            )
        ]
        remark(f"the inputs are these columns of {declared.pool}: {listed(names, 30)}")
        for name in names:
            if fold(name) in ("w", "weight", "weights") and not column:
                remark(f"if {name} weighs the candidates, give --weights {name}.", is_warning=True)
    if not (kept := spaces.is_feasible(declared, points) & (pool.outputs > 0).all(axis=0)).any():
        raise ValueError(f"No row of {declared.pool} has any weight and meets the constraints.")
    points = points[:, kept]
    weights = pool.outputs[0, kept] if column else None
    space = pool_space(points, names) if weights is None else weighted_space(points, weights, names)
    space.labels = pool.runs.space.labels
    return space


def inputs_in(pool: Path, inputs: Sequence[Input], encoding: str | None) -> list[Input]:
    """Return those of some inputs of which a pool has a column; all, if it names none."""
    names, levels = [each.name for each in inputs], [w for each in inputs for w in each.words]
    columns = find_all(read_table(pool, names, encoding, None, levels), names)
    return [each for each, j in zip(inputs, columns, strict=True) if j is not None] or [*inputs]


def read_new_pool(declared: Declarations, old: Space, encoding: str | None) -> Space:
    """Return a pool as the new distribution of some of the declared inputs, or of all."""
    assert declared.pool is not None
    inputs = inputs_in(declared.pool, declared.inputs, encoding)
    if len(inputs) == len(declared.inputs):
        whole = replace(declared, correlations=[], keeps_correlations=False)
        return read_pool(whole, encoding, is_checked=False)
    own = [rule for rule in declared.constraints if is_within(rule, inputs, declared.inputs)]
    part = Declarations(inputs, constraints=own, pool=declared.pool, weights=declared.weights)
    rest = replace(declared, constraints=[rule for rule in declared.constraints if rule not in own])
    pooled = joined([each.name for each in inputs])
    remark(f"{declared.pool} gives {pooled}, and has no column for the other inputs.")
    return completed(read_pool(part, encoding, is_checked=False), old, spaces.declared_space(rest))


def is_within(constraint: Constraint, some: Sequence[Input], inputs: Sequence[Input]) -> bool:
    """Tell whether a constraint speaks only of some of the inputs."""
    return {*constraint.inputs_among([x.name for x in inputs])} <= {x.name for x in some}
