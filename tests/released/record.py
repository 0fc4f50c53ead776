"""Records what a release promises: its public names, and files that it stored with their results.

With the release installed, run `python tests/released/record.py`, and commit the new folder, which
is named after the version. `test_released.py` then holds every later commit to it.
"""

import dataclasses
import hashlib
import inspect
import json
import os
import re
import subprocess
import sysconfig
import types
import typing
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

import sfcrs
import sfcrs.flows

# One file of each kind. They are packed, so that no header names a folder.
STORED = {
    "flat": "sfcrsmodel model=demo nx=11 dx=25 x0=600 nh=6 dh=60 nt=90 dt=0.01 frequency=12",
    "rough": "sfcrsmodel model=valley nx=19 dx=40 nh=15 dh=40 nt=80 dt=0.012 frequency=10 "
    "tfile=head.rsf",
    "datum": "< rough.rsf sfcrsdatum",
    "scan": "< flat.rsf sfcrsvnmo v0=1800 vmin=0:1500,1:1700 vmax=2800",
    "events": "< scan.rsf sfcrsdip | sfcrsconflict data=flat.rsf nevents=2",
    "hills": "< rough.rsf sfcrsvnmo datum=datum.rsf v0=2000 vmin=1800 vmax=3000 | sfcrsdip",
    "spectrum": "< flat.rsf sfcrsspectrum at=750 vmin=1800 vmax=2400",
}
# What later versions must also make of them. Defaults may improve, so stacks give their apertures.
RESULTS = {
    "stack": "< events.rsf sfcrsstack data=flat.rsf aperture=80 maxoffset=700",
    "hillstack": "< hills.rsf sfcrsstack data=rough.rsf aperture=80 maxoffset=1500",
    "level": "< hills.rsf sfcrsredatum level=300 | sfcrsattr",
    "vnmo": "< events.rsf sfcrsattr name=vnmo",
    "rnip": "< hills.rsf sfcrsattr name=rnip",
}


def parameters(function):
    """The names of the keywords, and as `0:name` those that may also be given by position."""
    found = []
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        found += [one.name] * (one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY))
        found += [f"{place}:{one.name}"] * (one.kind < one.KEYWORD_ONLY)
    return found + [key for step in getattr(function, "steps", ()) for key in keywords(step)]


def keywords(step):
    """The parameters of `step` that a function takes on its behalf, in `**options`."""
    declared = inspect.signature(step).parameters.values()
    return [one.name for one in declared if one.kind == one.KEYWORD_ONLY]


def members(kind):
    """The public attributes of a class."""
    names = {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def interface():
    """Every public name, with the parameters or the attributes that it has."""
    scripts = distribution("sfcrs").entry_points
    found = {f"program {script.name}": list(script.load().declared) for script in scripts}
    for module in sfcrs, sfcrs.flows:
        for name in module.__all__:
            thing, name = getattr(module, name), f"{module.__name__}.{name}"
            found[name] = [] if thing is sfcrs.CrsError else parameters(thing)
            if inspect.isclass(thing):
                for member in members(thing):
                    value = getattr(thing, member, None)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    found[f"{name}.{member}"] = parameters(value) if is_method else []
            result = None if inspect.isclass(thing) else inspect.signature(thing).return_annotation
            if isinstance(result, typing.TypeVar | types.UnionType):  # the plainest comes first
                result = typing.get_args(getattr(result, "__bound__", result))[0]
            result = typing.get_origin(result) or result
            if inspect.isclass(result) and result.__module__.startswith("sfcrs"):
                found[f"result of {name}"] = (
                    [] if result.__name__ in sfcrs.__all__ else members(result)
                )
    return {name: " ".join(dict.fromkeys(words)) for name, words in found.items()}


def contents(item, name):
    """All that a loaded item holds, as text by name. An array is told by its shape and digest."""
    if isinstance(item, np.ndarray):
        digest = hashlib.sha256(item.astype("<f4").tobytes()).hexdigest()[:12]
        return {name: f"{item.shape} {digest}"}
    if type(item).__name__ in sfcrs.__all__:
        item = {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}
    if isinstance(item, dict):
        return {k: v for key in item for k, v in contents(item[key], f"{name}.{key}").items()}
    return {} if item is None else {name: str(item)}


def record(folder):
    folder.mkdir()
    os.chdir(folder)
    os.environ["DATAPATH"] = "./"
    os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    for name, command in (STORED | RESULTS).items():
        line = f"{command} out=stdout > {name}.rsf"
        subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True)
    for path in Path().glob("*.rsf"):  # each line of history names the folder it was written in
        path.write_bytes(re.sub(rb"(\tsf\w+\t)[^\t\n]*:\t", rb"\1.:\t", path.read_bytes()))
    promises = {
        "interface": interface(),
        "contents": {name: contents(sfcrs.load(f"{name}.rsf"), name) for name in STORED | RESULTS},
        "results": RESULTS,
    }
    Path("promises.json").write_text(json.dumps(promises, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(__file__).resolve().parent / sfcrs.__version__)
