"""What all graphs share: colours, axes, legends and saving."""

from pathlib import Path

import openturns as ot

from .._runtime.files import writing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
OLD, NEW, OVERLAP, VOID = "#0072B2", "#E69F00", "#CC79A7", "#009E73"


def new_graph(title: str, x_title: str, y_title: str) -> ot.Graph:
    """Return an empty graph with axes."""
    graph = ot.Graph()
    graph.setTitle(title)
    graph.setXTitle(x_title)
    graph.setYTitle(y_title)
    graph.setAxes(True)
    return graph


def add_drawable(graph: ot.Graph, drawable: ot.Drawable, colour: str, legend: str = "") -> None:
    """Colour and label a drawable, and add it."""
    drawable.setColor(colour)
    drawable.setLegend(legend)
    graph.add(drawable)


def add_key(graph: ot.Graph, place: list[float], colour: str, legend: str) -> None:
    """Give polygons an entry in the legend, which viewers do not, by a curve of no length."""
    key = ot.Curve([place, place])
    key.setLineWidth(6)
    add_drawable(graph, key, colour, legend)


def put_legend_outside(graph: ot.Graph) -> None:
    """Put the legend to the right of the axes."""
    graph.setLegendPosition("upper left")
    graph.setLegendCorner([1.0, 1.0])


def save(graph: ot.Graph | ot.GridLayout, target: Path) -> None:
    """Write a graph to a file, in the format that its name asks for."""
    import matplotlib

    matplotlib.use("agg")
    from openturns.viewer import View

    view = View(graph)
    try:
        with writing(target) as sink:
            view.getFigure().savefig(sink, format=target.suffix[1:] or "png", bbox_inches="tight")
    finally:
        view.close()
