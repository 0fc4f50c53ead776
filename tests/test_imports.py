"""Imports run one way. Those inside functions and those for type checkers count too."""

import ast
import subprocess
import sys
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
    {"native", "model"},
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
