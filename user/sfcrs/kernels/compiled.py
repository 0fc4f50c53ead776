"""How kernels are called: `compiled.stack.stack(...)` runs `stack` of `kernels/stack.py`.

The call goes to cached machine code, so neither that module nor numba is imported. Name a new
module of kernels below, so that mypy checks the calls to it.
"""

from typing import TYPE_CHECKING

from sfcrs.native.loader import Kernels

if TYPE_CHECKING:
    from sfcrs.kernels import (  # noqa: F401
        along,
        attributes,
        blend,
        born,
        bridge,
        cells,
        chain,
        correlate,
        curvature,
        depth,
        detail,
        events,
        fill,
        gain,
        gaps,
        guides,
        kirchhoff,
        levinson,
        matching,
        moveout,
        neighbours,
        newton,
        nodes,
        nodes3,
        partial,
        peaks,
        points,
        pwd,
        redatum,
        remainder,
        scan,
        scatter,
        shift,
        simplex,
        smooth,
        spray,
        stack,
        stretch,
        sweep,
        tomography,
        traces,
        trust,
        velocity,
        wavefield,
    )
else:

    def __getattr__(name: str) -> Kernels:
        if name.startswith("_"):
            raise AttributeError(name)
        return globals().setdefault(name, Kernels(f"sfcrs.kernels.{name}"))
