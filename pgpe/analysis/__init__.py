"""Read a finished run: as an xarray Dataset, as pictures, or as files for ParaView.

Pictures are drawn on Matplotlib's Agg canvas, so they need no display.
"""
