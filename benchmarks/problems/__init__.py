"""The models, the solvers and the published designs that the benchmarks share."""
