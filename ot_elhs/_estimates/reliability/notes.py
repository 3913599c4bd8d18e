"""What must be said beside the probability of an event, or of one of its limits."""

from collections.abc import Iterator

from ..._declarations.logic import Formula
from ..._runtime.spelling import listed
from ..notes import Kind, Note
from ..statistics.classical import Bounds
from .assessment import NEGLIGIBLE, Assessment

_FEW_POINTS = 400  # A count that is smaller is itself uncertain by a tenth.


def _of_crashes(assessment: Assessment, crashes: Bounds) -> Note:
    system, event = assessment.system, assessment.bounds()[0]
    counts = system.is_crashed.sum(), system.runs.size
    if crashes[2] < NEGLIGIBLE * event:
        return Kind.RARE_CRASHES.of(*counts)
    ratio = crashes[0] / event if event else 0
    beside = f", {float(f'{ratio:.2g}'):,.10g} times that of the event"
    return Kind.LIKELY_CRASHES.of(*counts, *crashes, beside if 0.01 < ratio < 1e6 else "")


def notes_on(assessment: Assessment, part: Formula) -> Iterator[Note]:
    """Yield the notes on a part of the condition."""
    system = assessment.system
    if reasons := assessment.reasons:
        yield Kind.PROVISIONAL.of(", and ".join(reasons))
    if part != system.condition.formula and not system.truths(part).any():
        yield Kind.UNMET_LIMIT.of()
    if (pool := system.normal.pool) is not None:
        count = round(assessment.posterior(part).bounds[0] * pool.size)
        if count < _FEW_POINTS and system.normal.quadrature.weights is None:
            yield Kind.FEW_POINTS.of(count, pool.size)
    if crashes := assessment.undeclared_crashes:
        yield _of_crashes(assessment, crashes)
    if kinked := assessment.kinked:
        yield Kind.KINKS.of(listed(kinked))
    elif assessment.validation.is_contradicting.any() and len(system.comparisons) == 1:
        yield Kind.MAYBE_KINKS.of()
