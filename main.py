"""Start epigui from a checkout."""

import sys

from epigui.cli import main

if __name__ == "__main__":
    sys.exit(main())
