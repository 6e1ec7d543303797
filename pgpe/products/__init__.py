"""The extended Fourier pseudospectral (eFP) product of Lin, Ma and Wang, arXiv:2401.07228.

    P(V·w)_l = Σ_m V̂_(l − m)·ŵ_m,    for the grid's modes l and m

V̂ are the potential's exact Fourier coefficients, so nothing is aliased. There are three routes to this sum, which
agree to round-off: `padded.py` (4N), `doubled.py` (2N) and `window.py`. `choice.py` picks one for each term, and
`operator.py` is what the rest of pgpe calls.
"""
