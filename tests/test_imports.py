"""Imports run one way. Those inside functions and those for type checkers count too."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "user" / "sfcrs"
# A part may import itself and the layers below its own, but no other part of its own layer.
LAYERS = [
    {"__init__", "__main__", "flows", "rehearsal"},
    {"api"},
    {"programs"},
    {"cli"},
    {"plotting", "io", "synthetic"},
    {"methods"},
    {"core"},
    {"engine"},
    {"model"},
    {"native"},
    {"common", "__version__"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SKIPS = {("engine", "model")}  # downward, and still not allowed


def faults(file, source):
    """The lines of `source` that import against the direction. `file` is within the package."""
    own, package = Path(file.parts[0]).stem, ".".join(("sfcrs", *file.parts[:-1]))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = ""
            if isinstance(node, ast.ImportFrom):
                origin = resolve_name("." * node.level + (node.module or ""), package) + "."
            for alias in node.names:
                top, part, *_ = f"{origin}{alias.name}.".split(".")
                part = part if part in DEPTH else "api"  # what `sfcrs` itself gives
                upward = DEPTH[part] <= DEPTH[own] and part != own
                if top == "sfcrs" and (upward or (own, part) in SKIPS):
                    yield f"{file}:{node.lineno} imports {origin}{alias.name}"


def test_imports_run_one_way():
    sources = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}
    assert {Path(file.parts[0]).stem for file in sources} == DEPTH.keys() - {"__version__"}
    assert [fault for file, source in sources.items() for fault in faults(file, source)] == []


def needs_of(sources):
    """The modules that each module imports. `sources` has their names and texts."""
    needs = {name: set() for name in sources}
    for name, source in sources.items():
        for node in ast.walk(ast.parse(source)):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                origin = getattr(node, "module", alias.name)
                whole = f"{origin}.{alias.name}"
                if alias.name != "__version__":
                    needs[name].add(whole if whole in sources else origin)
    return needs


def test_no_files_import_each_other_in_a_circle():
    sources = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path.read_text()
        for path in PACKAGE.rglob("*.py")
    }
    order = list(TopologicalSorter(needs_of(sources)).static_order())
    assert order.index("sfcrs.core.reader") < order.index("sfcrs.methods.flow")


def test_a_circle_is_found():
    sources = {
        "a.b": "from a import c",
        "a.c": "def f():\n    import a.d",
        "a.d": "from a.b import x",
    }
    with pytest.raises(CycleError):
        TopologicalSorter(needs_of(sources)).prepare()


def test_the_steps_of_a_pipe_start_without_what_few_runs_need():
    steps = ("vnmo", "dip", "conflict", "smooth", "optim", "stack")
    script = f"import sys; from sfcrs.programs import {', '.join(steps)}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    own = ("io.geometry.words", "io.tables.text_table", "io.summary", "engine.cluster")
    assert "sfcrs.engine.runner" in loaded
    assert not loaded & {"numba", "scipy", "matplotlib", *(f"sfcrs.{name}" for name in own)}


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("cli/a.py", "def later():\n    from sfcrs.programs import catalogue"),
        ("engine/a.py", "if TYPE_CHECKING:\n    import sfcrs.methods.flow"),
        ("methods/stack/a.py", "from ...io import streams"),
        ("engine/a.py", "from sfcrs.model import Cube"),
        ("native/a.py", "from sfcrs import model"),
        ("model/a.py", "from sfcrs import Cube"),
        ("common/a.py", "import sfcrs"),
    ],
)
def test_a_wrong_import_is_found(file, source):
    assert len(list(faults(Path(file), source))) == 1
