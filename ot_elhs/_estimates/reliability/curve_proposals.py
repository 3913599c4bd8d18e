"""Whether a curve is known well enough, and the next runs if it is not."""

import numpy as np

from ... import _factors
from ..._runtime.types import Floats
from ..estimate import half_width
from ..statistics.classical import Bounds
from .assessment import CONFIRMED
from .crossings import index_of
from .curves import CurveAssessment, Stretch
from .exploration import HIDDEN
from .marks import FEWEST_WITNESSES, mark_of
from .nodes import Node
from .posterior import Posterior, stretched
from .proposals import aimed_batch, witness_batch


def is_narrow(curve: CurveAssessment, node: Node, bounds: Bounds, tolerance: float) -> bool:
    """Tell whether a node's interval is within the tolerance, or else plainly of no account."""
    value, lower, upper = bounds
    if curve.is_whole_curve:
        return half_width(bounds) <= tolerance * max(value, curve.sought) or upper <= curve.sought
    allowed = min(tolerance * value, (1 - value) / 2)  # A share of nearly 1 would allow anything.
    return half_width(bounds) < allowed or not (node.is_crossing or lower <= curve.sought < upper)


def wide_nodes(curve: CurveAssessment, tolerance: float) -> list[Node]:
    """Return the nodes at which the band is not narrow enough."""
    pairs = zip(curve.nodes, curve.band.T.tolist(), strict=True)
    return [node for node, bounds in pairs if not is_narrow(curve, node, bounds, tolerance)]


def unconfirmed(curve: CurveAssessment) -> list[Stretch]:
    """Return the stretches that witness runs have yet to bear out."""
    return [x for x in curve.stretches if not (x.assessment.is_far or x.assessment.is_confirmed)]


def are_crossings_assessed(curve: CurveAssessment) -> bool:
    """Tell whether each lies in a stretch. On a rough curve the search may have ended beside it."""
    if curve.is_whole_curve or curve.parameter.is_whole:
        return True
    return all(curve.owner(each.value)[1] for each in curve.crossings.found)


def _claimed(curve: CurveAssessment, node: Node) -> Bounds:
    """Return the band as it will be once runs have explored, if witness runs do not widen it."""
    if curve.owner(node.value)[1]:
        return node.bounds
    value, lower, upper = stretched(node.bounds, _factors.PROVISIONAL)
    return value, lower, upper + HIDDEN * curve.sought


def _witnesses(
    curve: CurveAssessment, size: int, tolerance: float, rng: np.random.Generator
) -> Floats:
    """Each stretch in turn gets a whole round, as a round is judged by the runs before it."""
    owners = [curve.owner(node.value)[0].value for node in wide_nodes(curve, tolerance)]
    owners += [each.value for each in unconfirmed(curve)]
    wanted = [x.assessment for x in curve.stretches if x.value in owners or not owners]
    wanted.sort(key=lambda each: (each.witnesses >= FEWEST_WITNESSES) * each.witnesses)
    wanted = wanted[: max(1, size // FEWEST_WITNESSES)]
    sizes = np.diff(np.linspace(0, size, len(wanted) + 1).round().astype(int)).tolist()
    pairs = zip(wanted, sizes, strict=True)
    return np.hstack([witness_batch(each, count, tolerance, rng) for each, count in pairs])


def _probes(curve: CurveAssessment, most: int, rng: np.random.Generator) -> Floats:
    """Return points in the parameter's gaps: failures elsewhere, but no rarer than need be."""
    values, posterior = curve.gaps[:most], curve.stretches[0].assessment.posterior()
    odds = posterior.weights * (posterior.chances + 1e-30)
    points = posterior.points.take(rng.choice(len(odds), len(values), p=odds / odds.sum()))
    normal, reach = posterior.normal, float(index_of(curve.sought))
    if normal.pool is None and not normal.is_constrained and values:
        centre = points.scores.mean(axis=1, keepdims=True) * normal.is_varying[:, None]
        points = normal.at(
            points.scores - centre * max(0, 1 - reach / (np.linalg.norm(centre) + 1e-9))
        )
    found = points.values.copy()
    found[curve.parameter.variable], peaks = values, curve.across_peaks[:, :most]
    found[:, : peaks.shape[1]] = peaks
    return found


def propose_for_curve(
    curve: CurveAssessment, size: int, tolerance: float, rng: np.random.Generator
) -> tuple[Floats, str]:
    """Return new points and, once the surrogates claim every node, the mark of witness runs."""
    doubts = [
        x.posterior for x in curve.nodes if not is_narrow(curve, x, _claimed(curve, x), tolerance)
    ]
    near = [each.assessment for each in curve.stretches if not each.assessment.is_far]
    unready = [each for each in near if not each.is_ready(CONFIRMED)]
    is_ready = near and curve.is_searched and not (doubts or unready)
    if is_ready and (points := _witnesses(curve, size, tolerance, rng)).size:
        return points, mark_of(curve.whole.system, curve.subject)
    assessments = [each.assessment for each in curve.stretches]
    parts = [*dict.fromkeys(doubts or [each.posterior() for each in unready or assessments])]
    sizes = np.maximum([np.mean(each.weights * each.chances) for each in parts], curve.sought)
    posterior = Posterior.mixed(parts, curve.sought / sizes / len(parts))
    probes = _probes(curve, -(-size // (3 if doubts else 2 if unready else 1)), rng)
    left = size - probes.shape[1]
    for end in curve.unexplored_ends.values():
        most = left // 2 if doubts or unready else left
        probes = np.hstack([probes, end.exploration.propose(most)])
        left = size - probes.shape[1]
    if left:
        probes = np.hstack([probes, aimed_batch(unready or assessments, posterior, left, rng)])
    return probes, ""
