"""Statistics of the outputs of one design, with confidence intervals.

Read `analysis` for the choice between `classical` and `assisted` intervals. The latter rest on a
`surrogate`, whose terms `selection` picks from the `polynomials`. `chaos` hands it to OpenTURNS.
"""
