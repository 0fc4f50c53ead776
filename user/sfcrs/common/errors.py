"""The one error that the suite raises for bad input, and the log that takes its remarks."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("sfcrs")
# A warning is shown with a later error, as its likely cause, unless it has `extra=ASIDE`.
ASIDE = {"explains": False}
# A warning waits for the end of the work, unless it has `extra=AT_ONCE`.
AT_ONCE = {"at_once": True}


class CrsError(ValueError):
    """Bad data or parameters. The message is one line: the value at fault, then the remedy."""


class ParameterError(CrsError):
    """Parameters that are wrong whatever the data are, so that no warning can explain it."""


def clipped(text: object, length: int = 80) -> str:
    """A user's text, short enough to quote in a message."""
    text = str(text)
    return text if len(text) <= length else text[: length - 3] + "..."


def numbered(numbers: Iterable[int], most: int = 6) -> str:
    """Rising numbers as a short list of runs, such as `3,7-9 and 12 more`."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    listed = ",".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs[:most])
    rest = sum(b - a + 1 for a, b in runs[most:])
    return f"{listed} and {rest} more" if rest else listed


@contextmanager
def quietly() -> Iterator[None]:
    """Drops the messages of steps that are only a means, and are run many times."""

    def urgent(record: logging.LogRecord) -> bool:
        return AT_ONCE.items() <= vars(record).items()

    log.filters.insert(0, urgent)  # before any filter that collects the messages
    try:
        yield
    finally:
        log.removeFilter(urgent)
