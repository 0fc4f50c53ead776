"""Keeps the finished tiles of a run in a folder, from which a later run goes on."""

import hashlib
import inspect
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from sfcrs import __version__
from sfcrs.common import CrsError, log, storage
from sfcrs.common.arrays import single
from sfcrs.common.declare import changed
from sfcrs.engine.tile import Results, Square

P = ParamSpec("P")
R = TypeVar("R")

MANIFEST = "sfcrs-checkpoint.json"
_TILE_FILE = re.compile(r"stage(-\d+){5}\.npz")  # the stage, and the tile's ends along y and x


class Checkpoint:
    """The tiles of one run, stage by stage. `facts` are all that its results depend on."""

    def __init__(self, folder: str, facts: Mapping[str, object]) -> None:
        self._folder, self._facts, self._stage = Path(folder), facts, 0

    def _open(self) -> None:
        own = {name: _digest(value) for name, value in self._facts.items()}
        own["version"], manifest = __version__, self._folder / MANIFEST
        self._folder.mkdir(parents=True, exist_ok=True)
        if not manifest.exists():
            for stale in self._files("*"):
                stale.unlink()
            with storage.replacing(manifest) as stream:
                stream.write(json.dumps(own, indent=1).encode())
        theirs: dict[str, str] = {}
        with suppress(ValueError, TypeError):
            theirs = dict(json.loads(manifest.read_bytes()))
        if other := sorted(name for name in own | theirs if own.get(name) != theirs.get(name)):
            raise CrsError(
                f"checkpoint={self._folder} was made with other {', '.join(other)}; "
                f"name another folder, or remove {manifest} to start anew"
            )

    def next_stage(self) -> Iterator[tuple[Square, Results]]:
        """Begins a stage, and yields the bins and the results of the tiles that it has finished."""
        from zipfile import BadZipFile

        if not self._stage:
            self._open()
        self._stage += 1
        for path in self._files(str(self._stage)):
            south, north, west, east = map(int, path.stem.split("-")[2:])
            try:
                with np.load(path) as stored:
                    yield (slice(south, north), slice(west, east)), dict(stored)
            except (BadZipFile, EOFError, ValueError):
                log.warning("%s is damaged, and is computed again", path)

    def _files(self, stage: str) -> list[Path]:
        """The tiles of the stages that match. The folder may hold the user's own files too."""
        found = self._folder.glob(f"stage-{stage}-*.npz")
        return [path for path in found if _TILE_FILE.fullmatch(path.name)]

    def write(self, part: Square, results: Results) -> None:
        """Stores the results of a tile."""
        arrays: dict[str, Any] = {name: single(one) for name, one in results.items()}
        ends = "-".join(f"{side.start}-{side.stop}" for side in part)
        with storage.replacing(self._folder / f"stage-{self._stage}-{ends}.npz") as stream:
            np.savez(stream, **arrays)


CHECKPOINT: ContextVar[Checkpoint | None] = ContextVar("checkpoint", default=None)


def restartable(method: Callable[P, R]) -> Callable[P, R]:
    """Lets a method keep its tiles in the folder that its option `checkpoint` names."""

    @wraps(method)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        inputs = inspect.signature(method).bind(*args, **kwargs).arguments
        if (options := inputs.pop("options")).checkpoint is None:
            return method(*args, **kwargs)
        facts = {f"{name}=": getattr(options, name) for name in changed(type(options), options)}
        facts |= {
            "cube" if hasattr(one, "panels") else "data": one
            for one in inputs.values()
            if one is not None
        }
        facts["program"] = method.__name__
        token = CHECKPOINT.set(Checkpoint(facts.pop("checkpoint="), facts))
        try:
            return method(*args, **kwargs)
        finally:
            CHECKPOINT.reset(token)

    return run


def _digest(value: object) -> str:
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(repr((value.shape, value.dtype.str)).encode())
        for index in np.ndindex(value.shape[:-2]):
            rows = np.atleast_2d(value[index])
            for part in storage.chunks(*rows.shape):
                digest.update(rows[part].tobytes())
        return digest.hexdigest()
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value) if field.compare]
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):  # their repr would leave out the middle of an array
        return hashlib.sha256(repr([_digest(member) for member in value]).encode()).hexdigest()
    return repr(value)
