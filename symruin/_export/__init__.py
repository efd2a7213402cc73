"""Source code for a Formula that runs without symruin.

An expression is lowered to a `graph` of floating-point operations, split into the cases of a
`program`, measured against the Formula, restated in a stabler form if need be, and printed.
"""
