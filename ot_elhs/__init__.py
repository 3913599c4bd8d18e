"""Expand, reuse and optimise Latin hypercubes in OpenTURNS. For chaospy, see `ot_elhs.chaospy`."""

from ._designs.design import DesignWarning
from ._experiments.boslhs import BOSLHSExperiment, isBinningOptimal
from ._experiments.expanded import ExpandedLHSExperiment
from ._experiments.from_sample import LHSFromSampleExperiment
from ._experiments.grades import computeGrade, findBestAddedSize, predictGrades
from ._experiments.optimal import OptimalBaseExperiment
from ._experiments.planner import ReusePlan, planReuse
from ._experiments.result import DesignResult

__all__ = [
    "BOSLHSExperiment",
    "DesignResult",
    "DesignWarning",
    "ExpandedLHSExperiment",
    "LHSFromSampleExperiment",
    "OptimalBaseExperiment",
    "ReusePlan",
    "computeGrade",
    "findBestAddedSize",
    "isBinningOptimal",
    "planReuse",
    "predictGrades",
]
