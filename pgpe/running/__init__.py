"""One run: its initial state, the loop to its end, and its folder, checkpoints and signals.

`solver.py` holds the state and steps it. `driver.py` stops it wherever something is due. `job.py` and `run.py` write
the folder.
"""
