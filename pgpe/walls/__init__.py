"""Effective walls: a wall that is too tall for the grid is replaced by a low, smooth potential that reflects as it
does.

`choice.py` decides which terms become walls. `levels.py`, `outlines.py` and `edges.py` find each point's depth behind
an edge. `response.py` turns a depth into a potential, and `painting.py` and `loops.py` put that on the grid.
docs/walls.md has the formula.
"""
