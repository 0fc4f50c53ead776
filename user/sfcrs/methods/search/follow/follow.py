"""Gives a cube the events that the search in single gathers has missed."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.common import Array
from sfcrs.common.declare import group, takes
from sfcrs.core.events import Panels, events_of, known_at
from sfcrs.core.fill import Filler
from sfcrs.core.kernels.attributes import set_attributes
from sfcrs.core.operators import Operators
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results, runner
from sfcrs.methods.options import AngleRange, Aperture, VelocityRange
from sfcrs.methods.prestack import Prestack
from sfcrs.methods.search.follow.paths import LEG
from sfcrs.methods.search.follow.points import Search
from sfcrs.model import Cube, Line
from sfcrs.model.attributes import least_snr

STRETCH, OVERLAP = 20, 4  # legs that are searched together, and the further ones on each side
SOUND = 2.0  # times `minsnr`: a weaker event of the search gives way to any path
HELD = 0.75  # periods on each side of a path, which take its attributes
FOUND, COH, FOLD = range(3, 6)  # after the three terms, in what a stretch gives


@group
class Following(VelocityRange, AngleRange, Aperture):
    """The options of `crsfollow`."""


@takes(Following)
def crsfollow(cube: Cube, line: Line, options: Following) -> Cube:
    """The cube with the faint events that show only along many gathers of `line`.

    They replace the first event where that is unreliable, or stacks no better. Their `coh` may lie
    below what `crssmooth` keeps, so this is the last step before the stack.
    """
    work = Prestack.of(cube, line, options, angles=True)
    return work.searched(lambda cube, setup: follow(cube, work.line, setup), None)


@dataclass(frozen=True, eq=False)
class Stretches:
    """Fixed `blocks` of midpoints, which are the units of work. The rest begins with the first."""

    blocks: list[Block]
    cube: Cube
    reader: Reader

    def part(self, x: slice, y: slice = slice(None)) -> "Stretches":
        """Some of them."""
        blocks, first = self.blocks[x], self.blocks[0].outer.start
        own = slice(blocks[0].outer.start - first, blocks[-1].outer.stop - first)
        return Stretches(blocks, self.cube.part(own), self.reader.part(own))


def follow(cube: Cube, line: Line, setup: Setup) -> Cube:
    """Finds the paths, stretch by stretch, and spreads their attributes into the gaps around."""
    nx, leg = setup.x.n, max(round(LEG * float(np.median(setup.apertures.plane)) / setup.size), 1)
    size = math.ceil(nx / max(round(nx / (STRETCH * leg)), 1))
    blocks = [Block.around(first, first + size, OVERLAP * leg, nx) for first in range(0, nx, size)]
    units = [Block.around(k, k + 1, 0, len(blocks)) for k in range(len(blocks))]
    work, stretches = (
        partial(_followed, setup, leg, size),
        Stretches(blocks, cube, setup.reader(line)),
    )
    found = runner.run_line(work, "following faint events", units, stretches)
    if not found["count"].any():
        return cube
    events, filler = found["events"].reshape(FOLD + 1, -1, setup.time.n)[:, :nx], Filler(setup)
    work, halo = partial(_merged, setup, filler), filler.halo[1]
    return cube.with_events(setup.run_line(work, "filling", cube, events, halo=halo, light=True))


def _followed(setup: Setup, leg: int, size: int, _: Block, stretches: Stretches) -> Results:
    """The terms of one stretch's paths, where they are FOUND, and their COH and FOLD."""
    (block,), cube, reader = stretches.blocks, stretches.cube, stretches.reader
    out = np.zeros((FOLD + 1, 1, size, setup.time.n), np.float32)
    if len(reader.rows):
        sites, samples, terms = Search(cube, reader, setup, leg).points()
        inner = (block.first <= sites) & (sites < block.first + block.size)
        cube, reader = cube.part(block.within), reader.part(block.within)
        if inner.any():
            points = sites[inner] - block.first, samples[inner], terms[:, inner]
            _lay(cube, reader, setup, *points, out[:, 0])
    return {"events": out, "count": out[FOUND].sum(axis=(1, 2))[None]}


def _lay(
    cube: Cube, reader: Reader, setup: Setup, sites: Array, samples: Array, terms: Array, out: Array
) -> None:
    """Measures the points and the cube's first event, and lays those that gain into `out`."""
    apertures, known = setup.apertures, known_at(cube, events=1).terms
    both, chosen = np.concatenate([known, known], axis=1), np.zeros((2, *known.shape[2:]), bool)
    both[:, 1, sites, samples], chosen[:, sites, samples] = terms, True
    width = apertures.half_width(both[:, 1])
    operators = Operators(reader, apertures.t0, chosen, both, width, apertures.half_offset)
    operators.measure()
    found = operators.found()
    old, new = found.strength[:, sites, samples]
    values = np.vstack(
        [terms, 1 + 0 * new, found.coh[1, sites, samples], found.fold[1, sites, samples]]
    )
    gains, held = (
        (old < SOUND * least_snr(cube.frame)) | (new > old - 1),
        round(HELD * setup.period),
    )
    at = (samples[gains, None] + np.arange(-held, held + 1)).clip(0, setup.time.n - 1)
    out[:, sites[gains, None], at] = values[:, gains, None]


def _merged(setup: Setup, filler: Filler, block: Block, cube: Cube, events: Array) -> Results:
    """The cube's panels with the `events`. Samples that had no reliable one lean towards them."""
    terms, margin, _ = known_at(cube)
    support = np.maximum((margin[0] - 1).clip(0, 1), events[FOUND])
    around = filler.on_line(block, events[: FOUND + 1], support, np.zeros((4, setup.time.n)))
    cube, terms, events = (
        cube.part(block.within),
        terms[:, :, block.within],
        events[:, block.within],
    )
    first, found = terms[:, 0], events[FOUND] > 0
    first += (1 - support[block.within]) * (around[:FOUND] - around[FOUND] * first)
    first[:, found] = events[:FOUND, found]
    panels = Panels.copied(cube.of_events())
    for name, row in ("coh", COH), ("fold", FOLD):
        if name in panels:
            panels[name][0, found] = events[row, found]
    set_attributes(np.ascontiguousarray(terms), events_of(cube, panels))
    return panels.sorted((cube.surface.v0, setup.apertures))
