"""Curves with their intervals, along a series."""

import numpy as np
import openturns as ot

from .._runtime.types import Floats
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.validation.fields import Form
from .graphs import COLOURS, add_drawable, add_key, new_graph, paler, put_legend_outside


def add_area(graph: ot.Graph, x: Floats, bounds: Floats, colour: str) -> None:
    """Shade the area between the lower and the upper ends of some values."""
    outline = np.array([np.r_[x, x[::-1]], np.r_[bounds[1], bounds[2][::-1]]])
    area = ot.Polygon(to_sample(outline if len(x) > 1 else np.tile(outline, 2)))
    area.setEdgeColor(paler(colour))
    add_drawable(graph, area, paler(colour))


def within_view(bounds: Floats) -> tuple[Floats, float, float]:
    """Return bounds whose open ends run to the edges of a graph, and those edges."""
    finite = bounds[np.isfinite(bounds)]
    room = 0.1 * (np.ptp(finite) or abs(finite[0]) or 1.0)
    low, high = finite.min() - room, finite.max() + room
    return np.clip(bounds, low, high), low, high


def steps_of(form: Form) -> tuple[Floats, str]:
    """Return the place of each step along a series, and the title of that axis."""
    if form.vertices and len(form.vertices[0]) == 1:
        return np.ravel(form.vertices), "time or place"
    return np.arange(form.shape[0] * 1.0), "vertex" if form.vertices else "step"


def draw_band(bounds: Floats, form: Form, name: str, level: float) -> ot.Graph:
    """Draw one band for each component of a field; a larger array is drawn flattened."""
    if np.prod(form.shape[1:]) > len(COLOURS):
        form = Form([bounds.shape[1]])
    x, title = steps_of(form)
    graph, order = new_graph(name[0].upper() + name[1:], title, ""), np.argsort(x)
    shown = within_view(bounds)[0].reshape(3, len(x), -1)[:, order]
    count = shown.shape[2]
    legends = (
        form.names if form.names and all(form.names) else [f"column {k}" for k in range(count)]
    )
    for k in range(count):
        add_area(graph, x[order], shown[:, :, k], COLOURS[k])
        curve = ot.Curve(to_sample(np.array([x[order], shown[0, :, k]])))
        add_drawable(graph, curve, COLOURS[k], legends[k] if count > 1 else "estimate")
    add_key(graph, [x[order][0], shown[0, 0, 0]], paler(COLOURS[0]), f"{100 * level:g}% interval")
    put_legend_outside(graph)
    return graph
