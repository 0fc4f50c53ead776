"""One run of a program: its parameters, its inputs and its outputs."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, TypeVar

from sfcrs.cli.report import report
from sfcrs.common import Array, CrsError
from sfcrs.common.declare import BOOL, FILE, OUTPUT, TEXT, Par, options_of, parameters
from sfcrs.engine import Runner
from sfcrs.io.rsf import items
from sfcrs.io.rsf.header import Keys, axis_keys
from sfcrs.io.rsf.lines import read_line
from sfcrs.io.rsf.reading import Rsf, read_rsf
from sfcrs.io.rsf.writing import Content, Writer
from sfcrs.model import Cube, Line, Section

R = TypeVar("R")

Data = Annotated[str, Par(FILE, "the prestack line")]
Verb = Annotated[bool, Par(BOOL, "report what was found and chosen")]
Out = Annotated[
    str | None,
    Par(OUTPUT, "the binary of stdout, or stdout to pack it; also --out=", auto="in the datapath"),
]
Datapath = Annotated[str | None, Par(TEXT, "prefix of binaries", auto="as in Madagascar")]
Dryrun = Annotated[bool, Par(BOOL, "write headers and no samples; also --dryrun=")]


class Job:
    """What a program's body works with."""

    def __init__(self, program: str, options: dict[str, Any]) -> None:
        self.options = options
        get = options.get
        self.writer = Writer(
            program, datapath=get("datapath"), out=get("out"), dry=get("dryrun", False)
        )
        self.reading: dict[str, Any] = {}  # how the line was read

    @staticmethod
    def common(
        *, verb: Verb = False, out: Out = None, datapath: Datapath = None, dryrun: Dryrun = False
    ) -> None:
        """Declares the parameters of every program."""

    def call(self, function: Callable[..., R], *inputs: object, **own: object) -> R:
        """`function` of the inputs, with those of the job's parameters that it declares."""
        if hasattr(getattr(function, "options", None), "runner"):
            own["runner"] = Runner(dry=self.writer.dry)
        return function(*inputs, **options_of(function, self.options) | own)

    @cached_property
    def input(self) -> Rsf:
        """The file on stdin, whose header the outputs inherit."""
        file = read_rsf(None)
        self.writer.inherited = file.header
        return file

    def cube(self) -> Cube:
        """The cube on stdin."""
        return items.as_cube(self.input)

    def stack(self) -> Cube | Section:
        """The cube or the section on stdin."""
        header = self.input.header
        if not items.is_cube(header) and header.traces(3) > 1:
            raise CrsError("the input has three axes, as a prestack line has; stack it first")
        return self.cube() if items.is_cube(header) else items.as_section(self.input)

    def line(self, path: str | None = None) -> Line:
        """The line at `path` or on stdin, read as this step or an earlier one says."""
        given, header = options_of(read_line, self.options), self.input.header
        if path is not None:
            known = parameters(read_line).items()
            given = {
                key: par.value(key, header[key]) for key, par in known if key in header
            } | given
        self.reading = dict.fromkeys(parameters(read_line)) | given
        line = items.as_line(self.input if path is None else read_rsf(path), **given)
        if self.options.get("verb"):
            report(line)
        return line

    def write_like(self, file: Rsf, traces: Array, keys: Keys) -> None:
        """Writes traces to stdout that take the place of those of `file`."""
        header = self.writer.inherited = file.header
        given = self.reading | options_of(read_line, self.options)
        own = {key: given[key] for key in ("half", "head", "CDPtype") if given.get(key) is not None}
        sizes = {f"n{k}": header.count(k) for k in range(2, 10) if f"n{k}" in header}
        self.writer.write(Content(axis_keys(header.time()) | sizes | own | keys, [traces]))

    def write(self, item: items.Item, path: str | None = None, head: str | None = None) -> None:
        """Writes a result to `path` or to stdout. Write stdout last: it tells that all is done."""
        if isinstance(item, Line):
            items.write_item(self.writer, item, path, head)
            return
        content, header = items.content_of(item), self.writer.inherited
        if isinstance(item, Cube):
            passed = {key: header[key] or None for key in ("head",) if items.is_cube(header)}
            content = replace(content, keys=content.keys | (self.reading or passed))
        self.writer.write(content, path)
