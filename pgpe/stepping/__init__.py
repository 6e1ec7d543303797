"""Advance ψ in time.

A scheme in `schemes/` writes one step as a sequence of flows, which are the exact solutions of parts of the equation.
`plain.py` defines those flows in NumPy, and `fused/` takes the same ones faster. `step_control.py` chooses the length
of the step, and `step_averages.py` the values that each step reads from the functions of time.
"""
