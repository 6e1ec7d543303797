"""`python -m pgpe`, which is the same as the command `pgpe`."""

import sys

from pgpe.cli import start

sys.exit(start())
