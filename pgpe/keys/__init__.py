"""From the value that a user gave for one key to a number, a matrix or a function.

`Scope` has the parameters and units by which values are read, and records what each key came to. That record is the
`Specification`, by which one run is compared with another.
"""
