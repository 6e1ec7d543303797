"""The grid, a rank's share of a field on it, and the compiled loops that work on fields.

`grid.py` and `space.py` describe the grid and its division among ranks. `field.py` transforms between modes and grid
values. `kernels.py` calls the loops of `loops.py` on whole arrays. `functions.py` has the functions of time and space.
"""
