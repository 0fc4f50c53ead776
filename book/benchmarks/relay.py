"""The least that a step of a pipe costs: it starts, reads its input, and writes so many bytes.

It imports only what a program needs to run a kernel on an array, and none of the suite.
"""

import gc
import importlib
import os
import sys
from contextlib import suppress

LARGEST = 2**25  # bytes


def main() -> None:
    """Takes the size of the output as its argument."""
    gc.disable()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    numpy, _ = map(importlib.import_module, ("numpy", "llvmlite.binding"))
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(1, fcntl.F_SETPIPE_SZ, 2**20)  # as the programs do
    cube = numpy.empty(LARGEST, "u1")
    with open(0, "rb") as given, open(1, "wb") as result:
        given.readinto(cube)
        result.write(cube[: int(sys.argv[1])])
    os._exit(0)  # without clearing up


if __name__ == "__main__":
    main()
