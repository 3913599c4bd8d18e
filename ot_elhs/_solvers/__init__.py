"""A model that is a program.

`model` checks the user's arguments, and `program` makes a run. For that, `case` lays out its
folder, `templates` fills its deck around the own braces of `scripts`, `originals` keeps the solver
from unfilled files, and `formats` makes sure that the deck holds the point. `steps` runs the
commands, `leftovers` and `slurm` end what they leave, `signals` tells whether they ended with
the study, and `receipts` notes how.

`verdicts` then judges the `logs`, of which `large_logs` skims some. `log_reader` finds the outputs
in `patterns` (within their `extents`), `statements` and `tables_in_logs`, by the names of
`choosing`; `numbers_in_logs` reads one value. `conformity` compares a run with the first, by its
`line_shapes` and `headings`. `versions` and `includes` tell whether the program has changed.
"""
