"""A product of one factor for each input, whose parts are known exactly.

Many models are nearly such a product. Their variance then rests on the few points at which several
factors are large, and sampling knows it poorly. The product serves as a control variate.
"""

import numpy as np

from ..._runtime.types import Flags, Floats
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.output_model import Surrogate

_PROBES = 2**12
_MISFIT = 0.05  # Of the variance: a product that leaves more would add noise.
_FAR_MASS = 1e-7  # Of a tail. So far out the surrogate is a guess, and is held.
_UNSEEN = 3  # A product whose variance is so many times what the probes see has run wild.


class Product:
    """The product that equals a surrogate along each axis through the inputs' medians.

    It leaves a share `rest` of the variance.
    """

    def __init__(self, data: FittedRuns, surrogate: Surrogate) -> None:
        families = data.basis.families
        masses = [np.cumsum(family.weights) for family in families]
        pairs = list(zip(families, masses, strict=True))
        centre = np.array([family.nodes[mass.searchsorted(0.5)] for family, mass in pairs])[:, None]
        self.middle, self.factors, moments = float(surrogate.predict(centre)[0]), [], []
        for j, (family, mass) in enumerate(pairs):
            first, last = mass.searchsorted([_FAR_MASS, 1 - _FAR_MASS])
            points = centre.repeat(len(nodes := family.nodes[first : last + 1]), axis=1)
            points[j] = nodes
            self.factors.append((nodes, surrogate.predict(points) / self.middle))
            factor = np.interp(family.nodes, *self.factors[-1])
            moments.append([family.weights @ factor, family.weights @ factor**2])
        self.means, self.squares = np.array(moments).T
        self.cost, self.rest = len(families), 1.0

    def predict(self, features: Floats) -> Floats:
        """Return its values."""
        pairs = zip(features, self.factors, strict=True)
        return self.middle * np.prod([np.interp(row, *factor) for row, factor in pairs], axis=0)

    def closed(self, inputs: Flags) -> float:
        """Return the variance of its mean given some inputs."""
        given = np.where(inputs, self.squares, self.means**2).prod()
        return float(self.middle**2 * (given - np.prod(self.means**2)))


def find_product(data: FittedRuns, surrogate: Surrogate) -> Product | None:
    """Return a product that is close to the surrogate, if independent inputs have tails."""
    quadrature = data.quadrature
    if not any(family.has_tail for family in data.basis.families):
        return None
    probes = quadrature.points[:, quadrature.thinned(_PROBES)]
    values = surrogate.predict(probes)
    with np.errstate(all="ignore"):
        product = Product(data, surrogate)
        product.rest = float(np.var(values - product.predict(probes)) / values.var())
        is_tame = product.closed(np.ones(len(probes), bool)) < _UNSEEN * values.var()
    return product if product.rest < _MISFIT and is_tame else None
