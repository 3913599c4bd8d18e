"""What all graphs share: colours, axes, legends and saving."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import openturns as ot

from .._runtime.files import writing
from .._runtime.types import Floats
from .._spaces.hosts.from_openturns import to_sample

# Okabe and Ito's colours, which stay apart for colour-blind readers.
OLD, NEW, OVERLAP, VOID = "#0072B2", "#E69F00", "#CC79A7", "#009E73"
FAILING = "#D55E00"
COLOURS = (OLD, NEW, VOID, OVERLAP, FAILING, "#56B4E9", "#000000")
_SIZE = 7.0, 4.2  # Inches.


def paler(colour: str) -> str:
    """Return a colour that lets what lies under it show."""
    return f"{colour}40"


def plain_text(text: str) -> str:
    """Keep Matplotlib from reading what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def new_graph(title: str, x_title: str, y_title: str) -> ot.Graph:
    """Return an empty graph with axes."""
    graph = ot.Graph()
    graph.setTitle(plain_text(title))
    graph.setXTitle(plain_text(x_title))
    graph.setYTitle(plain_text(y_title))
    graph.setAxes(True)
    return graph


def add_drawable(graph: ot.Graph, drawable: ot.Drawable, colour: str, legend: str = "") -> None:
    """Colour and label a drawable, and add it."""
    drawable.setColor(colour)
    drawable.setLegend(plain_text(legend))
    graph.add(drawable)


def add_scatter(graph: ot.Graph, points: Floats, colour: str, legend: str, style: str) -> None:
    """Add points of the shape (2, size), if there are any."""
    if points.shape[1]:
        scatter = ot.Cloud(to_sample(points))
        scatter.setPointStyle(style)
        add_drawable(graph, scatter, colour, legend)


def add_text(graph: ot.Graph, place: list[float], text: str, side: str) -> None:
    """Write a text to one side of a place."""
    label = ot.Text([place], [plain_text(text)], side)
    label.setTextSize(1.0)
    add_drawable(graph, label, "#000000")


def add_key(graph: ot.Graph, place: list[float], colour: str, legend: str) -> None:
    """Give polygons an entry in the legend, which viewers do not, by a curve of no length."""
    key = ot.Curve([place, place])
    key.setLineWidth(6)
    add_drawable(graph, key, colour, legend)


def put_legend_outside(graph: ot.Graph) -> None:
    """Put the legend to the right of the axes."""
    graph.setLegendPosition("upper left")
    graph.setLegendCorner([1.0, 1.0])


def stacked(graphs: Sequence[ot.Graph]) -> ot.Graph | ot.GridLayout:
    """Return graphs one above the other."""
    if len(graphs) == 1:
        return graphs[0]
    grid = ot.GridLayout(len(graphs), 1)
    for row, graph in enumerate(graphs):
        grid.setGraph(row, 0, graph)
    return grid


def render(graph: ot.Graph | ot.GridLayout, sink: IO[bytes], kind: str) -> None:
    """Write a graph as a picture of some kind, such as "png"."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from openturns.viewer import View

    rows, columns = (
        (1, 1) if isinstance(graph, ot.Graph) else (graph.getNbRows(), graph.getNbColumns())
    )
    width, height = _SIZE[0] * min(columns, 1.5), _SIZE[1] * rows * (1 if columns == 1 else 0.8)
    figure = Figure(figsize=(width, height), layout="tight")
    with rc_context({"axes.formatter.useoffset": False}):  # Values near a limit differ little.
        View(graph, figure=figure)
        for axes in figure.axes:
            low, high = axes.get_xlim()
            if axes.get_xscale() == "linear" and high - low < abs(high) / 100:  # Labels are long.
                axes.locator_params("x", nbins=4)
        figure.savefig(sink, format=kind)


def save(graph: ot.Graph | ot.GridLayout, target: Path) -> None:
    """Write a graph to a file, in the format that its name asks for."""
    with writing(target) as sink:
        render(graph, sink, target.suffix[1:] or "png")
