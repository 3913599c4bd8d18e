"""Expand, reuse and optimise Latin hypercubes in OpenTURNS. For chaospy, see `ot_elhs.chaospy`."""

from ._designs.design import DesignWarning
from ._experiments.boslhs import BOSLHSExperiment, isBinningOptimal
from ._experiments.expanded import ExpandedLHSExperiment
from ._experiments.from_sample import LHSFromSampleExperiment
from ._experiments.grades import computeGrade, findBestAddedSize, predictGrades
from ._experiments.optimal import OptimalBaseExperiment
from ._experiments.planner import ReusePlan, planReuse
from ._experiments.result import DesignResult
from ._studies.sequential import SequentialLHSAlgorithm
from ._studies.sobol import ExpandedSobolExperiment, SobolDesignResult
from ._studies.stopping import ChaosQ2Criterion, StableMeanCriterion
from ._studies.study_result import SequentialResult

__all__ = [
    "BOSLHSExperiment",
    "ChaosQ2Criterion",
    "DesignResult",
    "DesignWarning",
    "ExpandedLHSExperiment",
    "ExpandedSobolExperiment",
    "LHSFromSampleExperiment",
    "OptimalBaseExperiment",
    "ReusePlan",
    "SequentialLHSAlgorithm",
    "SequentialResult",
    "SobolDesignResult",
    "StableMeanCriterion",
    "computeGrade",
    "findBestAddedSize",
    "isBinningOptimal",
    "planReuse",
    "predictGrades",
]
