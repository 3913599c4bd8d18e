"""One model for the functions of several limits.

Each limit of a system has a function of its own, which is often one output of a solver that they
all share. OpenTURNS copies the solver into each, and would call every copy. So the functions are
taken apart, and copies are recognised by what OpenTURNS would save of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.spelling import fold
from .._runtime.types import Floats
from .._runtime.warning import quietly, warn
from .saved_objects import by_reference, fingerprint, members_of

# A function's parts, as plain data: its kind, what that kind needs, and the parts within it.
Recipe = tuple[Any, ...]


@dataclass
class SystemModel:
    """Gives the output of each of the `recipes`, calling each of the `solvers` once."""

    solvers: list[ot.Function] = field(default_factory=list)
    recipes: list[Recipe] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def __call__(self, point: Floats) -> dict[str, float]:
        """Make one run."""
        made: dict[tuple[int, bytes], Floats] = {}

        def value(recipe: Recipe, x: Floats) -> Floats:
            kind, detail, *parts = recipe
            if kind == "solver":
                if (key := (detail, x.tobytes())) not in made:
                    made[key] = np.array(self.solvers[detail](x))
                return made[key]
            if kind == "composed":
                return value(parts[0], value(parts[1], x))
            values = [value(part, x) for part in parts]
            if kind == "product":
                return values[0] * values[1]
            return np.dot(detail, values) if kind == "sum" else np.concatenate(values)[[*detail]]

        values = (value(recipe, np.array(point, float))[0] for recipe in self.recipes)
        return dict(zip(self.names, values, strict=True))


def _shape(solver: ot.Function) -> tuple[type, int, int]:
    kind = type(solver.getEvaluation().getImplementation())
    return kind, solver.getInputDimension(), solver.getOutputDimension()


class ModelBuilder:
    """Adds outputs to a `model`."""

    def __init__(self) -> None:
        self.model = SystemModel()
        self._stored: dict[int, str | None] = {}
        self._known: dict[int, tuple[Any, Recipe]] = {}  # Holding a function keeps its id unique.

    def recipe(self, evaluation: Any) -> Recipe:
        """Take a function apart, down to solvers that the model has once each."""
        if id(evaluation) not in self._known:
            self._known[id(evaluation)] = evaluation, self._take_apart(evaluation)
        return self._known[id(evaluation)][1]

    def _take_apart(self, evaluation: Any) -> Recipe:
        inner = evaluation.getImplementation()
        if isinstance(inner, ot.MarginalEvaluation):
            whole = self.recipe(ot.Evaluation(inner.getEvaluation().get()))
            return "picked", tuple(inner.getIndices()), whole
        if isinstance(inner, ot.ComposedEvaluation):
            left, right = inner.getLeftEvaluation(), inner.getRightEvaluation()
            return "composed", None, self.recipe(left), self.recipe(right)
        if isinstance(inner, ot.LinearCombinationEvaluation | ot.AggregatedEvaluation):
            parts = [self.recipe(part.getEvaluation()) for part in inner.getFunctionsCollection()]
            if isinstance(inner, ot.AggregatedEvaluation):
                return "picked", tuple(range(inner.getOutputDimension())), *parts
            return "sum", tuple(inner.getCoefficients()), *parts
        if isinstance(inner, ot.ProductEvaluation):  # No method gives its factors.
            sides = dict.fromkeys(["leftEvaluation_", "rightEvaluation_"], ot.Evaluation)
            with by_reference():
                saved = members_of(evaluation, **sides)
            if saved:
                return "product", None, *(self.recipe(*saved[side]) for side in sides)
        return "solver", self._place(evaluation)

    def _place(self, evaluation: Any) -> int:
        """Find a solver in the model, or add it. It may hold gigabytes, so it is seldom saved."""
        solver, solvers = ot.Function(ot.FunctionImplementation(evaluation)), self.model.solvers
        if alike := [j for j, other in enumerate(solvers) if _shape(other) == _shape(solver)]:
            self._stored |= {j: fingerprint(solvers[j]) for j in alike if j not in self._stored}
            stored = fingerprint(solver)
            copies = [j for j in alike if self._stored[j] == stored]
            if copies and stored is not None:
                return copies[0]
            if copies:
                warn(
                    "The functions of the limits cannot be compared, so each is called for each "
                    "run. If they are one solver, give that as the model, with failsWhen."
                )
            self._stored[len(solvers)] = stored
        solvers.append(solver)
        return len(solvers) - 1

    def output(self, recipe: Recipe, wanted: str, inputs: Sequence[str]) -> str:
        """Return the name of an output, which is the `wanted` one if that is free."""
        model = self.model
        if recipe not in model.recipes:
            taken = {*map(fold, [*model.names, *inputs])}
            names = [wanted, *(f"y{j}" for j in range(len(taken) + 1))]
            model.names.append(next(name for name in names if name and fold(name) not in taken))
            model.recipes.append(recipe)
        return model.names[model.recipes.index(recipe)]


def _places_in(recipe: Recipe) -> list[int]:
    kind, detail, *parts = recipe
    return [detail] if kind == "solver" else [j for part in parts for j in _places_in(part)]


def calling_once(model: Any) -> Callable[[Floats], Any]:
    """Return a model as it is or, if it would call one solver twice, one that does not."""
    if not isinstance(model, ot.Function | ot.FunctionImplementation):
        return model
    function, builder = ot.Function(model), ModelBuilder()
    names = [*function.getOutputDescription()]
    if not isinstance(model, ot.Function) or len({*names}) < len(names):
        names = [f"y{j}" for j in range(len(names))]
    if repr(function.getEvaluation()).count("class=PythonEvaluation") < 2:
        return model
    with quietly():
        places = _places_in(recipe := builder.recipe(function.getEvaluation()))
    if len({*places}) == len(places):
        return model
    return SystemModel(
        builder.model.solvers, [("picked", (j,), recipe) for j in range(len(names))], names
    )
