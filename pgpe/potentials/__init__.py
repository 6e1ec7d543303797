"""The terms of the potential, and the shapes that they are made of.

Each shape knows its Fourier transform, in closed form or by quadrature. `shape.py` has the base classes, and `terms.py`
adds an amplitude and a motion. `on_grid.py` sums terms at the grid points.
"""
