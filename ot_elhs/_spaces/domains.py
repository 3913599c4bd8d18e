"""The space of a distribution of either library."""

from typing import Any

import openturns as ot

from .from_openturns import DependentLevelError, is_openturns_distribution, openturns_space
from .pools import check_pool, is_list_of_points, listed_space
from .space import Space


def space_of(domain: Any, latin: str) -> Space:
    """Return the space of a domain, importing chaospy only if it is not one of OpenTURNS."""
    if is_openturns_distribution(domain):
        return openturns_space(domain, latin)
    from .from_chaospy import domain_space

    return domain_space(domain, latin)


def any_space(domain: Any) -> Space:
    """Return a space for runs of which no strata are asked. A sample stands for a pool."""
    if isinstance(domain, ot.Sample):
        return check_pool(domain, rows_are_points=True)
    if is_openturns_distribution(domain) and is_list_of_points(domain):
        return listed_space(domain)
    try:
        return space_of(domain, "independent")
    except DependentLevelError:
        return space_of(domain, "marginals")
