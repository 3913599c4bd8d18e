"""A study on disk. `journal` owns its `files`, and hands the `lines` of runs to a `writer`.

`reading` is the one way in: it takes the journal as a `table`, however that was saved, and
`checking` compares it with the copy that only the study writes. The `record` has the `inputs`, with
their `pool`, and the `versions` of the program that made each `run`.
"""
