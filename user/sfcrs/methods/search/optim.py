"""Optimisation of all three attributes on the prestack data."""

from typing import Annotated

import numpy as np

from sfcrs.common import Array, parameters as p
from sfcrs.common.declare import FLOAT, INT, Par, choice, group, takes
from sfcrs.core.events import distinct, events_of, known_at
from sfcrs.core.grid import MEASURED, WIDEST_STEP
from sfcrs.core.kernels.nodes import fall_back
from sfcrs.core.reader import Reader
from sfcrs.core.setup import Setup
from sfcrs.engine import Block, Results
from sfcrs.methods.options import Aperture
from sfcrs.methods.prestack import Prestack
from sfcrs.model import Line
from sfcrs.model.attributes import Coefficients
from sfcrs.model.bounds import Bounds, bounds_of
from sfcrs.model.cube import Cube

FLOOR = 2.5
PASSES = {"newton": 8, "simplex": 100, "anneal": 400}
HEAT = 0.15  # the first temperature of the annealing, as a share of the semblance
# An event with less than this share of the sample's best semblance is not moved. It would be drawn
# to what the strong event leaks into its operator.
OUTSHONE = 0.1

Method = Annotated[
    str,
    Par(choice(*PASSES), "Gauss-Newton, the papers' flexible polyhedron, or that with annealing"),
]
Passes = Annotated[
    int | None,
    Par(INT, "most passes over a sample's traces", auto="8, 100 or 400, by the method", at_least=0),
]
Floor = Annotated[
    float,
    Par(
        FLOAT,
        "a sample is optimised only if its stack has this many times the energy that noise gives",
        at_least=0,
    ),
]


@group
class Optimisation(Aperture):
    """The options of `crsoptim`."""

    method: Method = "newton"
    passes: Passes = None
    floor: Floor = FLOOR
    seed: p.Seed = 0
    stride: p.Stride = None


@takes(Optimisation)
def crsoptim(cube: Cube, line: Line, options: Optimisation) -> Cube:
    """The cube with every event moved to the nearest maximum of semblance in `line`.

    `coh` and `fold` become those of the prestack aperture. The angle and the stacking velocity
    stay inside the ranges that the cube brings along, and `stack` stays as it is. An event that is
    far fainter than another at its sample is only measured.
    """
    work = Prestack.of(cube, line, options)
    return work.searched(
        lambda cube, setup: optimise(cube, work.line, setup, options), options.stride
    )


def optimise(cube: Cube, line: Line, setup: Setup, options: Optimisation) -> Cube:
    """Measures every node, moves those that hold more than noise, and interpolates."""
    reader, grid = setup.reader(line), setup.grid(options.stride)
    method, floor, seed, nodes = options.method, options.floor, options.seed, grid.nodes
    passes = PASSES[method] if options.passes is None else options.passes

    def measure(block: Block, cube: Cube, reader: Reader) -> Results:
        part, (start, _, chosen) = block.inner, known_at(cube, nodes)
        chosen &= grid.taken(part)
        operators = grid.operators(reader, chosen, start)
        operators.bound(_allowing_for_dip(bounds_of(cube, nodes), Coefficients(*start)))
        operators.measure()
        found = operators.found()
        worth = (found.strength >= floor) & (found.coh >= OUTSHONE * found.coh.max(axis=0))
        worth = operators.take(worth) & (passes > 0)
        if method == "newton":
            operators.gauss_newton(passes, worth)
        else:  # random numbers follow from the place, so that they do not depend on the block
            event, ix, node = operators.where
            keys = ((ix + part.start) * len(nodes) + node) * cube.events + event + seed * 2654435761
            operators.simplex(passes, worth, HEAT if method == "anneal" else 0.0, keys)
        operators.drop_clipped()
        found = operators.found()
        return {
            "nodes": grid.measured(cube, found, distinct(found.terms[0], chosen, grid.apertures))
        }

    def interpolate(block: Block, cube: Cube, measured: Array) -> Results:
        given = (cube := cube.part(block.within)).of_events()
        laid, panels = grid.interpolated(block, measured, given)
        fall_back(events_of(cube), 1e-30, (False, False), laid)
        for name in given.keys() - MEASURED:
            panels[name][:] = given[name]
        return panels.sorted((cube.surface.v0, setup.apertures))

    found = setup.run_line(measure, "optimisation", cube, reader)["nodes"]
    panels = setup.run_line(interpolate, "interpolating", cube, found, halo=WIDEST_STEP, light=True)
    return cube.with_events(panels)


def _allowing_for_dip(bounds: Bounds, start: Coefficients) -> Bounds:
    """The bounds, with `vmax` raised by its dip for an event that is clearly faster already.

    Such a steep event could otherwise only grow slower.
    """
    beyond = start.c < 0.99 * bounds.cmin
    return bounds._replace(
        cmin=np.where(beyond, np.maximum(bounds.cmin - start.a**2, 0), bounds.cmin)
    )
