"""Keeps the finished blocks of a run in a folder, from which a later run goes on."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from sfcrs import __version__
from sfcrs.common import CrsError, log, storage
from sfcrs.common.arrays import Array, single
from sfcrs.common.declare import changed
from sfcrs.engine.tile import Part, slices

G = TypeVar("G")

MANIFEST = "sfcrs-checkpoint.json"
# A stage's number, and the ends of a block, or of a tile along both axes.
_BLOCK_FILE = re.compile(r"stage(-\d+){3}(-\d+-\d+)?\.npz")


class Checkpoint:
    """The blocks of one run, stage by stage. `facts` are all that its results depend on."""

    def __init__(self, folder: str, facts: Mapping[str, object]) -> None:
        self._folder, self._stage = Path(folder), 0
        own = {"version": __version__} | {name: _digest(value) for name, value in facts.items()}
        self._folder.mkdir(parents=True, exist_ok=True)
        manifest = self._folder / MANIFEST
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
                f"checkpoint={folder} was made with other {', '.join(other)}; "
                f"name another folder, or remove {manifest} to start anew"
            )

    def next_stage(self) -> list[Part]:
        """Begins a stage, and returns the midpoints of the blocks that it has finished."""
        self._stage += 1
        names = (path.stem.split("-") for path in self._files(str(self._stage)))
        ends = ([int(end) for end in name[2:]] for name in names)
        return [
            slice(*one) if len(one) == 2 else (slice(*one[:2]), slice(*one[2:])) for one in ends
        ]

    def _files(self, stage: str) -> list[Path]:
        """The blocks of the stages that match. The folder may hold the user's own files too."""
        found = self._folder.glob(f"stage-{stage}-*.npz")
        return [path for path in found if _BLOCK_FILE.fullmatch(path.name)]

    def _path(self, part: Part) -> Path:
        ends = "-".join(f"{one.start}-{one.stop}" for one in slices(part))
        return self._folder / f"stage-{self._stage}-{ends}.npz"

    def read(self, part: Part) -> dict[str, Array] | None:
        """The results of a block, unless its file is damaged."""
        from zipfile import BadZipFile

        try:
            with np.load(self._path(part)) as stored:
                return dict(stored)
        except (BadZipFile, EOFError, ValueError):
            log.warning("%s is damaged, and is computed again", self._path(part))
            return None

    def write(self, part: Part, results: dict[str, Array]) -> None:
        """Stores the results of a block."""
        arrays: dict[str, Any] = {name: single(one) for name, one in results.items()}
        with storage.replacing(self._path(part)) as stream:
            np.savez(stream, **arrays)


def with_checkpoint(function: Callable[..., Any], options: G, **inputs: object) -> G:
    """The options of `function`, whose runner has a checkpoint if their `checkpoint=` names one."""
    given: Any = options
    if given.checkpoint is None or given.runner.dry:
        return options
    facts = {f"{name}=": getattr(options, name) for name in changed(function, options)}
    del facts["checkpoint="]
    kept = Checkpoint(given.checkpoint, facts | inputs | {"program": function.__name__})
    return cast(G, replace(given, runner=replace(given.runner, checkpoint=kept)))


def _digest(value: object) -> str:
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(repr((value.shape, value.dtype.str)).encode())
        for index in np.ndindex(value.shape[:-2]):
            rows = np.atleast_2d(value[index])
            for part in storage.chunks(*rows.shape):
                digest.update(rows[part].tobytes())
        return digest.hexdigest()
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):  # their repr would leave out the middle of an array
        return hashlib.sha256(repr([_digest(member) for member in value]).encode()).hexdigest()
    return repr(value)
