"""`python -m yard_lab` is the same as `yard`."""

import sys

from yard_lab.cli import main

sys.exit(main())
