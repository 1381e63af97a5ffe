"""Reading users' files.

`tables` finds tables, numbers and dates in any of them. `cases`, `covariates` and `serology` give those a meaning.
"""
