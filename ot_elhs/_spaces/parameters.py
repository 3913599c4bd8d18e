"""An input that is chosen, and not random: of its distribution, only the range counts."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._runtime.spelling import fold, listed
from .._runtime.types import Floats
from .maps import Continuous, IntegerRange, Levels, Map, is_constant
from .space import Space
from .validation import checks

_REACH = 0.2  # Of the runs' own range: a bound that is no farther from them counts as run.


def _rounded_outwards(low: float, high: float, is_log: bool) -> tuple[float, float]:
    """Return the ends of a range to a hundredth of it, or better. Whole numbers stay."""
    spans = (min(high - low, end) if is_log else high - low for end in (low, high))
    down, up = (
        min(10.0 ** math.floor(math.log10(x / 100)), 1 if low % 1 == 0 else math.inf) for x in spans
    )
    low, high = math.floor(low / down + 1e-9) * down, math.ceil(high / up - 1e-9) * up
    return float(f"{low:.15g}"), float(f"{high:.15g}")


@dataclass(frozen=True)
class Parameter:
    """Positions run from 0 at its `low` end to 1 at its `high` end."""

    variable: int
    name: str
    low: float
    high: float
    is_log: bool = False
    is_whole: bool = False

    def position(self, values: Any) -> Floats:
        """Return that of values, on the scale of the range."""
        scale: Any = (lambda x: np.log(np.maximum(x, 1e-300))) if self.is_log else np.asarray
        return np.asarray((scale(values) - scale(self.low)) / np.ptp(scale([self.low, self.high])))

    def exact(self, positions: Any) -> Floats:
        """Undo `position`."""
        low, high, shares = self.low, self.high, np.clip(positions, 0, 1)
        found = low * (high / low) ** shares if self.is_log else low + (high - low) * shares
        return np.where(shares == 1, high, found)

    def value(self, position: float, slack: float = 1e-9) -> float:
        """Return a value of few digits within some `slack` of a position. The ends stay exact."""
        value = float(self.exact(position))
        step = float(np.ptp(self.exact([position - slack, position + slack])))
        if self.is_whole or (0 < position < 1 and step > 0):
            value = round(value, 0 if self.is_whole else -math.floor(math.log10(step)))
        return min(max(value, self.low), self.high) + 0.0

    def evened(self, space: Space) -> Space:
        """Return a space in which it is spread evenly over its range, if that is bounded.

        A surrogate then resolves the whole range alike, however thin a declared tail was.
        """
        if not math.isfinite(self.high - self.low):
            return space
        mapping: Map = Continuous(
            self.low, self.high, lambda x: self.position(x).clip(0, 1), self.exact, 1e-12
        )
        mapping = IntegerRange(int(self.low), int(self.high)) if self.is_whole else mapping
        found, own = copy(space), [self.variable]
        found.groups = [(group, mapping if group == own else old) for group, old in space.groups]
        found.categories = {j: x for j, x in space.categories.items() if j != self.variable}
        found.whole = space.whole and self.evened(space.whole)
        vars(found).pop("maps", None)
        return found

    def check(self, values: Any) -> Floats:
        """Return the values at which a curve is asked for."""
        found = np.array(values, float).ravel()
        for end in (self.low, self.high):
            found[np.isclose(found, end, 1e-12, 0)] = end
        for value in found if len(found) else [math.nan]:
            if not self.low <= value <= self.high or (self.is_whole and value % 1):
                raise ValueError(
                    f"values must be {'whole ' * self.is_whole}numbers in the range that was run, "
                    f"{self.name} from {self.low:.8g} to {self.high:.8g}, and {value:g} is not."
                )
        return found

    def as_run(self, points: Floats) -> "Parameter":
        """Return it with the range that some runs cover."""
        values = points[self.variable].clip(self.low, self.high)
        own = replace(self, low=float(values.min()), high=float(values.max()))
        if not own.low < own.high:
            raise ValueError(f"Every run has {self.name} = {own.low:g}, so they tell no curve.")
        ends = _rounded_outwards(own.low, own.high, self.is_log)
        own = replace(own, low=max(ends[0], self.low), high=min(ends[1], self.high))
        if not math.isfinite(self.high - self.low):
            return own
        low, high = own.position([self.low, self.high])
        return replace(
            self,
            low=self.low if low >= -_REACH else own.low,
            high=self.high if high <= 1 + _REACH else own.high,
        )


def _as_meant(end: float) -> float:
    """Undo the noise of a bound that was computed, as exp(log(0.1)) is."""
    neat = float(f"{end:.12g}")
    return neat if math.isclose(neat, end, rel_tol=4e-15) else float(end)


def _variable_of(space: Space, name: int | str) -> int:
    if not isinstance(name, str):
        return checks.check_count(name, "parameter", 0, space.dimension - 1)
    alike = [j for j, own in enumerate(space.names) if fold(own) == fold(name.strip("`"))]
    if len(found := [j for j in alike if space.names[j] == name] or alike) != 1:
        raise ValueError(
            f"The parameter {name!r} is none of the inputs, {listed(space.names, 20)}."
        )
    return found[0]


def _is_category(space: Space, variable: int) -> bool:
    """OpenTURNS can declare whole numbers only as a list, so an even and unbroken one is those."""
    mapping = space.maps[variable]
    if variable in space.labels or space.specs.get(variable, "").lower().startswith("choice"):
        return True
    if not isinstance(mapping, Levels):
        return False
    levels, is_even = mapping.levels, np.allclose(mapping.weights, mapping.weights[0])
    is_count = np.allclose(levels, round(levels[0]) + np.arange(len(levels)), 0, 1e-9)
    return not is_count or (variable in space.categories and not (is_even and len(levels) > 3))


def find_parameter(space: Space, name: int | str, *, is_aimed: bool) -> Parameter:
    """Return an input as a parameter, or refuse it. Only runs that are aimed need its bounds."""
    variable, whole = _variable_of(space, name), space.whole or space
    mapping, name = whole.maps[variable], space.names[variable]
    remedy = (
        "Declare it by its range alone, such as 2..5, log 0.1..10, int 1..8 or ot.Uniform(2, 5)."
    )
    if is_constant(mapping):
        raise ValueError(f"The parameter {name} is a constant. {remedy}")
    if tied := sorted({j for tie in space.ties if variable in tie for j in tie} - {variable}):
        raise ValueError(
            f"The parameter {name} is correlated with {listed([space.names[j] for j in tied])}, or "
            "tied by a constraint or a pool, so it cannot be chosen alone. Declare it apart."
        )
    if _is_category(whole, variable):
        raise ValueError(
            f"The parameter {name} is a category, whose levels have no order. {remedy} Or ask for "
            "the probability at each level in turn."
        )
    if len(space.varying) < 2:
        raise ValueError(f"Beside the parameter {name}, at least one input must be random.")
    if isinstance(mapping, Levels):
        low = -math.inf if mapping.open_below else round(mapping.levels[0])
        high = math.inf if mapping.open_above else round(mapping.levels[-1])
    else:
        assert isinstance(mapping, Continuous | IntegerRange)
        low, high = map(_as_meant, (mapping.low, mapping.high))
    if is_aimed and not math.isfinite(high - low):
        raise ValueError(f"The parameter {name} is unbounded. {remedy}")
    is_whole = not isinstance(mapping, Continuous)
    near, middle, far = mapping.values(np.array([[0.05, 0.5, 0.95]]))[0]
    is_log = not is_whole and min(near, low or near) > 0 and (low > 0 or high == math.inf)
    is_log = is_log and abs(middle - (near * far) ** 0.5) < abs(middle - (near + far) / 2)
    return Parameter(variable, name, float(low), float(high), bool(is_log), is_whole)


def with_parameter_named(
    asked: dict[str, Any], space: Space, *, is_aimed: bool = False
) -> dict[str, Any]:
    """Return the arguments of a question with any parameter checked, and spelt as declared."""
    if "parameter" not in asked:
        return asked
    return asked | {"parameter": find_parameter(space, asked["parameter"], is_aimed=is_aimed).name}
