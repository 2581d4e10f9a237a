"""`python -m algencan` is the command."""

import sys

from algencan.cli import main

if __name__ == "__main__":
    sys.exit(main())
