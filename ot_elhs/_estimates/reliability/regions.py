"""Where a formula of the surrogates holds or may hold, and a mixture from which to sample that."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._declarations.logic import Formula, branches
from ..._runtime.types import Floats
from ..._surrogates.chaos.polynomials import normal_scores
from ..._surrogates.subsets import LEAST_PROBABILITY, find_region
from .importance_sampling import Mixture
from .margins import Latent, chance_of, latents_of, margin_of, mean_margin
from .points import NormalSpace, Points

Predict = Callable[[Latent, Points], tuple[Floats, Floats, Floats]]
Regions = list[tuple[Floats, float]]  # The scores of some points in each, and its weight.
TRIAL = 2**12
_CHAINS, _FEWEST_CHAINS = 500, 200  # For all the ways to fail together, and for each.
_MOST_LEVELS = 12  # The rare levels that are searched on their own.
_INFEASIBLE = 1e7  # It is added to a margin where the inputs break a constraint.
_MOSTLY = 0.6  # The share of a region in which the means must agree, or theirs is sought too.
_LEAST_SHARE = 0.02  # Of the sample, for a way to fail that seems negligible.


def normal_of(latent: Latent, prediction: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of what a run would give."""
    return prediction[0], np.sqrt(np.square(prediction[1:]).sum(axis=0) + latent.noise**2)


def weigh(formula: Formula, points: Points, predict: Predict) -> tuple[dict[Any, Floats], Floats]:
    """Return each function's prediction at points, and the formula's chance."""
    found = {latent: np.array(predict(latent, points)) for latent in latents_of(formula)}
    normals = {latent: normal_of(latent, prediction) for latent, prediction in found.items()}
    return found, chance_of(formula, points, normals)


def draw_from(
    mixture: Mixture, normal: NormalSpace, size: int, rng: np.random.Generator
) -> tuple[Points, Floats]:
    """Return points and their weights. A mixture has no score of an input that is held."""
    scores, weights = mixture.draw(size, rng)
    points = normal.at(scores if normal.held is None else np.insert(scores, normal.held, 0, axis=0))
    return points, weights * points.are_feasible / normal.feasible_share


class Search:
    """`predict` gives a function's mean, its deviation, and that of an error that all points share.

    A rough search has a `share` of the usual chains, and gives up at the `least` probability.
    """

    def __init__(
        self,
        formula: Formula,
        normal: NormalSpace,
        predict: Predict,
        share: float = 1.0,
        least: float = LEAST_PROBABILITY,
    ) -> None:
        self.formula, self.normal, self._predict = formula, normal, predict
        self._share, self._least = share, least

    def _free(self, scores: Floats) -> Floats:
        return scores if self.normal.held is None else np.delete(scores, self.normal.held, axis=0)

    def _seek(
        self, branch: Formula, level: tuple[int, float, float] | None, rng: np.random.Generator
    ) -> Regions:
        """Find where a branch holds, with the functions' errors as more inputs; maybe at one level.

        If most of that is uncertain, also find where it holds by their means.
        """
        dimension, latents = self.normal.space.dimension, latents_of(branch)
        chains = max(_FEWEST_CHAINS, _CHAINS // len(branches(self.formula)) * (level is None))
        chains = int(chains * self._share)

        def at(scores: Floats) -> Points:
            scores = scores[:dimension].copy()
            if level is not None:
                scores[level[0]] = normal_scores(level[1] + level[2] * ndtr(scores[level[0]]))
            return self.normal.at(scores)

        def drawn_margin(scores: Floats) -> Floats:
            points, drawn = at(scores), {}
            for latent, error in zip(latents, scores[dimension:], strict=True):
                mean, deviation = normal_of(latent, np.array(self._predict(latent, points)))
                drawn[latent] = mean + deviation * error
            margin = margin_of(branch, points, lambda leaf: drawn[leaf.latent])
            return margin + _INFEASIBLE * ~points.are_feasible

        def sure_margin(scores: Floats) -> Floats:
            return mean_margin(branch, points := at(scores)) + _INFEASIBLE * ~points.are_feasible

        region, probability = find_region(
            drawn_margin, dimension + len(latents), chains, rng, self._least
        )
        found = [(region, probability)]
        if np.mean(sure_margin(region[:, :200]) < 0) < _MOSTLY:
            region, sure = find_region(sure_margin, dimension, chains, rng, self._least)
            found.append((region, max(sure, probability / 2)))
        scale = level[2] if level else 1
        return [(self._free(at(region).scores), p * scale) for region, p in found]

    def regions(self, rng: np.random.Generator) -> tuple[Regions, float]:
        """Return the regions, and very roughly their probability.

        Each way to fail is sought on its own, as is each rare level, to which no slope leads.
        """
        searches: list[Any] = [(way, None) for way in branches(self.formula)]
        searches += [(self.formula, level) for level in self.normal.rare_levels[:_MOST_LEVELS]]
        found = [region for way, level in searches for region in self._seek(way, level, rng)]
        total = sum(probability for _, probability in found) + 1e-300
        return [(region, p / total + _LEAST_SHARE) for region, p in found], total

    def mixture(self, rng: np.random.Generator) -> Mixture:
        """Return the one that is adapted to its own regions."""
        return self.adapted(self.regions(rng)[0], rng)

    def adapted(self, regions: Regions, rng: np.random.Generator) -> Mixture:
        """Return a mixture about some regions, and about where a trial sample from it then fails.

        The chains that found the regions are too few to have their shapes and shares right.
        """
        size = int(TRIAL * self._share)
        points, weights = draw_from(Mixture.around(regions, rng), self.normal, size, rng)
        odds = weights * weigh(self.formula, points, self._predict)[1]
        if odds.sum() > 0:
            rows = rng.choice(size, size // 2, p=odds / odds.sum())
            regions = [*regions, (self._free(points.scores[:, rows]), 1.5)]
        return Mixture.around(regions, rng)
