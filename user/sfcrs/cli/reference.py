"""The program reference, docs/programs.md, from the declarations."""

from collections.abc import Mapping

from sfcrs.cli.help_page import CUBES, CURVES, default_of, described
from sfcrs.cli.job import Job
from sfcrs.cli.run import Program
from sfcrs.common.declare import Par, parameters
from sfcrs.engine.runner import limits
from sfcrs.io.rsf.lines import read_line


def _table(declared: Mapping[str, Par]) -> list[str]:
    cells = [
        (f"`{key}={default_of(par)}`", par.kind.name, described(par))
        for key, par in declared.items()
    ]
    rows = ["| " + " | ".join(cell.replace("|", ", ") for cell in row) + " |" for row in cells]
    return ["| Parameter | Type | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def reference(programs: Mapping[str, Program]) -> str:
    """The page, in Markdown."""
    common = parameters(limits) | parameters(Job.common)
    lines = ["# Programs", "", "<!-- Written by: python -m sfcrs.programs -->", ""]
    lines += [f"- [{name}](#{name}): {one.about.splitlines()[0]}" for name, one in programs.items()]
    lines += ["", CUBES, CURVES, "", "## Every program", "", *_table(common)]
    lines += ["## Reading a line", "", *_table(parameters(read_line))]
    for name, program in programs.items():
        lines += [f"## {name}", "", program.about, "", f"    {program.example}", ""]
        shared, notes = set(common), []
        steps = [step for flow in program.steps for step in getattr(flow, "steps", ())]
        if read_line in (*program.steps, *steps):
            shared |= set(parameters(read_line))
            notes.append("those for [reading a line](#reading-a-line)")
        if steps := [step for step in steps if f"sf{step.__name__}" in programs]:
            shared |= {key for step in steps for key in parameters(step)} - {"v0"}
            notes.append("those of " + ", ".join(f"`sf{step.__name__}`" for step in steps))
        lines += _table({key: par for key, par in program.declared.items() if key not in shared})
        lines += [f"It also takes {', and '.join(notes)}.", ""] if notes else []
    return "\n".join(lines)
