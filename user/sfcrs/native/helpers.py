"""Processes that translate kernels.

Numba takes its settings from the environment, once for a whole process. A helper can therefore be
told not to optimise and which registers to assume, while the user's own numba code is left alone.
Helpers also work side by side, which threads in numba and llvmlite cannot.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from typing import IO, cast

from sfcrs.native import cpu

# By the process that owns them, since a fork must not share its parent's, and by their registers.
_IDLE: dict[tuple[int, bool], list["subprocess.Popen[bytes]"]] = defaultdict(list)
_ALL: dict[int, list["subprocess.Popen[bytes]"]] = defaultdict(list)


def bitcode(module: str, name: str, kind: object, wide: bool) -> bytes:
    """What `translator.bitcode` gives for a CPU with or without wide registers."""
    idle = _IDLE[os.getpid(), wide]
    try:
        helper = idle.pop()  # the last one used has the most inner functions at hand
    except IndexError:
        _ALL[os.getpid()].append(helper := _started(wide))
    try:
        _send((module, name, kind), cast(IO[bytes], helper.stdin))
        answer = pickle.load(cast(IO[bytes], helper.stdout))
    except BaseException:
        _stop(helper)
        raise
    idle.append(helper)
    if isinstance(answer, str):
        raise RuntimeError(answer)
    return answer


def _started(wide: bool) -> "subprocess.Popen[bytes]":
    settings = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    settings |= {
        cpu.WIDE: str(int(wide)),
        "NUMBA_OPT": "0",
        "PYTHONHASHSEED": "0",  # the order of numba's sets shows in the code
        "PYTHONPATH": os.pathsep.join(path or os.curdir for path in sys.path),
    }
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    return subprocess.Popen(
        command, env=settings, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    )


def _send(message: object, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _stop(helper: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), helper:  # leaving closes its pipes, and waits for it
        helper.kill()


@atexit.register
def _stop_all() -> None:
    for helper in _ALL[os.getpid()]:
        _stop(helper)


def _serve() -> None:
    """Answers each request with code, or with the words of an error, until the pipe closes."""
    from sfcrs.native import translator

    translator.skip_needless_steps()
    answers = os.fdopen(os.dup(1), "wb")
    gc.set_threshold(100_000)  # numba makes many objects, and little garbage
    os.dup2(2, 1)  # nothing that is printed may get among the answers
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        request = pickle.load(sys.stdin.buffer)
        try:
            _send(translator.bitcode(*request), answers)
        except Exception as fault:
            _send(f"{type(fault).__name__}: {fault}", answers)


if __name__ == "__main__":
    _serve()
