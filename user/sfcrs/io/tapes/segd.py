"""Recognises SEG-D, which is not read."""

import re

from sfcrs.common import Array
from sfcrs.io.tapes.reel import LABEL_BYTES, says

# The general header as decimal digits: file number, format code, six constants, year, the count of
# further blocks, day, hour, minute and second.
_FORMAT = "15|22|24|36|38|42|44|48|58|80"
_DEMULTIPLEXED = re.compile(rf"(\d{{4}}|ffff)[89]0({_FORMAT})")
_MULTIPLEXED = re.compile(
    rf"(\d{{4}}|ffff)(00({_FORMAT})|0200).{{12}}\d\d.(?!000)[0-3]\d\d[0-2]\d([0-5]\d){{2}}"
)


def is_segd(raw: Array) -> bool:
    """Whether the file begins with the label or the general header of SEG-D."""
    headers = (raw[at : at + 16].tobytes().hex() for at in (0, LABEL_BYTES * says(raw[:20], "REC")))
    general = any(_DEMULTIPLEXED.match(one) or _MULTIPLEXED.match(one) for one in headers)
    return general or says(raw[4:9], r"SD\d\.\d")
