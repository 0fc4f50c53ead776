"""The true primaries, the marked stacks, and the measurements."""

from dataclasses import replace

import numpy as np

import sfcrs
from common import Array, cube, listed, point_at, report, run, section

BOUNCE = 0.6  # the two-way time of the water


def kinds(truth: sfcrs.Cube) -> tuple[Array, Array, Array]:
    """The true section in three parts: primary reflections, multiples and diffractions."""
    speeds = np.array(
        [sfcrs.crsattr(truth, name="vnmo", event=k).data for k in range(truth.events)]
    )
    point = truth["kn"] > 0.5 * truth["knip"]
    slow = (speeds < 1600) & (truth.time.values > 1.5 * BOUNCE) & ~point
    reflected, echoed, scattered = (
        (truth["stack"] * kind).sum(axis=0) for kind in (~slow & ~point, slow, point)
    )
    return reflected, echoed, scattered


def primaries(target: str, true: str) -> None:
    """The true section without its multiples."""
    reflected, _, scattered = kinds(truth := cube(true))
    sfcrs.save(replace(truth.section(), data=reflected + scattered), target)


def stacks(target: str, *paths: str) -> None:
    """Both stacks, with the multiples marked."""
    figure = sfcrs.crsplot(*map(section, paths), titles="Before,After", min1=0.4)
    point_at(figure, "Multiple", [BOUNCE * order for order in (2, 3, 4)])
    figure.savefig(target)


def claims(target: str, true: str, *paths: str) -> None:
    """How much of the multiples, and of the primary under the first one, each stack holds."""
    parts = np.array(kinds(truth := cube(true)))

    def shares(path: str, first: float, last: float) -> Array:
        inside = (first < truth.time.values) & (truth.time.values < last)
        basis = parts[..., inside].reshape(3, -1).T
        return np.asarray(np.linalg.lstsq(basis, section(path).data[:, inside].ravel())[0])

    echoes = [shares(path, 0.9, 2.7)[1] for path in paths]
    hidden = [shares(path, 1.1, 1.3)[0] for path in paths]
    report(
        target,
        (
            f"Before and after, the stack holds {listed(echoes, 2)} of the multiples' amplitude",
            abs(echoes[1]) < 0.15 * echoes[0],
        ),
        (
            f"The primary at 1.2 s has {hidden[0]:.2f} of its amplitude before, "
            f"and {hidden[1]:.2f} after",
            hidden[0] < 0.6 < 0.85 < hidden[1],
        ),
    )


run(primaries, stacks, claims)
