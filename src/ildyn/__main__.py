"""`python -m ildyn`."""

import sys

from ildyn.cli import main

sys.exit(main())
