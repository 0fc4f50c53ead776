"""Parts diffractions from reflections, by how alike their two wavefront curvatures are."""

from typing import Annotated, cast

import numpy as np

from sfcrs.common import Array
from sfcrs.common.declare import BOOL, FLOAT, Par, checked
from sfcrs.core.events import by_coherence, with_panels
from sfcrs.engine import Block, Results, Tile
from sfcrs.engine.runner import LARGEST_SIDE, blocks_of, run_line, run_tiles, tiles_of
from sfcrs.methods.search.defaults import defaults
from sfcrs.methods.search.smoothing.smooth import Smoothing, along_events
from sfcrs.model.attributes import likeness, likeness_in_survey
from sfcrs.model.cube import Cube
from sfcrs.model.volume import AnyCube, Cube3

Like = Annotated[
    float,
    Par(
        FLOAT, "likeness at which half is kept: a diffraction has 1, a plane 0.37", above=0, below=1
    ),
]
Soft = Annotated[float, Par(FLOAT, "half-width of the ramp around like=", at_least=0, at_most=0.5)]
Reflections = Annotated[bool, Par(BOOL, "keep the reflections, and not the diffractions")]


@checked
def crsdiffr(
    cube: AnyCube, *, like: Like = 0.75, soft: Soft = 0.07, reflections: Reflections = False
) -> AnyCube:
    """The cube with only the events that look like diffractions, or with only the others.

    The likeness is exp(-|K_N - K_NIP| / |K_N + K_NIP|), and in a survey the same of the matrices
    B and C. They are first smoothed a long way along each event: a bed may curve like a
    diffraction in one place, but does not go on so. The two stacks add up to the input's.
    """
    far = Smoothing(fraction=2, curved=True)
    if isinstance(cube, Cube3):
        terms = along_events(*defaults.for_survey(cube, far), far)[0]
    else:
        terms = along_events(*defaults.for_cube(cast(Cube, cube), far), far)[0][:, 0]

    def parted(panels: Results, alike: Array) -> Results:
        kept = np.sin(np.pi / 4 * (1 + np.clip((alike - like) / max(soft, 1e-9), -1, 1))) ** 2
        kept = 1 - kept if reflections else kept
        return {"stack": panels["stack"] * kept, "coh": panels["coh"] * (kept > 0)}

    def on_line(block: Block, cube: Cube, terms: Array) -> Results:
        panels, (_, b, c) = cube.of_events(), np.split(terms, 3)
        return by_coherence(panels | parted(panels, likeness(c, b)))

    def in_survey(tile: Tile, cube: Cube3, terms: Array) -> Results:
        events = [cube.event(k) for k in range(cube.events)]
        panels = {name: np.array([one[name] for one in events]) for name in ("stack", "coh")}
        return parted(panels, likeness_in_survey(np.array(np.split(terms, 8))))

    if isinstance(cube, Cube3):
        tiles = tiles_of(cube.bins.shape, (0, 0), 4, LARGEST_SIDE, light=True)
        return cast(
            AnyCube, with_panels(cube, run_tiles(in_survey, "separating", tiles, cube, terms))
        )
    found = run_line(on_line, "separating", blocks_of(cube.midpoints.n), cast(Cube, cube), terms)
    return cast(AnyCube, cube.with_events(found))
