"""Hand a fitted chaos to OpenTURNS. Pickles of its results name the classes of this module."""

from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from ..._runtime.deferred import special
from ..._runtime.types import Floats, Integers
from ..._spaces.hosts.domains import space_of
from ..._spaces.hosts.from_openturns import is_openturns_distribution, to_sample
from ..._spaces.space import Space
from ..._surrogates.chaos.polynomials import Basis, Family, exponential, logarithm, normal_scores
from ..._surrogates.chaos.terms import ChaosExpansion, merge_terms
from .enumeration import enumerate_terms


class _Transformation(ot.OpenTURNSPythonFunction):
    """Maps inputs to features, or back. It holds the user's domain, which pickles."""

    ranked: tuple[tuple[int, Floats], ...] = ()  # Variables, with their levels.
    logged: tuple[tuple[int, float, float], ...] = ()  # Variables, their poles and least distances.

    def __init__(self, domain: Any, basis: Basis, is_inverse: bool) -> None:
        super().__init__(len(families := basis.families), len(families))
        self.domain, self.is_inverse = domain, is_inverse
        self.scored = np.array([[family.kind == "score"] for family in families])
        self.ranked = tuple((j, f.levels) for j, f in enumerate(families) if f.levels is not None)
        self.logged = tuple((j, f.pole, f.least) for j, f in enumerate(families) if f.kind == "log")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_space"}

    @cached_property
    def _space(self) -> Space:
        return space_of(self.domain, "independent")

    def _exec_sample(self, sample: Any) -> Floats:
        given = np.array(sample).T
        if self.is_inverse:
            mapped = np.where(self.scored, self._space.values(special.ndtr(given)), given)
        else:
            mapped = np.where(self.scored, normal_scores(self._space.middles(given)), given)
        for variable, levels in self.ranked:
            ranks = np.arange(len(levels) * 1.0)
            start, end = (ranks, levels) if self.is_inverse else (levels, ranks)
            mapped[variable] = np.interp(given[variable], start, end)
        for variable, pole, least in self.logged:
            row = given[variable]
            mapped[variable] = (
                pole + exponential(row, least) if self.is_inverse else logarithm(row - pole, least)
            )
        return mapped.T

    def _exec(self, point: Any) -> Floats:
        return self._exec_sample([list(point)])[0]


def _transformations(basis: Basis, domain: Any) -> tuple[ot.Function, ot.Function]:
    """Return the map from the inputs to the features, and its inverse."""
    centres, scales = np.array([(f.centre, f.scale) for f in basis.families]).T.copy()
    forward = ot.LinearFunction(centres, 0 * centres, ot.Matrix(np.diag(1 / scales)))
    inverse = ot.LinearFunction(0 * centres, centres, ot.Matrix(np.diag(scales)))
    if any(family.kind != "value" for family in basis.families):
        forward = ot.ComposedFunction(forward, ot.Function(_Transformation(domain, basis, False)))
        inverse = ot.ComposedFunction(ot.Function(_Transformation(domain, basis, True)), inverse)
    return forward, inverse


def _measure(family: Family, is_discrete: bool) -> ot.Distribution:
    """Return the distribution of a feature, as nearly as a product of families takes it."""
    if family.is_uniform:
        return ot.Uniform(-(3**0.5), 3**0.5)
    if is_discrete:  # A discrete measure is refused, so the nodes of its Gauss rule get a width.
        last = family.evaluate(family.nodes)[-1]
        centres = np.append(family.steps[:, 0], family.weights @ (family.nodes * last**2))
        nodes, vectors = np.linalg.eigh(np.diag(centres) + np.diag(family.steps[:, 1], -1))
        return ot.Mixture([ot.Uniform(node - 1e-9, node + 1e-9) for node in nodes], vectors[0] ** 2)
    below = np.cumsum(family.weights) - family.weights / 2
    ticks, places = np.unique(family.nodes[::16].round(9), return_index=True)
    shares = np.diff(below[::16][places])
    return ot.Mixture(list(map(ot.Uniform, ticks[:-1], ticks[1:])), np.maximum(shares, 1e-15))


def _factory(family: Family, is_discrete: bool) -> ot.OrthogonalUniVariatePolynomialFamily:
    if family.is_normal or not len(family.steps):
        return ot.HermiteFactory()
    factory = getattr(ot, "UniVariateDistributionPolynomialFactory", None)  # From OpenTURNS 1.28.
    return (factory or ot.StandardDistributionPolynomialFactory)(
        ot.AdaptiveStieltjesAlgorithm(_measure(family, is_discrete))
    )


def _functions(basis: Basis, degrees: Integers) -> list[ot.Function]:
    """Return the terms, made from the very recurrences with which they were fitted."""
    factors = []
    for family in basis.families:
        centres, scales = family.steps.T
        columns = 1 / scales, -centres / scales, -np.r_[0, scales][:-1] / scales
        steps = np.column_stack(columns).tolist()
        orthonormal = (ot.OrthogonalUniVariatePolynomial(steps[: k + 1]) for k in range(len(steps)))
        factors.append([ot.UniVariatePolynomial([1.0]), *map(ot.UniVariatePolynomial, orthonormal)])
    functions = []
    for row in degrees.tolist():
        product = ot.PolynomialCollection()
        for polynomials, degree in zip(factors, row, strict=True):
            product.add(polynomials[degree])
        functions.append(ot.Function(ot.ProductPolynomialEvaluation(product)))
    return functions


def _distribution(basis: Basis, domain: Any) -> ot.Distribution:
    if is_openturns_distribution(domain):
        return ot.Distribution(domain)
    if hasattr(domain, "fwd"):
        return ot.Distribution(_Foreign(domain))
    ends = [
        basis.space.maps[j].values(np.array([[0.0, 1.0]]))[0] for j in range(len(basis.families))
    ]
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

    def getMean(self) -> Floats:
        return self.domain.mom(np.eye(len(self.domain), dtype=int)).ravel()

    def computeCDF(self, point: Any) -> float:
        return float(np.prod(self.domain.cdf(np.array(point))))

    def getSample(self, size: int) -> Floats:
        unit = np.array(ot.RandomGenerator.Generate(size * len(self.domain)))
        return self.domain.inv(unit.reshape(-1, size)).T

    def getRealization(self) -> Floats:
        return self.getSample(1)[0]


class _Result(ot.FunctionalChaosResult):
    """OpenTURNS would condition by a transformation of its own, which is not that of the fit."""

    def getMarginal(self, *indices: Any) -> "_Result":
        return _Result(super().getMarginal(*indices))

    def getConditionalExpectation(self, conditioningIndices: Any) -> "_Result":
        kept, dimension = list(conditioningIndices), self.getDistribution().getDimension()
        if not ot.Indices(kept).check(dimension) or not kept:
            raise ValueError(f"Give different inputs, counted from 0 to {dimension - 1}.")
        if not self.getDistribution().hasIndependentCopula():
            raise TypeError("The conditional expectation of a chaos needs independent inputs.")
        basis, rest = self.getOrthogonalBasis(), [j for j in range(dimension) if j not in kept]
        degrees = np.array([basis.getEnumerateFunction()(rank) for rank in self.getIndices()])
        rows = np.flatnonzero(~degrees[:, rest].any(axis=1)).tolist()
        enumeration, ranks = enumerate_terms(degrees[np.ix_(rows, kept)], np.ones(len(rows)))
        families = basis.getImplementation().getPolynomialFamilyCollection()
        run = self.getInputSample()[0]

        def among_kept(function: ot.Function, others: Any) -> ot.Function:
            spread = ot.Matrix(np.eye(dimension)[:, kept])
            start = np.where(np.isin(range(dimension), kept), 0, others)
            return ot.ComposedFunction(function, ot.LinearFunction([0] * len(kept), start, spread))

        forward, terms = self.getTransformation(), self.getReducedBasis()
        return _assemble(
            self.getInputSample().getMarginal(kept),
            self.getOutputSample(),
            self.getDistribution().getMarginal(kept),
            among_kept(forward, run).getMarginal(kept),
            among_kept(self.getInverseTransformation(), forward(run)).getMarginal(kept),
            ot.OrthogonalProductPolynomialFactory([families[j] for j in kept], enumeration),
            ot.Indices(ranks),
            self.getCoefficients().select(rows),
            [among_kept(terms[row], forward(run)) for row in rows],
        )


def _assemble(inputs: ot.Sample, outputs: ot.Sample, *parts: Any) -> _Result:
    result = _Result(inputs, outputs, *parts)
    model = result.getMetaModel()
    model.setDescription([*inputs.getDescription(), *outputs.getDescription()])
    result.setMetaModel(model)
    result.setInvolvesModelSelection(True)  # Validation must not then reuse the runs of the fit.
    result.setIsLeastSquares(False)
    return result


def as_openturns(
    expansions: list[ChaosExpansion], inputs: ot.Sample, outputs: ot.Sample, domain: Any
) -> ot.FunctionalChaosResult:
    """Return the chaoses of some outputs in one result, less any term that it cannot number."""
    basis = expansions[0].basis
    terms, coefficients = merge_terms(expansions)
    degrees = basis.spell_out(terms)
    shares = np.abs(coefficients) * degrees.any(axis=1)
    shares /= shares.max(axis=1, keepdims=True, initial=1e-300)
    enumeration, ranks = enumerate_terms(degrees, np.square(shares).sum(axis=0))
    rows = [row for row in np.argsort(ranks) if ranks[row] >= 0]
    factories = [_factory(f, j not in basis.space.continuous) for j, f in enumerate(basis.families)]
    return _assemble(
        inputs,
        outputs,
        _distribution(basis, domain),
        *_transformations(basis, domain),
        ot.OrthogonalProductPolynomialFactory(factories, enumeration),
        ot.Indices([ranks[row] for row in rows]),
        to_sample(coefficients[:, rows]),
        _functions(basis, degrees[rows]),
    )
