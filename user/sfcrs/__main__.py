"""`python -m sfcrs sfcrsvnmo vmin=1500` runs a program whose script is not on the PATH."""

import importlib
import sys

from sfcrs.programs import MODULES

if len(sys.argv) < 2 or sys.argv[1] not in MODULES:
    sys.exit(f"sfcrs: name a program: {', '.join(MODULES)}")
sys.exit(importlib.import_module(MODULES[sys.argv[1]]).main(sys.argv[2:]))
