"""A model that is a program.

`model` checks the user's arguments, and `program` makes a run. For that, `case` lays out its
folder, `templates` fills its deck, and `formats` makes sure that the deck holds the point. `steps`
runs the commands, and `slurm` cancels their jobs. `verdicts` then judges the `logs`, and
`log_reader` finds the outputs in `patterns`, `statements` and `tables_in_logs`, by the names of
`choosing`. `numbers_in_logs` reads one value, and `versions` tells whether the program has changed.
"""
