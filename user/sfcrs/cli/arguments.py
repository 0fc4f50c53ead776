"""From the words of a command line to checked values."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sfcrs.common import text
from sfcrs.common.declare import FILE, Par, is_typed, nearest, unknown_key
from sfcrs.common.errors import CrsError, clipped, log
from sfcrs.io.guard import open_input

LONGEST_FILE = 2**24  # bytes
DASHED = ("--out", "--dryrun")  # what Madagascar's own tools append
# A value may also stand in single quotes, as in a shell, or in a word processor's curly ones.
# These close only at the end of a word, so that an apostrophe stays text.
_OPENING, _CLOSING = "\u2018\u201c", "\u2019\u201d"
_WORD = re.compile(
    rf"""[^\s"=]+=(?P<quoted>'.{{0,4096}}?'|[{_OPENING}].{{0,4096}}?[{_CLOSING}])(?!\S)"""
    r"""|(?:[^\s"]+|"[^"]*"?)+"""
)


def parse(
    words: Sequence[str],
    declared: Mapping[str, Par],
    elsewhere: Callable[[str], bool] = lambda key: False,
) -> dict[str, Any]:
    """The given parameters. The last of a key wins, and `par=` counts at its own place.

    `elsewhere` tells whether another program takes a key, which in a shared file is then no typo.
    """
    given: dict[str, str] = {}
    for word in words:
        key, value = text.key_and_value(word)
        if not key:
            remedy = "write no spaces around the ="
            if os.path.isfile(word):  # noqa: PTH113
                remedy = f"give the file with {'tape= or ' * ('tape' in declared)}<"
            raise CrsError(f"{clipped(word)} is not key=value; {remedy}")
        if key == "par":
            given |= _from_file(value, declared, elsewhere)
        elif key in declared or key in DASHED:
            given[key] = value
        else:
            raise unknown_key(key, declared)
    given = {key[2:]: given.pop(key) for key in DASHED if key in given} | given
    for name, par in declared.items():
        if par.required and name not in given:
            raise CrsError(f"{name}= is missing; give {par.meaning}")
    return {key: _value(key, value, declared[key]) for key, value in given.items()}


def _value(key: str, word: str, par: Par) -> object:
    if not par.kind.holds or (
        "number" in par.kind.holds and not re.search("[a-df-zA-DF-Z/]", word)
    ):
        return par.value(key, word)
    if "curve" in par.kind.holds and is_typed(word) and not os.path.isfile(word):  # noqa: PTH113
        return par.value(key, word)
    from sfcrs.io.parameter_files import read_stored

    return read_stored(key, replace(par, kind=FILE).value(key, word), par.kind)


def _from_file(
    name: str, declared: Mapping[str, Par], elsewhere: Callable[[str], bool]
) -> dict[str, str]:
    """Files are shared between programs, so keys that are not declared pass."""
    if not name:
        raise CrsError("par= names no file")
    with open_input(name) as stream:
        raw = stream.read(LONGEST_FILE + 1)
    content = text.decode(raw)
    if len(raw) > LONGEST_FILE or "\0" in content:
        raise CrsError(f"par={name} is no text file of key=value words")
    found: dict[str, str] = {}
    for count, line in enumerate(content.split("\n"), 1):
        words, bare = _words(line, declared, f"par={name} has an unclosed quote on line {count}")
        _require_plain(name, line, bare, declared)
        found |= words
    for key in found.keys() - declared.keys():
        if key == "par":
            raise CrsError(f"par={name} holds a par= of its own; give both on the command line")
        if (near := nearest(key, declared, 0.75)) and near not in found and not elsewhere(key):
            log.warning(
                "%s= in %s is ignored; the nearest parameter is %s=", clipped(key), name, near
            )
    return {key: value for key, value in found.items() if key in declared}


def _words(line: str, declared: Mapping[str, Par], unclosed: str) -> tuple[dict[str, str], str]:
    """The `key=value` words of a line, and the line without what is quoted."""
    found, bare = {}, []
    for match in _WORD.finditer(line):
        key, value = text.key_and_value(match[0])
        if match["quoted"]:
            found[key] = value[1:-1]
            bare.append(f'{key}=""')
            continue
        opened = key in declared and match[0].startswith(tuple("'" + _OPENING), len(key) + 1)
        if opened or match[0].count('"') % 2:
            raise CrsError(f"{unclosed}; close it, or put the whole value in double quotes")
        if key:
            found[key] = value
        bare.append(re.sub('"[^"]*"', '""', match[0]))
    return found, " ".join(bare)


def _require_plain(name: str, written: str, line: str, declared: Mapping[str, Par]) -> None:
    """Refuses what a person would read in one way and Madagascar in another."""
    for key in declared.keys() & re.findall(r"\w+", line):
        if re.search(rf"(?<!\S){key}(\s+=|=\s+\S|\s*:\s*[-\d]|=[-\d.,:]+\s+[\d,]\S*(\s|$))", line):
            raise CrsError(
                f"par={name} has '{clipped(written.strip())}'; write {key}=value, unspaced"
            )
        if re.search(rf"(?<!\S)#.*(?<!\S){key}=", line):
            log.warning("%s= in %s counts, since # starts no comment in Madagascar", key, name)
