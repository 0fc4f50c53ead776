"""Attributes from slopes beside those from the search, in time and in error."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import side_by_side


def slopes(line: sfcrs.Line, v0: float) -> sfcrs.Cube:
    """The slope route."""
    return sfcrs.crsslope(line, v0=v0)


def search(line: sfcrs.Line, v0: float) -> sfcrs.Cube:
    """The searches that it replaces."""
    return sfcrs.crsdip(sfcrs.crsvnmo(line, v0=v0))


def compare(what: str, line: sfcrs.Line, v0: float, best: sfcrs.Cube, on: np.ndarray) -> None:
    """Prints each route's time, its median errors against `best`, and its semblance."""
    times = side_by_side([partial(route, line, v0) for route in (slopes, search)], 3)
    for route, time in zip((slopes, search), times, strict=True):
        cube = route(line, v0)
        angle, knip = (np.abs(cube[name][0] - best[name][0])[on] for name in ("angle", "knip"))
        coh = sfcrs.crsstack(cube, line)["coh"][0][on].mean()
        print(
            f"{what}, {route.__name__}: {time:.2f} s, angle {np.median(angle):.2f} degrees, "
            f"K_NIP {100 * np.median(knip / best['knip'][0][on]):.1f} %, semblance {coh:.2f}"
        )


def main() -> None:
    """Errors are against the truth, or for a field line against the whole flow's result."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--field", type=Path, help="a prepared field line, as RSF")
    parser.add_argument("--v0", type=float, default=1700)
    given = parser.parse_args()
    for noise in 0.3, 1.0:
        model = sfcrs.crsmodel(noise=noise)
        compare(f"demo, noise {noise}", model.line, 1800, model.truth, np.abs(model.zo.data) > 0.7)
    if given.field:
        line = sfcrs.load(given.field)
        assert isinstance(line, sfcrs.Line)
        best = sfcrs.crs(line, v0=given.v0, topography=False).cube
        compare("field", line, given.v0, best, best["coh"][0] * best["fold"][0] > 30)


if __name__ == "__main__":
    main()
