"""Numbers and intervals as they stand in a sentence."""

import math

from .._estimates.data.classical import Bounds
from .._estimates.estimate import Estimate, bounds_of, write_bounds, write_numbers

UNKNOWN = "not yet known"


def is_known(estimate: Estimate) -> bool:
    """Tell whether the runs bound an estimate on both sides."""
    return all(map(math.isfinite, bounds_of(estimate)))


def written(estimate: Estimate, unit: str = "") -> str:
    """Return a value with its interval, and a unit after each."""
    if not is_known(estimate):
        return UNKNOWN
    return write_bounds(*bounds_of(estimate)).replace(", between", f"{unit}, between") + unit


def phrase(estimate: Estimate) -> str:
    """Return an estimate's name as it stands in a sentence."""
    name = estimate.getName()
    return name if name.startswith("P(") else f"the {name}"


def sentence(text: str) -> str:
    """Return a clause as a sentence."""
    return f"{text[0].upper()}{text[1:]}."


def one_in(probability: float) -> str:
    """Return a probability as "1 in 2,200", or a large one as a percentage."""
    if not 1e-15 < probability <= 0.5:
        return f"{100 * probability:.3g}%"
    return f"1 in {float(f'{1 / probability:.2g}'):,.15g}"


def rough_chance(bounds: Bounds) -> str:
    """Return a probability in those terms, or its upper end if it may be 0."""
    return f"at most {one_in(bounds[2])}" if bounds[1] <= 0 else f"about {one_in(bounds[0])}"


def between(bounds: Bounds) -> str:
    """Return its interval in those terms; nothing if `rough_chance` has told it all."""
    lower, upper = map(one_in, bounds[1:])
    return "" if bounds[1] <= 0 or lower == upper else f"between {lower} and {upper}"


def chance(bounds: Bounds) -> str:
    """Return both."""
    rough, ends = rough_chance(bounds), between(bounds)
    return f"{rough} ({ends})" if ends else rough


def yield_of(bounds: Bounds) -> str:
    """Return the share that does not fail, with its interval."""
    value, upper, lower = (100 * (1 - end) for end in bounds)
    if bounds[1] <= 0:
        return f"at least {write_numbers([lower], 100 - lower)[0]}%"
    return write_bounds(value, lower, upper).replace(",", "%,").replace(" ±", "% ±") + "%"
