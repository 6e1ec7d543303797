"""Shapes that know their Fourier transform, and the terms made of them."""
