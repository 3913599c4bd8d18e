"""Graphs, as OpenTURNS objects. Only `graphs.save` loads Matplotlib."""
