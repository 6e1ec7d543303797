import sys

from pgpe.cli import main

sys.exit(main())
