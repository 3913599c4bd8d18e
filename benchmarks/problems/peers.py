"""The problems of otbenchmark, which must be installed with --no-deps: it asks for NumPy 1."""

import openturns as ot


def otbenchmark():
    """Import it, under the names that it knew OpenTURNS by."""
    ot.ComposedDistribution = ot.JointDistribution
    ot.Log.Show(ot.Log.NONE)
    import otbenchmark

    return otbenchmark


RESTATED = {  # OpenTURNS no longer parses these two as they are written.
    "RP110": "min(x0 <= 3.5 ? 0.85 - 0.1 * x0 : 4 - x0, x1 <= 2 ? 2.3 - x1 : 0.5 - 0.1 * x1)",
    "RP77": "x3 <= 5 ? x1 - x2 - x3 : x3 - x2",
}


def reliability_problems():
    """Return each problem's event and its probability, by name."""
    found = {}
    for problem in otbenchmark().ReliabilityBenchmarkProblemList():
        event, name = problem.getEvent(), problem.getName()
        if name in RESTATED:
            function = ot.SymbolicFunction(
                event.getFunction().getInputDescription(), [RESTATED[name]]
            )
            output = ot.CompositeRandomVector(function, event.getAntecedent())
            event = ot.ThresholdEvent(output, event.getOperator(), event.getThreshold())
        found[name.replace(" serial system", "")] = event, problem.getProbability()
    return found
