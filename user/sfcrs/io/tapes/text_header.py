"""The text header of the SEG-Y files that are written."""

import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from sfcrs import __version__
from sfcrs.common.errors import CrsError, clipped, log
from sfcrs.io.frames import MARK, statement_of
from sfcrs.io.tapes.tape import Tape
from sfcrs.model import Frame, Line, Section, Survey, Volume
from sfcrs.model.axis import DEPTH, SAMPLES

EBCDIC = "cp037"
# Signs that EBCDIC lacks, and that Unicode does not take apart into a letter and an accent.
_PLAIN = dict.fromkeys("\u2018\u2019\u201a\u2032", "'") | dict.fromkeys("\u201c\u201d\u201e", '"')
_PLAIN |= dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
_PLAIN |= {"Ł": "L", "ł": "l", "Đ": "D", "đ": "d", "Œ": "OE", "œ": "oe", "\u0131": "i", "€": "EUR"}


QUANTITIES = {"vrms": "rms velocity", "vint": "interval velocity", "vstack": "stacking velocity"}


def described(item: Section | Volume | Line | Survey | Tape, stacked: bool) -> str:
    """What the traces are."""
    frame = item.frame
    domain = "depth" if frame.depth else "time"
    if not stacked:
        if frame.migrated or frame.depth:
            return f"Common-image gathers of a {domain} migration"
        return "Prestack traces" + (", with their moveout removed" if frame.flattened else "")
    if (name := getattr(item, "name", "stack")) != "stack":
        what = f"{QUANTITIES.get(name, name)}, in {domain}"
    else:
        what = f"{domain} migration" if frame.migrated or frame.depth else "zero-offset stack"
    if isinstance(item, Volume):
        return f"Volume: {what}; inline 189-192, crossline 193-196"
    return f"Section: {what}" if isinstance(item, Section) else what.capitalize()


def _datum(frame: Frame) -> str:
    """Where times or depths count from, and the velocity up to there."""
    where = (
        frame.datum if frame.level is None else f"elevation {frame.level:.8g} {frame.unit}".strip()
    )
    words = f"Datum: {where or 'as recorded'}"
    replaced = () if frame.vreplaced is None else (frame.vreplaced,)
    if speeds := frame.vabove.values if frame.vabove else replaced:
        ends = " to ".join(dict.fromkeys(f"{one:.5g}" for one in (min(speeds), max(speeds))))
        words += f"; replacement velocity {ends} {frame.unit and frame.unit + '/s'}"
    return words


def text_header(tape: Tape, what: str, steps: Sequence[str], words: str, revision: int) -> bytes:
    """40 cards of 80 characters, which describe the traces and hold the user's `words`.

    The last ones state the frame, for which the standard has no words.
    """
    time = tape.time
    samples = f"samples at {time.d:g} s from {time.o:g} s"
    if time.label == DEPTH:
        samples = f"depths at {time.d:g} from {time.o:g}; dt holds the step's digits"
    lines = [
        f"Written by sfcrs {__version__}",
        what[:76],
        f"{len(tape.traces)} traces of {time.n} {samples}"[:76],
        f"Unit of length: {tape.unit or 'not known'}"[:76],
        "CDP 21-24, offset 37-40, source 73-80, receiver 81-88, midpoint 181-188",
        "Elevations 41-48, datum 53-60, their scalar 69-70, that of coordinates 71-72",
    ]
    own = [part for line in _writable(words).splitlines() for part in textwrap.wrap(line, 76)]
    more = [
        _datum(tape.frame)[:76],
        "Fold 33-34, statics 99-104, first sample 109-110, interval 117-118",
    ]
    more += textwrap.wrap(f"Steps: {', '.join(steps)}", 76) if steps else []
    if time.unit == SAMPLES:
        lines[2] = f"{len(tape.traces)} traces of {time.n} samples at an unknown interval"
    statement = statement_of(replace(tape.frame, unit=""))
    facts = [f"{MARK} {part}" for part in textwrap.wrap(statement, 69, break_on_hyphens=False)]
    free = 32 - len(facts) - bool(facts)
    if len(own) > free:
        raise CrsError(f"text= takes {len(own)} lines of 76 characters, and {free} are free")
    lines += own + more[: free - len(own)]
    lines += [""] * (38 - len(lines) - len(facts)) + [
        *facts,
        "SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0",
        "END TEXTUAL HEADER",
    ]
    cards = (f"C{k:2} {line:<76}" for k, line in enumerate(lines, 1))
    return "".join(cards).encode(EBCDIC, "replace")


def _writable(words: str) -> str:
    """The words with the nearest plain spelling of each character that EBCDIC lacks."""
    words = unicodedata.normalize("NFC", words)
    nearest = {}
    for sign in dict.fromkeys(sign for sign in words if ord(sign) > 255):
        parts = unicodedata.normalize("NFKD", _PLAIN.get(sign, sign))
        nearest[sign] = "".join(part for part in parts if ord(part) < 256) or "?"
    if nearest:
        changes = ", ".join(f"{sign} as {plain}" for sign, plain in nearest.items())
        log.warning("a SEG-Y text header holds only Latin-1, so text= has %s", clipped(changes))
    return words.translate(str.maketrans(nearest))
