"""The set of runs that every question is put to, and where it comes from.

`run_set` is made from `arrays`, from `files` or from a `journal`. `changes` weighs it for another
distribution, `outputs` finds its series and its expressions, and `diagnosis` warns of it.
"""
