"""`python -m qualrun`."""

import sys

from qualrun.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
