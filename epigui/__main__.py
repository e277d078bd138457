import sys

from epigui.cli import main

sys.exit(main())
