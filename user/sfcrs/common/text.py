"""Numbers and `key=value` words, as headers, parameter files and command lines spell them."""

import codecs
import math
import re

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"([+-]?\d{1,18})(\.0*)?", re.ASCII)
_WORD = re.compile(r'(?:[^\s"]+|"[^"\n]*")+')
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def number(text: str) -> float:
    """The whole of `text` as a finite number."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number; write it as 1500, 1.5 or 1.5e3")
    return float(text)


def whole(text: str) -> int:
    """The whole of `text` as an integer."""
    if not (match := _WHOLE.fullmatch(text.strip())):
        raise ValueError("is not a whole number; write it in digits alone")
    return int(match[1])


def spell(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def decode(raw: bytes) -> str:
    """Text in the encoding that its byte-order mark names, else UTF-8, with plain line ends.

    Bytes that are not UTF-8 are kept as Python keeps them in file names.
    """
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    text = raw.decode(encoding, "replace") if encoding else raw.decode("utf-8", "surrogateescape")
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", ""))


def key_and_value(word: str) -> tuple[str, str]:
    """The two sides of a `key=value` word. Any other word has the key ""."""
    key, equals, value = word.partition("=")
    return (key, unquoted(value)) if equals and '"' not in key else ("", word)


def assignments(text: str) -> dict[str, str]:
    """The `key=value` words of `text`. The last of a key wins, and only double quotes group."""
    return {key: value for key, value in map(key_and_value, _WORD.findall(text)) if key}


def require_closed_quotes(text: str) -> str:
    """The text, unless a line ends within a quote."""
    for count, line in enumerate(text.split("\n"), 1):
        if line.count('"') % 2:
            raise ValueError(f"has an unclosed quote on line {count}; close it")
    return text


def unquoted(value: str) -> str:
    """`value` without the double quotes around it, if it has any."""
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] == '"' else value
