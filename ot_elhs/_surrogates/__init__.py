"""From runs and their outputs to one model of each output, with honest errors.

Read `output_model` for what it offers, and `fitter` for how it is made: a `chaos` and a process
(`kriging`), each on a scale from `warping`, are weighed by `blend` and held to any `plateaus`.
`folds` says which runs test a fit, and `quadrature` holds the points that average it.
"""
