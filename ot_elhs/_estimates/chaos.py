"""Hand a fitted chaos to OpenTURNS."""

from typing import Any

import numpy as np
import openturns as ot

from .._runtime.types import Floats
from .._spaces.domains import space_of
from .._spaces.from_openturns import is_openturns_distribution, to_sample
from .polynomials import Basis, Family, normal_scores
from .surrogate import Fitter

_MOST_COEFFICIENTS = 10**7


class _Transformation(ot.OpenTURNSPythonFunction):
    """Maps the inputs to the features or back. It holds the user's domain, so it can be pickled."""

    def __init__(self, domain: Any, scored: list[bool], is_inverse: bool) -> None:
        super().__init__(len(scored), len(scored))
        self.domain, self.scored, self.is_inverse = domain, np.array(scored)[:, None], is_inverse

    def _exec_sample(self, sample: Any) -> Floats:
        from scipy.special import ndtr

        space, given = space_of(self.domain, "independent"), np.array(sample).T
        if not self.is_inverse:
            cells = space.intervals(given)
            mapped = normal_scores((cells.lower + cells.upper) / 2)
        else:
            mapped = np.empty(given.shape)
            for variables, mapping in space.groups:
                mapped[variables] = mapping.values(ndtr(np.clip(given[variables], -7, 7)))
        return np.where(self.scored, mapped, given).T

    def _exec(self, point: Any) -> Floats:
        return self._exec_sample([list(point)])[0]


def _factory(family: Family) -> ot.OrthogonalUniVariatePolynomialFamily:
    """Return the same polynomials, from the Gauss rule that their recurrence defines."""
    if family.is_score or not len(family.steps):
        return ot.HermiteFactory()
    last = family.evaluate(family.nodes)[-1]
    centres = np.append(family.steps[:, 0], family.weights @ (family.nodes * last**2))
    nodes, vectors = np.linalg.eigh(np.diag(centres) + np.diag(family.steps[:, 1], -1))
    nodes = (nodes - centres[0]) / family.steps[0, 1]
    # A product of families refuses a discrete measure, so each node is given a slight width.
    rule = ot.Mixture([ot.Uniform(node - 1e-6, node + 1e-6) for node in nodes], vectors[0] ** 2)
    factory = getattr(ot, "UniVariateDistributionPolynomialFactory", None)  # From OpenTURNS 1.28.
    return (factory or ot.StandardDistributionPolynomialFactory)(
        ot.AdaptiveStieltjesAlgorithm(rule)
    )


def _transformations(basis: Basis, domain: Any) -> tuple[ot.Function, ot.Function]:
    """Return the map to the variables of `_factory`, which are standardised, and its inverse."""
    scored, zero = [family.is_score for family in basis.families], np.zeros(len(basis.families))
    centres, scales = np.array(
        [
            (0, 1) if f.is_score else f.steps[0] if len(f.steps) else (f.nodes[0], 1)
            for f in basis.families
        ],
        float,
    ).T.copy()
    forward = ot.LinearFunction(centres, zero, ot.Matrix(np.diag(1 / scales)))
    inverse = ot.LinearFunction(zero, centres, ot.Matrix(np.diag(scales)))
    if any(scored):
        forward = ot.ComposedFunction(forward, ot.Function(_Transformation(domain, scored, False)))
        inverse = ot.ComposedFunction(ot.Function(_Transformation(domain, scored, True)), inverse)
    return forward, inverse


def _distribution(basis: Basis, domain: Any) -> ot.Distribution:
    if is_openturns_distribution(domain):
        return ot.Distribution(domain)
    if hasattr(domain, "fwd"):
        return ot.Distribution(_Foreign(domain))
    ends = [basis.maps[j].values(np.array([[0.0, 1.0]]))[0] for j in range(len(basis.families))]
    return ot.JointDistribution([ot.Uniform(a, b) if a < b else ot.Dirac(a) for a, b in ends])


class _Foreign(ot.PythonDistribution):
    """A distribution of chaospy, as far as a chaos result needs one."""

    def __init__(self, domain: Any) -> None:
        super().__init__(len(domain))
        self.domain = domain

    def getRange(self) -> ot.Interval:
        return ot.Interval(self.domain.lower, self.domain.upper)

    def hasIndependentCopula(self) -> bool:
        return not self.domain.stochastic_dependent

    def computeCDF(self, point: Any) -> float:
        return float(np.prod(self.domain.cdf(np.array(point))))

    def getSample(self, size: int) -> Floats:
        unit = np.array(ot.RandomGenerator.Generate(size * len(self.domain)))
        return self.domain.inv(unit.reshape(-1, size)).T

    def getRealization(self) -> Floats:
        return self.getSample(1)[0]


def chaos_result(
    fitter: Fitter, points: Floats, outputs: Floats, names: list[str], domain: Any
) -> ot.FunctionalChaosResult:
    """Fit each output, and return all in one result."""
    basis, copula = fitter.basis, fitter.basis.space.copula
    if basis.space.pool is not None or (
        copula and set(copula.variables) & set(basis.space.discrete)
    ):
        raise ValueError("A chaos needs independent inputs, or dependent ones that are continuous.")
    if copula is not None:
        basis = Basis(space_of(domain, "independent"), basis.seed)
        fitter = Fitter(basis, points)
    expansions = [fitter.expand(y) for y in outputs]
    terms, places = np.unique(np.vstack([e.terms for e in expansions]), axis=0, return_inverse=True)
    if len(terms) * len(outputs) > _MOST_COEFFICIENTS:
        raise ValueError("The outputs have too many terms for one result. Give each as marginal.")
    coefficients = np.zeros((len(outputs), len(terms)))
    owners = np.repeat(np.arange(len(outputs)), [len(e.terms) for e in expansions])
    coefficients[owners, places.ravel()] = np.concatenate([e.coefficients for e in expansions])
    degrees = np.zeros(
        (len(terms), len(points) + 1), int
    )  # The constant's goes in the last column.
    np.put_along_axis(degrees, basis.variables[terms], basis.degrees[terms], axis=1)
    product = ot.OrthogonalProductPolynomialFactory([_factory(f) for f in basis.families])
    ranks = [product.getEnumerateFunction().inverse(row[:-1].tolist()) for row in degrees]
    result = ot.FunctionalChaosResult(
        *(to_sample(points, basis.space.names), to_sample(outputs, names)),
        *(
            _distribution(basis, domain),
            *_transformations(basis, domain),
            product,
            ot.Indices(ranks),
        ),
        *(to_sample(coefficients), [product.build(rank) for rank in ranks]),
    )
    model = result.getMetaModel()
    model.setDescription([*basis.space.names, *names])
    result.setMetaModel(model)
    return result
