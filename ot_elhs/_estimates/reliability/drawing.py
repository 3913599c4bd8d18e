"""The runs and the limit state, in the two inputs that matter the most."""

import numpy as np
import openturns as ot

from ..._plots.limits import draw_limit_state
from .assessment import Assessment
from .design_points import importance_factors

_DRAWN = 400  # Points that show the limit state.


def draw_limits(assessment: Assessment) -> ot.Graph:
    """Draw them. With one input, the order of the runs takes the place of a second."""
    system, runs = assessment.system, assessment.system.runs
    ranked = np.argsort(-np.nan_to_num(importance_factors(assessment.posterior())), kind="stable")
    shown = sorted(ranked[:2].tolist())
    edge, points = assessment.limit_state(_DRAWN)[shown], runs.points[shown]
    names = [runs.space.names[j] for j in shown]
    if len(shown) == 1:
        points, names = np.vstack([points, np.arange(runs.size)]), [*names, "run"]
        edge = np.vstack([edge, np.linspace(0, runs.size, edge.shape[1])])
    is_met = system.is_met & ~system.is_crashed
    return draw_limit_state(points, is_met, system.is_crashed, edge, names, system.condition.name)
