import sys

from pgpe.cli import start

sys.exit(start())
