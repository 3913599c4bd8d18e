"""Graphs of Sobol' indices, and of main effects."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from .._runtime.types import Floats
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.validation.fields import Form
from .bands import steps_of
from .graphs import (
    COLOURS,
    NEW,
    OLD,
    add_drawable,
    add_key,
    add_scatter,
    add_text,
    new_graph,
    put_legend_outside,
)

_MOST_BARS = 12


def draw_bars(names: Sequence[str], bounds: Floats, title: str) -> ot.Graph:
    """Draw ranked pairs of bars. `bounds` has the shape (first and total, inputs, 3)."""
    count = min(len(names), _MOST_BARS)
    more = f" (the first {count} of {len(names)})" if count < len(names) else ""
    graph = new_graph(title + more, "share of the variance", "rank")
    for rank, name in enumerate(names[:count], 1):
        for (value, lower, upper), place, colour in zip(
            bounds[:, rank - 1], (0.17, -0.17), (OLD, NEW), strict=True
        ):
            y = -rank + place
            bar = ot.Polygon([[0, y - 0.15], [value, y - 0.15], [value, y + 0.15], [0, y + 0.15]])
            bar.setEdgeColor(colour)
            add_drawable(graph, bar, colour)
            add_drawable(graph, ot.Curve([[lower, y], [upper, y]]), "#000000")
        add_text(graph, [bounds[:, rank - 1].max() + 0.02, -rank], name, "right")
    for colour, legend in ((OLD, "first order"), (NEW, "total")):
        add_key(graph, [0, -1], colour, legend)
    add_drawable(graph, ot.Curve([[0, -1], [0, -1]]), "#000000", "interval")
    graph.setBoundingBox(
        ot.Interval([0, -count - 0.6], [1.3 * bounds[:, :count].max() + 0.05, -0.4])
    )
    graph.setYTitle("")
    graph.setTickLocation(ot.GraphImplementation.TICKX)
    graph.setGrid(False)
    put_legend_outside(graph)
    return graph


def draw_effects(effects: Sequence[dict[str, Any]], output: str) -> ot.GridLayout:
    """Draw the runs against each of some inputs, and a curve through them."""
    columns = min(len(effects), 3 if len(effects) > 4 else 2)
    grid = ot.GridLayout(math.ceil(len(effects) / columns), columns)
    for place, effect in enumerate(effects):
        levels = ", ".join(f"{value:g}: {label}" for value, label in effect["labels"].items())
        title = effect["name"] + (f" ({levels})" if 0 < len(levels) < 50 else "")
        graph = new_graph("", title, (output if place % columns == 0 else ""))
        add_scatter(graph, effect["runs"], OLD, ("runs" if place == 0 else ""), "bullet")
        curve = ot.Curve(to_sample(effect["curve"]))
        curve.setLineWidth(2.5)
        add_drawable(graph, curve, NEW, ("main effect" if place == 0 else ""))
        graph.setLegendPosition("upper left" if place == 0 else "")
        grid.setGraph(*divmod(place, columns), graph)
    return grid


def draw_along(names: Sequence[str], shares: Floats, form: Form, title: str) -> ot.Graph:
    """Draw the leading inputs' indices against the step of a series."""
    x, axis = steps_of(form if shares.shape[1] == form.shape[0] else Form([shares.shape[1]]))
    graph, order = new_graph(title, axis, "share of the variance"), np.argsort(x)
    for name, row, colour in zip(names, shares, COLOURS, strict=False):
        path = np.array([x, row])[:, order]
        add_drawable(graph, ot.Curve(to_sample(path[:, ~np.isnan(path[1])])), colour, name)
    put_legend_outside(graph)
    return graph
