"""The space of a distribution of either library."""

from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from ..pools import check_pool, weighted_space
from ..space import Space, default_names
from .from_openturns import is_list_of_values, is_openturns_distribution, openturns_space


def is_list_of_points(distribution: Any) -> bool:
    """Tell whether an OpenTURNS distribution is a weighted list of points of several variables."""
    return is_list_of_values(distribution) and distribution.getDimension() > 1


def listed_space(distribution: ot.Distribution) -> Space:
    """Return the space of OpenTURNS' weighted list of points."""
    points, weights = np.array(distribution.getSupport()).T, distribution.getProbabilities()
    return weighted_space(points, np.array(weights), list(distribution.getDescription()))


def space_of(domain: Any, latin: str) -> Space:
    """Return the space of a domain, importing chaospy only if it is not one of OpenTURNS."""
    if isinstance(declared := getattr(domain, "space", domain), Space):  # As the command has it.
        return declared
    if isinstance(domain, ot.Sample):
        return check_pool(domain, rows_are_points=True)
    if is_openturns_distribution(domain):
        return openturns_space(domain, latin)
    from .from_chaospy import domain_space

    return domain_space(domain, latin)


def _has_own_copula(distribution: ot.Distribution) -> bool:
    if distribution.hasIndependentCopula():
        return False
    return distribution.getCopula().getImplementation().getClassName() != "SklarCopula"


def any_space(domain: Any) -> Space:
    """Return a space for runs of which no strata are asked. A sample stands for a pool."""
    if is_openturns_distribution(domain) and is_list_of_points(domain):
        return listed_space(domain)
    # A model is simpler in its own inputs than in independent ones, if the marginals are at hand.
    if not is_openturns_distribution(domain):
        with suppress(ValueError):
            return space_of(domain, "marginals")
    elif _has_own_copula(ot.Distribution(domain)):
        return openturns_space(domain, "marginals")
    return space_of(domain, "independent")


def names_of(domain: Any) -> list[str]:
    """Return the names of a study's inputs, without the work of making their space."""
    if isinstance(declared := getattr(domain, "space", domain), Space):
        return list(declared.names)
    is_named = is_openturns_distribution(domain) or isinstance(domain, ot.Sample)
    return list(domain.getDescription()) if is_named else default_names(len(domain))


def describe_marginals(domain: Any, space: Space) -> list[str]:
    """Return each input's distribution in a few words."""
    if space.specs:
        return [*space.specs.values()]
    if space.pool is not None:
        return ["a column of the pool"] * space.dimension
    if is_openturns_distribution(domain):
        return [str(domain.getMarginal(j))[:300] for j in range(space.dimension)]
    return [f"variable {j} of {domain!r}"[:300] for j in range(space.dimension)]


def own_copy(domain: Any) -> Any:
    """Return a distribution that the user's later changes cannot reach."""
    if isinstance(domain, ot.Sample):
        return ot.Sample(domain)
    return ot.Distribution(domain) if is_openturns_distribution(domain) else domain
