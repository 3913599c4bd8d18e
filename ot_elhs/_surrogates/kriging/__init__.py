"""The Gaussian process of every question.

`fitting` finds it: a `censored_process` with a `composite_kernel` of the inputs' `coordinates`.
`process` makes it a member of an output's model, and `posterior_mean` evaluates it.
"""
