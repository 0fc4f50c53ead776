"""One declaration for each parameter, from which parsing, checks and help all come.

A parameter is a keyword-only argument whose type is `Annotated[..., Par(...)]`. Its name and
default are those of the argument. Parameters that belong together are the fields of a `group`,
which a function `takes` as one value while its callers give them as keywords.
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass, replace
from numbers import Real
from pathlib import Path
from typing import (
    Any,
    Concatenate,
    ParamSpec,
    Protocol,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
    overload,
)

import numpy as np

from sfcrs.common import text
from sfcrs.common.curve import Curve
from sfcrs.common.errors import CrsError, ParameterError, clipped

P = ParamSpec("P")
R = TypeVar("R")
A = TypeVar("A")
B = TypeVar("B")
G_co = TypeVar("G_co", covariant=True)


@dataclass(frozen=True)
class Kind:
    """A type of value. `convert` takes text or a Python value, and raises ValueError.

    A kind that `holds` something is that thing in Python, and a file of it on a command line. It
    holds an "array", a "section", a "datum", a "table" with these `columns`, or one of several,
    among which may be a plain positive "number" or a "curve", which need no file.
    """

    name: str
    convert: Callable[[Any], Any]
    holds: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()


def _truth(given: object) -> bool:
    word = str(given).lower()
    if word not in ("y", "yes", "true", "on", "1", "n", "no", "false", "off", "0"):
        raise ValueError("is neither y nor n")
    return word in ("y", "yes", "true", "on", "1")


def _file(given: object) -> str:
    if not isinstance(given, str | os.PathLike) or not str(given):
        raise ValueError("names no file")
    return str(given)


def _output(given: object) -> str:
    path = Path(_file(given))
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError("is a folder" if path.is_dir() else "is in no existing folder; make it")
    return str(given)


FLOAT = Kind("float", lambda given: text.number(str(given)))
INT = Kind("int", lambda given: text.whole(str(given)))
BOOL = Kind("bool", _truth)
TEXT = Kind("string", str)
FILE = Kind("file", _file)
OUTPUT = Kind("output", _output)
# For a name that other programs take as an input. It replaces only the program's own result.
OWN_OUTPUT = Kind("output", lambda given: _output(given))
CURVE = Kind("curve", Curve.of)


def stored(*holds: str, columns: tuple[str, ...] = ()) -> Kind:
    """Data that a program reads from a file, and a function takes as they are."""

    def convert(given: object) -> object:
        if "number" in holds and np.ndim(given) == 0:  # type: ignore[arg-type]
            if (value := text.number(str(given))) <= 0:
                raise ValueError("is out of range; it must be above 0")
            return value
        if "curve" in holds and (isinstance(given, Curve | Mapping | Real) or is_typed(given)):
            return Curve.of(given)
        if isinstance(given, str | os.PathLike):
            raise ValueError(f"is a file name; load it, and give the {' or '.join(holds)}")
        return given

    name = "float or file" if "number" in holds else "curve or file" if "curve" in holds else "file"
    return Kind(name, convert, holds, columns)


def is_typed(given: object) -> bool:
    """Whether this is text made of numbers, such as `0:1500,2:2500`, and so no file's name."""
    return isinstance(given, str) and re.fullmatch(r"[-+.]*\d[-+\d.eE:,\s]*", given) is not None


def choice(*names: str) -> Kind:
    """One of a few words."""

    def convert(given: object) -> object:
        if given not in names:
            raise ValueError(f"is not one of {', '.join(names)}")
        return given

    return Kind("|".join(names), convert)


def several(kind: Kind) -> Kind:
    """A list of values, separated by commas on a command line."""

    def convert(given: Any) -> tuple[Any, ...]:
        items = given.split(",") if isinstance(given, str) else np.atleast_1d(given).tolist()
        return tuple(map(kind.convert, items))

    return Kind(f"{kind.name}s", convert)


@dataclass(frozen=True)
class Par:
    """What a parameter means. `auto` says what happens when it is left out and has no default."""

    kind: Kind
    meaning: str
    unit: str = ""
    auto: str = ""
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    default: Any = None
    required: bool = False

    def value(self, name: str, given: object) -> Any:
        """`given`, converted and checked."""
        try:
            value = self.kind.convert(given)
            _require_single(value)
            if self.range:
                for one in value.values if isinstance(value, Curve) else np.ravel(value):
                    self._require_range(one)
        except ValueError as fault:
            raise ParameterError(f"{name}={clipped(given)} {fault}") from None
        return value

    @property
    def range(self) -> str:
        """The limits, in words."""
        words = ("above", "at least", "below", "at most")
        limits = zip(words, (self.above, self.at_least, self.below, self.at_most), strict=True)
        return " and ".join(f"{word} {limit:.10g}" for word, limit in limits if limit is not None)

    def _require_range(self, value: float) -> None:
        if (
            (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.below is not None and value >= self.below)
            or (self.at_most is not None and value > self.at_most)
        ):
            raise ValueError(f"is out of range; it must be {self.range}")


def _require_single(value: object) -> None:
    """The work is done in single precision, so it has to hold every number that is given."""
    numbers = tuple(value.values) if isinstance(value, Curve) else value
    for one in numbers if isinstance(numbers, tuple) else [numbers]:
        if isinstance(one, float) and one and not 1e-38 < abs(one) < 3e38:
            raise ValueError(f"is too {'large' if abs(one) > 1 else 'small'} to compute with")


@functools.cache
def parameters(function: Callable[..., Any]) -> dict[str, Par]:
    """The parameters that `function` declares, and those of the steps that it forwards to."""
    found = {}
    for name, argument in inspect.signature(function).parameters.items():
        for par in getattr(argument.annotation, "__metadata__", ()):
            required = argument.default is argument.empty
            default = None if required else argument.default
            found[name] = replace(par, default=default, required=required)
    for step in getattr(function, "steps", ()):
        found |= {name: par for name, par in parameters(step).items() if name not in found}
    return found


def options_of(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the `given` values that `function` takes."""
    return {name: value for name, value in given.items() if name in parameters(function)}


def changed(function: Callable[..., Any], options: object) -> list[str]:
    """The parameters of `function` to which a group gives another value than their default."""
    values = ((name, getattr(options, name), par) for name, par in parameters(function).items())
    return [
        name
        for name, value, par in values
        if value is not None and (par.default is None or value != par.default)
    ]


def nearest(word: str, known: Iterable[str], likeness: float = 0.0) -> str | None:
    """The known word most like `word`, if one is alike enough."""
    import difflib

    def alike(name: str) -> float:
        ratio = difflib.SequenceMatcher(None, word.lower()[:40], name.lower()).ratio()
        return ratio + 0.01 * sum(word[:k] == name[:k] for k in range(1, len(name) + 1))

    best = max(known, key=alike, default=None)
    return best if best and alike(best) >= likeness else None


def unknown_key(key: str, known: Iterable[str]) -> CrsError:
    """The error for a misspelt parameter."""
    near = nearest(key, known, 0.5)
    remedy = f"the nearest is {near}=" if near else "--help or help() lists them"
    return ParameterError(f"{clipped(key)}= is not a parameter; {remedy}")


def _require_types(function: Callable[..., Any], given: tuple[object, ...]) -> None:
    """Refuses a line where a cube is wanted, and the like."""
    arguments = list(inspect.signature(function).parameters.values())
    for argument, value in zip(arguments, given, strict=False):
        wanted = getattr(argument.annotation, "__bound__", argument.annotation)
        kinds = get_args(wanted) or (wanted,)
        if all(map(is_dataclass, kinds)) and not isinstance(value, kinds):
            names = " or ".join(kind.__name__ for kind in kinds)
            raise CrsError(
                f"{function.__name__} needs a {names} as its {argument.name}, "
                f"and was given a {type(value).__name__}"
            )


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Holds a Python caller's values to the same rules as a command line's."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        _require_types(function, args)
        declared = parameters(call)
        for name, given in list(kwargs.items()):
            if name not in declared:
                if name not in inspect.signature(function).parameters:
                    raise unknown_key(name, declared)
            elif given is not None:
                kwargs[name] = declared[name].value(name, given)
            elif not declared[name].required:
                del kwargs[name]
        return function(*args, **kwargs)

    return call


@dataclass_transform(kw_only_default=True, frozen_default=True)
def group(fields: type[R]) -> type[R]:
    """Makes a class of declared parameters a frozen value. One group may inherit from others."""
    return dataclass(frozen=True, kw_only=True, eq=False, repr=False)(fields)


class _Takes(Protocol[P, G_co]):
    """Tells a type checker that the fields of the group become keywords."""

    @overload
    def __call__(self, body: Callable[[A, G_co], R]) -> Callable[Concatenate[A, P], R]: ...
    @overload
    def __call__(self, body: Callable[[A, B, G_co], R]) -> Callable[Concatenate[A, B, P], R]: ...


def takes(options: Callable[P, G_co]) -> _Takes[P, G_co]:
    """Makes the fields of a group the checked keywords of a function.

    The function gets them as its last argument, `options`.
    """
    fields = inspect.signature(options).parameters
    own_first = (
        name
        for kind in inspect.getmro(cast(type, options))
        for name in inspect.get_annotations(kind)
    )
    keywords = [fields[name] for name in dict.fromkeys(own_first)]

    def decorate(body: Callable[..., Any]) -> Any:
        signature = inspect.signature(body)
        *inputs, _ = signature.parameters.values()

        @functools.wraps(body)
        def call(*args: Any, **kwargs: Any) -> Any:
            named = {one.name: kwargs.pop(one.name) for one in inputs if one.name in kwargs}
            return body(*args, **named, options=cast(Any, options)(**kwargs))

        vars(call).update(
            options=options, __signature__=signature.replace(parameters=inputs + keywords)
        )
        return checked(call)

    return decorate


def forwards(
    *steps: Callable[..., Any], first: tuple[str, ...] = ()
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Declares that a function's `**options` are the parameters of `steps`.

    Its help begins with the few that are `first`, and lists the others by step.
    """

    def mark(function: Callable[P, R]) -> Callable[P, R]:
        vars(function).update(steps=steps, first=first)
        return function

    return mark
