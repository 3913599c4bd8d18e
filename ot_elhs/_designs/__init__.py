"""Each job once: check, map to the cube, run the algorithm, map back, record what was kept."""
