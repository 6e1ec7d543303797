"""Pictures. They are drawn on Matplotlib's Agg canvas, so they need no display."""
