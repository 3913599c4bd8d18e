"""Numbers and intervals as they stand in a sentence."""

import math
from collections.abc import Sequence

from .._estimates.estimate import Estimate, bounds_of, subject_of, write_bounds, write_numbers
from .._estimates.statistics.classical import Bounds

UNKNOWN = "not yet known"
_CERTAIN = 0.9995  # A percentage would print as 100.


def is_known(estimate: Estimate) -> bool:
    """Tell whether the runs bound an estimate on both sides."""
    return all(map(math.isfinite, bounds_of(estimate)))


def written(estimate: Estimate, unit: str = "") -> str:
    """Return a value with its interval, and a unit after each."""
    if not is_known(estimate):
        return UNKNOWN
    return write_bounds(*bounds_of(estimate), unit=unit)


def is_probability(estimate: Estimate) -> bool:
    """Tell whether an estimate is one, and so has no unit."""
    return subject_of(estimate)[0] == "probability"


def phrase(estimate: Estimate) -> str:
    """Return an estimate's name as it stands in a sentence."""
    name = estimate.getName()
    return name if is_probability(estimate) else f"the {name}"


def sentence(text: str) -> str:
    """Return a clause as a sentence."""
    return f"{text[0].upper()}{text[1:]}."


def _odds(probability: float, digits: int) -> str:
    return f"1 in {float(f'{1 / probability:.{digits}g}'):,.15g}"


def _alike(bounds: Sequence[float]) -> list[str]:
    """Return probabilities as "1 in 2,200" or, if the first is large, as percentages."""
    if bounds[0] >= 0.1 or min(bounds) < 1e-15:
        return [f"{100 * probability:.3g}%" for probability in bounds]
    rough = [_odds(probability, 2) for probability in bounds]
    return rough if len({*rough}) == len(rough) else [_odds(each, 3) for each in bounds]


def rough_chance(bounds: Bounds) -> str:
    """Return a probability in those terms, or one end if it may be 0 or 1."""
    if bounds[2] > _CERTAIN:
        return f"at least {math.floor(1000 * bounds[1]) / 10:g}%"
    return f"at most {_alike(bounds[2:])[0]}" if bounds[1] <= 0 else f"about {_alike(bounds)[0]}"


def between(bounds: Bounds) -> str:
    """Return its interval in those terms; nothing if `rough_chance` has told it all."""
    if bounds[1] <= 0 or bounds[2] > _CERTAIN:
        return ""
    lower, upper = _alike(bounds)[1:]
    return "" if lower == upper else f"between {lower} and {upper}"


def chance(bounds: Bounds) -> str:
    """Return both."""
    rough, ends = rough_chance(bounds), between(bounds)
    return f"{rough} ({ends})" if ends else rough


def yield_of(bounds: Bounds) -> str:
    """Return the share that does not fail, with its interval."""
    value, upper, lower = (100 * (1 - end) for end in bounds)
    if lower <= 0:
        return f"at most {upper:.2g}%"
    if bounds[1] <= 0:
        return f"at least {write_numbers([lower], 100 - lower)[0]}%"
    return write_bounds(value, lower, upper, unit="%").replace(" ±", "% ±")
