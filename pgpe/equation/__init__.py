"""The terms of the equation, one to a file. Together they give

    ∂ψ/∂t = −(i + γ)(H − μ)ψ + losses + noise.

A term's file has its keys, their units, the rules for combining it, and its kernel. `catalogue.py` lists those files.
Code outside this folder knows only the kinds of term in `kinds.py`, and the `Model` that holds them.
"""
