"""Graphs of the runs themselves: the spread of an output, and where runs crashed."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._runtime.types import Flags, Floats
from .graphs import (
    FAILING,
    NEW,
    OLD,
    add_drawable,
    add_key,
    add_scatter,
    add_text,
    new_graph,
    paler,
    put_legend_outside,
)


def draw_distribution(
    y: Floats, weights: Floats | None, shares: Floats, quantiles: Floats, name: str
) -> ot.Graph:
    """Draw a histogram, and a mark at each quantile with its interval, one for each row."""
    graph = new_graph(f"Distribution of {name}", name, "share of the runs")
    is_flat = np.ptp(y) <= 1e-12 * np.abs(y).max()
    span = (y[0] - abs(y[0]) / 100 - 1e-9, y[0] + abs(y[0]) / 100 + 1e-9) if is_flat else None
    counts, edges = np.histogram(y, int(np.clip(len(y) ** 0.5, 5, 40)), span, weights=weights)
    for height, left, right in zip(counts / counts.sum(), edges[:-1], edges[1:], strict=True):
        bar = ot.Polygon([[left, 0], [right, 0], [right, height], [left, height]])
        bar.setEdgeColor(OLD)
        add_drawable(graph, bar, paler(OLD))
    low, high = quantiles.min(initial=edges[0]), quantiles.max(initial=edges[-1])
    top = counts.max() / counts.sum()
    for step, (share, bounds) in enumerate(zip(shares, quantiles, strict=True)):
        value, lower, upper = bounds
        level = top * (1.06 + 0.1 * step)
        add_drawable(
            graph, ot.Curve([[value, 0], [value, level]]), NEW, ("quantile" if step == 0 else "")
        )
        span_line = ot.Curve([[lower, level], [upper, level]])
        span_line.setLineWidth(3)
        add_drawable(graph, span_line, "#000000", ("its interval" if step == 0 else ""))
        add_text(graph, [value, level], f"{share:.0%}", "top")
    add_key(graph, [edges[0], 0], paler(OLD), "runs")
    room = 0.04 * (high - low)
    graph.setBoundingBox(
        ot.Interval([low - room, 0], [high + room, top * (1.1 + 0.1 * len(shares))])
    )
    put_legend_outside(graph)
    return graph


def add_limits(graph: ot.Graph, limits: Sequence[tuple[str, float, str]], runs: Floats) -> None:
    """Shade the tail past each limit, which is a symbol, a threshold and a text. Dot some runs."""
    box = graph.getBoundingBox()
    ends = np.r_[box.getLowerBound()[0], box.getUpperBound()[0], runs, [x for _, x, _ in limits]]
    room, top = 0.08 * np.ptp(ends), box.getUpperBound()[1]
    low, high = ends.min() - room, ends.max() + room
    for symbol, threshold, text in limits:
        end = high if ">" in symbol else low if "<" in symbol else threshold
        tail = ot.Polygon([[threshold, 0], [end, 0], [end, top], [threshold, top]])
        tail.setEdgeColor(paler(FAILING))
        add_drawable(graph, tail, paler(FAILING))
        line = ot.Curve([[threshold, 0], [threshold, top]])
        add_drawable(graph, line, FAILING, f"{symbol} {threshold:g}:\n{text}")
    add_scatter(graph, np.array([runs, 0 * runs + top / 40]), "#000000", "each run", "bullet")
    graph.setBoundingBox(ot.Interval([low, 0], [high, top]))


def draw_failures(points: Floats, is_failed: Flags, names: Sequence[str]) -> ot.Graph:
    """Draw the runs in two variables, with those that crashed marked."""
    graph = new_graph("Runs that crashed", names[0], names[1])
    add_scatter(graph, points[:, ~is_failed], OLD, "succeeded", "bullet")
    add_scatter(graph, points[:, is_failed], NEW, "crashed", "fsquare")
    put_legend_outside(graph)
    return graph
