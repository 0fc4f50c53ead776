"""The help of a program and of its function, from their declarations."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

from sfcrs.common import text
from sfcrs.common.declare import Par, parameters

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


def grouped(function: Callable[..., Any]) -> dict[str, dict[str, Par]]:
    """A function's parameters under headings. Those of a flow are listed by step."""
    own, first = dict(parameters(function)), getattr(function, "first", ())
    if not first:
        return {"": own}
    groups = {"": {key: own.pop(key) for key in first}}
    for step in getattr(function, "steps", ()):
        taken = {key: own.pop(key) for key in parameters(step) if key in own}
        groups[f"Of the step sf{step.__name__}"] = taken
    return groups | {"Others": own}


def _listed(groups: Mapping[str, Mapping[str, Par]], spelt: Callable[[Par], str]) -> list[str]:
    lines = []
    for heading, declared in groups.items():
        lines += ["", heading] if declared else []
        for key, par in declared.items():
            lead, words = f"  {f'{key}={spelt(par)}':<18} ", described(par)
            words = f"({par.kind.name}) {words}" if spelt is default_of else words
            lines += textwrap.wrap(words, WIDTH, initial_indent=lead, subsequent_indent=" " * 21)
    return lines


def document(function: Callable[..., Any]) -> None:
    """Moves the declarations from a function's signature, which `help` prints, to its text."""
    groups = {heading or "Parameters": own for heading, own in grouped(function).items()}
    lines = _listed(groups, lambda par: "" if par.required else repr(par.default))
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", *lines])
    signature = inspect.signature(function)  # `parameters` has read it, and remembers
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    vars(function)["__signature__"] = signature.replace(parameters=bare)


def page(name: str, about: str, example: str, groups: Mapping[str, Mapping[str, Par]]) -> str:
    """The text that `--help` prints. The first of the `groups` has no heading."""
    summary, _, more = about.partition("\n")
    lines = [f"{name}: {summary}", more, "", "Example", textwrap.indent(example, "  ")]
    own = "Parameters (key=value, or par=file)"
    lines += _listed({heading or own: one for heading, one in groups.items()}, default_of)
    if any(par.kind.name == "curve" for one in groups.values() for par in one.values()):
        lines += ["", CURVES]
    if "cube" in about or "line" in about:
        lines += ["", textwrap.fill(CUBES, WIDTH)]
    return "\n".join(lines).replace("\n\n\n", "\n\n")
