"""Tie declared inputs together: by rank correlations, and by the region that constraints leave."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.deferred import special
from .._runtime.spelling import fold, listed
from .._runtime.types import Flags, Floats
from .._spaces.correlations import check_possible, correlate
from .._spaces.dependent import Dependent
from .._spaces.hosts.domains import any_space, describe_marginals
from .._spaces.maps import Levels
from .._spaces.pools import drawn_space
from .._spaces.regions import draw_region
from .._spaces.space import Space
from .._spaces.validation.names import find_names
from .constraints import Constraint
from .grammar import UsageError
from .inputs import Input, parse_input
from .reading import Declarations

Targets = dict[tuple[int, int], float]  # Rank correlations, by pair of variables.
_DRAWN = 2**15
_CHOICE = 10  # Candidates for each run. Finished runs need them only up to a pool of `_AMPLE`.
_AMPLE = 2**18
_MOST_VALUES = 2**25  # Choosing from a pool takes about a hundred bytes for each of its values.
AVERAGED = 4 * _DRAWN  # The feasible points over which an estimate is taken.


def free_space(inputs: Sequence[Input]) -> Space:
    """Return the space of the inputs, with nothing to tie them."""
    space = Space.independent([each.mapping for each in inputs], [each.name for each in inputs])
    space.labels = {j: each.labels for j, each in enumerate(inputs) if each.words}
    space.specs = {j: each.spec for j, each in enumerate(inputs)}
    others = {j: each.other_scale for j, each in enumerate(inputs) if each.other_scale}
    space.other_scales = {j: (x, parse_input(f"x={x}").mapping) for j, x in others.items()}
    return space


def holds(constraint: Constraint, inputs: Sequence[Input], points: Floats) -> Flags:
    """Tell which points meet a constraint."""
    values = {each.name: row for each, row in zip(inputs, points, strict=True)}
    try:
        return constraint.holds(values, {each.name: each.words for each in inputs if each.words})
    except ValueError as error:
        raise UsageError(f"the constraint {constraint.text!r}: {error}") from None


def is_feasible(declared: Declarations, points: Floats) -> Flags:
    """Tell which points meet every constraint."""
    tests = [holds(constraint, declared.inputs, points) for constraint in declared.constraints]
    return np.all([np.ones(points.shape[1], bool), *tests], axis=0)


def declared_targets(declared: Declarations, space: Space) -> Targets:
    """Return the correlations that are declared by their values."""
    targets: Targets = {}
    for *pair, value in declared.correlations:
        label = f"the correlation of {' and '.join(pair)}"
        if not (found := find_names(space.names, pair)):
            raise UsageError(f"{label}: the inputs are {listed(space.names, 30)}.")
        if not set(found) <= set(space.varying):
            raise UsageError(f"{label}: one of them is a constant.")
        if any(j in parts for j in found for parts in declared.fractions):
            raise UsageError(f"{label}: fractions have their own correlations, and take no more.")
        if targets.setdefault((min(found), max(found)), value) != value:
            raise UsageError(f"{label} is declared twice.")
    return targets


def tie(space: Space, declared: Declarations, targets: Targets) -> None:
    """Give a space the copula that has these correlations."""
    wanted = np.eye(space.dimension)
    for (one, other), value in targets.items():
        wanted[one, other] = wanted[other, one] = value
    check_possible(wanted, space.names)
    # What is kept from the runs includes the effect of the constraints.
    is_cut = declared.keeps_correlations and declared.constraints
    condition = (lambda points: is_feasible(declared, points)) if is_cut else None
    has_levels = any(j in space.discrete for pair in targets for j in pair)
    draw = (lambda: draw_region(space, condition, 2**13)) if has_levels or condition else None
    correlate(space, wanted, draw)
    space.copula = space.copula or declared.copula


def count_candidates(old: int, added: int, dimension: int) -> int:
    """Return the number of feasible points to choose from, or refuse a design of too many."""
    wanted = max(_DRAWN, min(_CHOICE * (old + added), max(_AMPLE, old * 3 // 2 + _CHOICE * added)))
    if wanted > (most := max(_DRAWN, _MOST_VALUES // (dimension + 1))):
        raise ValueError(
            f"Under a constraint, at most {max(0, (most - old * 3 // 2) // _CHOICE):,} points can "
            f"be added here, not {added:,}: each is chosen from {_CHOICE} candidates. Add fewer."
        )
    return wanted


def _fractions(parameters: list[float]) -> Dependent:
    """Return a map that only draws: gamma variables over their sum have Dirichlet's law."""

    def draw(unit: Floats) -> Floats:
        gammas = special.gammaincinv(np.array(parameters)[:, None], unit) + 1e-300
        return gammas / gammas.sum(axis=0)

    return Dependent(np.zeros((len(parameters), 1)), np.ones((len(parameters), 1)), np.copy, draw)


def region_space(space: Space, declared: Declarations, size: int) -> Space:
    """Return the space of `size` points that stand for the feasible region."""
    parts = {j for shares in declared.fractions for j in shares}
    groups = [group for group in space.groups if group[0][0] not in parts]
    groups += [([*shares], _fractions([*shares.values()])) for shares in declared.fractions]
    whole = Space(space.names, groups)
    whole.copula = space.copula
    points = draw_region(whole, lambda points: is_feasible(declared, points), size)
    ties = [[*fractions] for fractions in declared.fractions] + [
        [space.names.index(name) for name in constraint.inputs_among(space.names)]
        for constraint in declared.constraints
    ]
    region = drawn_space(points, space.names, ties)
    region.labels, region.whole, region.specs = space.labels, space, space.specs
    region.is_feasible, region.is_flat = partial(is_feasible, declared), bool(declared.fractions)
    return region


def declared_space(declared: Declarations) -> Space:
    """Return the space over which answers are taken."""
    if declared.domain is not None:
        return any_space(declared.domain)
    space = free_space(declared.inputs)
    tie(space, declared, declared_targets(declared, space))
    return region_space(space, declared, AVERAGED) if declared.is_region else space


def declarations_of(domain: Any) -> Declarations:
    """Return those of a distribution of either library, or of a pool."""
    space = any_space(domain)
    pairs = enumerate(zip(space.names, describe_marginals(domain, space), strict=True))
    return Declarations(
        [Input(*pair, space.maps[j], is_foreign=True) for j, pair in pairs], domain=domain
    )


def in_order_of(old: Declarations, new: Declarations) -> Declarations:
    """Return how the inputs were drawn: as `old` declares them, or else as `new` does."""
    inputs = list(new.inputs)
    places = find_names(*([each.name for each in x.inputs] for x in (new, old))) or []
    for place, earlier in zip(places, old.inputs, strict=True):
        inputs[place] = replace(earlier, name=inputs[place].name)
    fractions = [{places[j]: part for j, part in parts.items()} for parts in old.fractions]
    return replace(old, inputs=inputs, fractions=fractions)


def revised(old: Declarations, new: Declarations, *, is_whole: bool = False) -> Declarations:
    """Return `new` in the order of `old`. If it leaves out some inputs, the rest stays.

    It leaves out none if its pool `is_whole`.
    """
    names = [each.name for each in old.inputs]
    if (places := find_names(names, [each.name for each in new.inputs])) is None:
        raise UsageError(f"The runs were drawn for {listed(names, 30)}. Declare no other input.")
    inputs = list(old.inputs)
    for place, each in zip(places, new.inputs, strict=True):
        inputs[place] = _recoded(replace(each, name=names[place]), inputs[place])
    fractions = [{places[j]: part for j, part in parts.items()} for parts in new.fractions]
    found = replace(new, inputs=inputs, fractions=fractions)
    if is_whole or len(places) == len(names):
        return found
    # A copula that the declarations do not hold has no correlations to revise.
    copula = any_space(old.domain).copula if old.inputs[0].is_foreign else None
    is_tied = isinstance(old.domain, ot.Sample) or bool(old.pool and (places or new.pool))
    is_tied |= any(isinstance(each.mapping, Dependent) for each in old.inputs)
    is_tied |= any(parts.keys() & {*places} for parts in old.fractions)
    if is_tied or (copula and (new.correlations or new.keeps_correlations)):
        raise UsageError("These inputs depend on one another, so declare all of them anew.")
    pairs = {frozenset(map(fold, tie[:2])): tie for tie in old.correlations + new.correlations}
    rules = {rule.text: rule for rule in old.constraints + new.constraints}
    return replace(
        found,
        correlations=[*pairs.values()],
        keeps_correlations=old.keeps_correlations or new.keeps_correlations,
        constraints=[*rules.values()],
        fractions=old.fractions + fractions,
        pool=new.pool or old.pool,
        weights=new.weights if new.pool else old.weights,
        copula=copula,
    )


def _recoded(new: Input, old: Input) -> Input:
    """Give the words of a category the values that they have in an older declaration."""
    if not (new.words or old.words):
        return new
    mapping: Any = new.mapping
    words = [fold(new.labels[level]) for level in mapping.levels] if new.words else []
    if not words or not {*words} <= old.words.keys():
        raise ValueError(
            f"{new.name} has levels that the runs were not drawn from, so no weights can stand for "
            "them. Keep the runs that fit and add new ones, with rebuild."
        )
    values = np.array([old.words[word] for word in words])
    cumulative = np.cumsum(mapping.weights[np.argsort(values)])
    levels = Levels(np.sort(values), cumulative / cumulative[-1], is_listed=True)
    return replace(new, mapping=levels, labels=old.labels)
