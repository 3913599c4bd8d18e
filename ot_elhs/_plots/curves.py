"""The plot of a probability against a parameter, with its band, a target and the answer."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._runtime.deferred import special
from .._runtime.types import Floats
from .._spaces.hosts.from_openturns import to_sample
from .bands import add_area
from .graphs import FAILING, NEW, OLD, add_drawable, add_key, add_scatter, new_graph, paler

_STEPS, _CERTAIN = 8, 0.999
_BELOW = 10  # The axis goes so many times below the least of the band's upper end, or the target.


def _between(values: Floats, bounds: Floats, is_log: bool) -> tuple[Floats, Floats]:
    """Return more points, between which the reliability index is straight."""
    rows = np.linspace(0, last := len(values) - 1, _STEPS * last + 1)
    places, *indices = (
        np.interp(rows, np.arange(last + 1), line)
        for line in (np.log(values) if is_log else values, *special.ndtri(bounds.clip(0, _CERTAIN)))
    )
    return np.exp(places) if is_log else places, special.ndtr(indices)


def draw_curve(
    values: Floats,
    bounds: Floats,
    name: str,
    parameter: str,
    level: float,
    *,
    target: float | None,
    crossings: Sequence[Sequence[float]],
    is_log: bool,
) -> ot.Graph:
    """Draw it. Each crossing is a value and the ends of its interval."""
    graph = new_graph(name, parameter, "probability")
    low, high = min(bounds[2][bounds[2] > 0].min(initial=1), target or 1) / _BELOW, bounds.max()
    high, shown = min(1.5, 3 * max(high, target or 0, _BELOW * low)), bounds.clip(low / _BELOW)
    fine, lines = _between(values, shown, is_log)
    add_area(graph, fine, lines, OLD)
    add_drawable(graph, ot.Curve(to_sample(np.array([fine, lines[0]]))), OLD, "estimate")
    add_scatter(graph, np.array([values, shown[0]]), OLD, "", "bullet")
    add_key(graph, [values[0], shown[0, 0]], paler(OLD), f"{100 * level:g}% interval")
    if target is not None:
        line = ot.Curve([[values[0], target], [values[-1], target]])
        line.setLineStyle("dashed")
        add_drawable(graph, line, NEW, f"target, {target:g}")
        for place, (value, *ends) in enumerate(crossings):
            bar = ot.Curve([[end, target] for end in np.clip(ends, *values[[0, -1]])])
            bar.setLineWidth(4)
            add_drawable(graph, bar, FAILING)
            add_drawable(graph, ot.Curve([[value, low], [value, target]]), FAILING)
            legend = f"{parameter} = " + ", ".join(f"{x[0]:.4g}" for x in crossings)
            add_scatter(
                graph, np.array([[value], [target]]), FAILING, legend * (not place), "fcircle"
            )
    scales = ot.GraphImplementation
    graph.setLogScale(scales.LOGXY if is_log else scales.LOGY)
    if values[0] < values[-1]:
        graph.setBoundingBox(ot.Interval([values[0], low], [values[-1], high]))
    graph.setLegendPosition("upper right" if shown[0, 0] > shown[0, -1] else "upper left")
    return graph
