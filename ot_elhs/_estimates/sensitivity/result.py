"""The indices as the user gets them."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import openturns as ot

from ..._plots import sensitivity as plots
from ..._runtime.public import public
from ..._runtime.spelling import joined
from ..._runtime.types import Floats
from ..._spaces.validation.fields import Form
from ..._spaces.validation.names import stem_of
from ..._surrogates.fitted import FittedRuns
from ..notes import Answer, Kind, Note

MATTERS = 0.01  # An input that has less of the variance can be fixed.
_MOST_NAMED = 12


def _sentence(names: list[str], one: str, several: str) -> list[str]:
    return [f"{joined(names, _MOST_NAMED)} {one if len(names) == 1 else several}"] if names else []


@public
class SobolIndices(Answer):
    """Sobol' indices with their confidence intervals. `OutputAnalysis` returns them.

    A first-order index is the share of the output's variance that an input explains alone. A total
    index adds all its interactions with other inputs.

    References
    ----------
    I. M. Sobol', "Global sensitivity indices for nonlinear mathematical models and their Monte
    Carlo estimates", Mathematics and Computers in Simulation 55 (2001).

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model, inputs = ot.SymbolicFunction(["a", "b", "c"], ["2 * a + a * b"]), ot.Normal(3)
    >>> runs = ot.LHSExperiment(inputs, 50).generate()
    >>> print(ot_elhs.OutputAnalysis(runs, model(runs), inputs).computeSobolIndices())
    Sobol' indices of y0 (95% confidence, 50 runs, 0.0% unexplained)
    input  first order             total
    X0     0.800 (0.800 to 0.800)  1.000 (1.000 to 1.000)
    X1     0.000 (0.000 to 0.000)  0.200 (0.200 to 0.200)
    X2     0.000 (0.000 to 0.000)  0.000 (0.000 to 0.000)
    X0 and X1 matter; X2 can be fixed.
    """

    def __init__(
        self,
        *,
        data: FittedRuns,
        columns: list[int],
        names: list[str],
        bounds: Floats,
        second: Floats,
        unexplained: float,
        is_independent: bool,
        notes: list[Note],
        effects: list[dict[str, Any]],
        along: Floats,
    ) -> None:
        outputs = [data.names[column] for column in columns]
        self._output = outputs[0] if len(outputs) == 1 else f"{stem_of(outputs)}, aggregated"
        self._form = vars(data.form if data.form and len(outputs) > 1 else Form([len(outputs)]))
        self._level, self._runs, self._names = data.level, data.runs.size, names
        self._bounds, self._second, self._unexplained = bounds, second, unexplained
        self._notes = notes if is_independent else [Kind.DEPENDENT.of(), *notes]
        self._is_independent, self._effects, self._along = is_independent, effects, along

    def _ranking(self) -> list[int]:
        keys = self._bounds[:, :, 0].round(9)
        return np.lexsort(-keys if self._is_independent else -keys[::-1]).tolist()

    def __repr__(self) -> str:
        width = max(map(len, ["input", *self._names]))
        rows = [["input", "first order", "total"], *rows_of_indices(self)]
        lines = [
            f"{self.getName()} ({100 * self._level:g}% confidence, {self._runs:,} runs, "
            f"{self._unexplained:.1%} unexplained)",
            *(f"{name:{width}}  {first:22}  {total}" for name, first, total in rows),
        ]
        return "\n".join([*lines, *self.getNotes(), self.getConclusion()])

    def getConclusion(self) -> str:
        """Say which inputs matter, which can be fixed, and which cannot yet be told apart."""
        lower, upper = self._bounds[:, :, 1].max(axis=0), self._bounds[:, :, 2].max(axis=0)
        order, names = self._ranking(), self._names
        matter = [k for k in order if lower[k] > MATTERS]
        idle = [k for k in order if upper[k] < MATTERS]
        rest = [k for k in order if k not in matter and k not in idle]
        ends = self._bounds[int(self._is_independent), :, 1:]
        ties: list[list[int]] = []
        for one, other in pairwise(matter):
            # Intervals that are this narrow and overlap show equal indices, and no lack of runs.
            if ends[one, 0] <= ends[other, 1] and np.ptp(ends[[one, other]]) > MATTERS:
                if not ties or ties[-1][-1] != one:
                    ties.append([one])
                ties[-1].append(other)
        clauses = _sentence([names[k] for k in matter], "matters", "matter")
        clauses += _sentence([names[k] for k in idle], "can be fixed", "can be fixed")
        tied = (joined([names[k] for k in tie], _MOST_NAMED) for tie in ties)
        clauses += [f"{group} cannot yet be told apart" for group in tied]
        if rest:
            most = f"{math.ceil(100 * upper[rest].max())}%"
            clauses += _sentence(
                [names[k] for k in rest],
                f"cannot yet be told from an idle input, with at most {most} of the variance",
                f"cannot yet be told from idle inputs, with at most {most} of the variance each",
            )
        return "; ".join(clauses) + "."

    def getName(self) -> str:
        """Return what is estimated, such as "Sobol' indices of stress"."""
        return f"Sobol' indices of {self._output}"

    def getInputDescription(self) -> ot.Description:
        """Return the names of the indices: the groups, and then the inputs that are in none."""
        return ot.Description(self._names)

    def getFirstOrderIndices(self) -> ot.Point:
        """Return the first-order indices."""
        return ot.Point(self._bounds[0, :, 0].tolist())

    def getTotalOrderIndices(self) -> ot.Point:
        """Return the total indices."""
        return ot.Point(self._bounds[1, :, 0].tolist())

    getAggregatedFirstOrderIndices = getFirstOrderIndices
    getAggregatedTotalOrderIndices = getTotalOrderIndices

    def getFirstOrderIndicesInterval(self) -> ot.Interval:
        """Return the confidence interval of each first-order index."""
        return ot.Interval(*self._bounds[0, :, 1:].T.tolist())

    def getTotalOrderIndicesInterval(self) -> ot.Interval:
        """Return the confidence interval of each total index."""
        return ot.Interval(*self._bounds[1, :, 1:].T.tolist())

    def getSecondOrderIndices(self) -> ot.SymmetricMatrix:
        """Return the surrogate's share of the variance in each pair's interaction.

        Unless it is a plain chaos, the 15 pairs with the most room for one are computed, and the
        others are 0.
        """
        return ot.SymmetricMatrix(
            (self._second.clip(0) if self._is_independent else self._second).tolist()
        )

    def getUnexplainedShare(self) -> float:
        """Return the share of the variance that the surrogate does not predict."""
        return self._unexplained

    def draw(self) -> ot.Graph:
        """Draw the indices as bars with their intervals, the largest first."""
        order = self._ranking()
        return plots.draw_bars(
            [self._names[k] for k in order], self._bounds[:, order], self.getName()
        )

    def drawMainEffects(self) -> ot.GridLayout:
        """Draw one output against each input that matters, with its mean given that input."""
        if not self._effects:
            raise ValueError(
                "Main effects are drawn for one output, on which some input has an effect."
            )
        return plots.draw_effects(self._effects, self._output)

    def drawAlongOutputs(self, *, total: bool = True) -> ot.Graph:
        """Draw the total or the first-order indices of each output, as along a time series."""
        order = self._ranking()
        title = f"{'Total' if total else 'First-order'} indices of each output"
        names, shares = [self._names[k] for k in order], self._along[int(total), order]
        return plots.draw_along(names, shares, Form(**self._form), title)


def bounds_of_indices(indices: SobolIndices) -> Floats:
    """Return the values and the ends, in the shape (first and total, inputs, 3)."""
    return indices._bounds


def are_independent(indices: SobolIndices) -> bool:
    """Tell whether the indices are those of independent inputs."""
    return indices._is_independent


def rows_of_indices(indices: SobolIndices) -> list[list[str]]:
    """Return each input's name and its two indices as text, the largest first."""
    cell = "{:.3f} ({:.3f} to {:.3f})".format
    return [
        [indices._names[k], *(cell(*bounds) for bounds in indices._bounds[:, k])]
        for k in indices._ranking()
    ]
