"""The plots of runs about a limit state."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from .._runtime.types import Flags, Floats
from .graphs import FAILING, NEW, OLD, add_drawable, add_scatter, new_graph, put_legend_outside


def draw_limit_state(
    runs: Floats, is_met: Flags, is_failed: Flags, edge: Floats, names: Sequence[str], event: str
) -> ot.Graph:
    """Draw runs in two variables, over sampled points that lie on the limit state."""
    graph = new_graph(f"Runs about the limit state of {event}", names[0], names[1])
    add_scatter(graph, edge, "#999999", "likely part of the limit state", "bullet")
    add_scatter(graph, runs[:, ~is_met & ~is_failed], OLD, "runs outside the event", "fcircle")
    add_scatter(graph, runs[:, is_met], NEW, "runs in the event", "fsquare")
    add_scatter(graph, runs[:, is_failed], "#000000", "runs with no output", "times")
    put_legend_outside(graph)
    return graph


def draw_witnessed_values(values: Floats, limit: float, is_met: Flags, name: str) -> ot.Graph:
    """Draw actual and predicted values of runs. A limit on either axis cuts off those astray."""
    graph = new_graph("Witness runs", f"actual {name}", f"predicted {name}")
    least = np.abs(values - limit).max(axis=1).min() / 2  # So that both sides show.
    across, up = ((min(*own, limit - least), max(*own, limit + least)) for own in values)
    diagonal = [[max(across[0], up[0])] * 2, [min(across[1], up[1])] * 2]
    add_drawable(graph, ot.Curve(diagonal), "#999999", "exact")
    add_drawable(graph, ot.Curve([[limit, y] for y in up]), FAILING, "limit")
    add_drawable(graph, ot.Curve([[x, limit] for x in across]), FAILING)
    add_scatter(graph, values[:, ~is_met], OLD, "outside the event", "fcircle")
    add_scatter(graph, values[:, is_met], NEW, "in the event", "fsquare")
    put_legend_outside(graph)
    return graph


def draw_witnessed_sides(distances: Floats, is_met: Flags) -> ot.Graph:
    """Draw how far inside the event runs were predicted to be, against whether they were."""
    graph = new_graph("Witness runs", "actual: 1 in the event, 0 outside", "predicted depth in it")
    add_drawable(graph, ot.Curve([[0, 0], [1, 0]]), FAILING, "limit")
    points = np.array([is_met, -distances], float)
    add_scatter(graph, points[:, ~is_met], OLD, "outside the event", "fcircle")
    add_scatter(graph, points[:, is_met], NEW, "in the event", "fsquare")
    put_legend_outside(graph)
    return graph
