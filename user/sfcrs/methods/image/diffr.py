"""Parts diffractions from reflections, by how alike their two wavefront curvatures are."""

from typing import Annotated

import numpy as np

from sfcrs.common.declare import BOOL, FLOAT, Par, checked
from sfcrs.core.events import by_coherence
from sfcrs.engine import Block, Results
from sfcrs.engine.runner import blocks_of, run_line
from sfcrs.model.attributes import likeness
from sfcrs.model.cube import Cube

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
    cube: Cube, *, like: Like = 0.7, soft: Soft = 0.1, reflections: Reflections = False
) -> Cube:
    """The cube with only the events that look like diffractions, or with only the others.

    The likeness is exp(-|K_N - K_NIP| / |K_N + K_NIP|). The two stacks add up to the input's.
    """

    def work(block: Block, cube: Cube) -> Results:
        panels, alike = cube.of_events(), likeness(cube["knip"], cube["kn"])
        kept = np.sin(np.pi / 4 * (1 + np.clip((alike - like) / max(soft, 1e-9), -1, 1))) ** 2
        kept = 1 - kept if reflections else kept
        return by_coherence(
            panels | {"stack": panels["stack"] * kept, "coh": panels["coh"] * (kept > 0)}
        )

    return cube.with_events(run_line(work, "separating", blocks_of(cube.midpoints.n), cube))
