"""The help page of a program, from its declarations."""

import textwrap
from collections.abc import Mapping

from sfcrs.common import text
from sfcrs.common.declare import Par

WIDTH = 96
CURVES = "A curve is a number, or time:value pairs such as 0:1500,2:2500."
CUBES = (
    "A line is prestack data: regular gathers, or a list of traces with a table of headers. "
    "A cube is a stack with its attributes: the emergence angle, and the curvatures of the waves "
    "from the normal-incidence point (K_NIP) and from the reflector (K_N)."
)


def default_of(par: Par) -> str:
    """The default as a user would type it, or empty if the program chooses."""
    if isinstance(par.default, bool):
        return "y" if par.default else "n"
    if isinstance(par.default, float):
        return text.spell(par.default)
    return "" if par.default in (None, ()) else str(par.default)


def described(par: Par) -> str:
    """A parameter's meaning with its unit, range and default."""
    words = par.meaning + (f" [{par.unit}]" if par.unit else "")
    words += f"; {par.range}" if par.range else ""
    if par.required:
        return f"{words}. Required."
    return f"{words}. Default: {par.auto}." if par.auto and par.default is None else f"{words}."


def page(name: str, about: str, example: str, declared: Mapping[str, Par]) -> str:
    """The text that `--help` prints."""
    summary, _, more = about.partition("\n")
    lines = [f"{name}: {summary}", more, "", "Example", textwrap.indent(example, "  "), ""]
    lines.append("Parameters (key=value, or par=file)")
    for key, par in declared.items():
        lead = f"  {f'{key}={default_of(par)}':<18} "
        words = f"({par.kind.name}) {described(par)}"
        lines.append(textwrap.fill(words, WIDTH, initial_indent=lead, subsequent_indent=" " * 21))
    if any(par.kind.name == "curve" for par in declared.values()):
        lines += ["", CURVES]
    if "cube" in about or "line" in about:
        lines += ["", textwrap.fill(CUBES, WIDTH)]
    return "\n".join(lines).replace("\n\n\n", "\n\n")
