"""Measurements of pgpe. Each runs from the checkout's root as `python -m tools.NAME`."""

import os

# Set before NumPy loads, so that every timing is of one core unless it says otherwise.
for _name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PGPE_THREADS"):
    os.environ.setdefault(_name, "1")
