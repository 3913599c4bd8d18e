"""Expand, reuse and optimise Latin hypercubes in OpenTURNS. For chaospy, see `ot_elhs.chaospy`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

# Names load on first use: OpenTURNS does not import NumPy, and that alone would cost 0.1 s or more.
_MODULES = {
    "_designs.design": ["DesignWarning"],
    "_experiments.boslhs": ["BOSLHSExperiment", "isBinningOptimal"],
    "_experiments.expanded": ["ExpandedLHSExperiment"],
    "_experiments.from_sample": ["LHSFromSampleExperiment"],
    "_experiments.grades": ["computeGrade", "findBestAddedSize", "predictGrades"],
    "_experiments.optimal": ["OptimalBaseExperiment"],
    "_experiments.planner": ["ReusePlan", "planReuse"],
    "_experiments.result": ["DesignResult"],
    "_studies.sequential": ["SequentialLHSAlgorithm"],
    "_studies.sobol": ["ExpandedSobolExperiment", "SobolDesignResult"],
    "_studies.stopping": ["ChaosQ2Criterion", "StableMeanCriterion"],
    "_studies.study_result": ["SequentialResult"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
