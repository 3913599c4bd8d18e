"""The probability of a rare event, from runs that are aimed at its limit states.

`system` turns the condition and the runs into a formula of `margins`, with one of the
`limit_surrogates` for each output, and `limit_formulas` for crashes and inputs. `posterior` gives
that formula's probability, on `points` from `importance_sampling` about its `regions`.
`validation` compares the latest runs with what was predicted for them,
`exploration` tells where nothing has been tried, `confirmation` judges the `witnesses`, which are
known by their `marks`, and `assessment` puts these together. Then come `design_points`, the
`proposals` for the next runs and the `evidence` in words.

`quantiles` moves an event's threshold. `nodes` holds a parameter at the values that a `scan` and
its `sweeps` suggest, `curves` gives them a band, `crossings` reads that, and `curve_proposals` aims
at it.

Echard, Gayton and Lemaire, Structural Safety 33 (2011); Moustapha, Marelli and Sudret, Structural
Safety 96 (2022).
"""
