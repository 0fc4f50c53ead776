"""The velocity of a survey: that of a line along some of its rows of bins, and splines between."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from sfcrs.common import Array, storage
from sfcrs.common.arrays import spread
from sfcrs.common.threads import each
from sfcrs.core.setup import Setup
from sfcrs.methods.image.tomography.picks import SPACING, are_multiples, peaks_of
from sfcrs.methods.image.velocity.field import ACROSS, Events, field_of_events, spread_of
from sfcrs.methods.image.velocity.given import axes_of
from sfcrs.methods.image.velocity.kinds import NAMES
from sfcrs.methods.prepare.survey_datum import delay_to_level
from sfcrs.model import Cube3, Volume
from sfcrs.model.attributes import reliability


def _events(cube: Cube3, setup: Setup, minsnr: float | None) -> tuple[Events, Array]:
    """The reliable first events as if they were on a line along x, and the y of their apexes."""
    (x, y, t), period = (one.values for one in (cube.bins.x, cube.bins.y, cube.time)), setup.period
    ky, kx = np.maximum(
        setup.in_bins(SPACING * np.median(setup.apertures.plane)).round(), 1
    ).astype(int)
    columns, delays, found = slice((len(x) - 1) // 2 % kx, None, kx), delay_to_level(cube), []
    for iy in range((len(y) - 1) // 2 % ky, len(y), ky):
        row = cube.part(columns, slice(iy, iy + 1))
        margin, trust = reliability(row, minsnr, None)[0], row.panels.get("trust")
        peaks = peaks_of(row["stack"][0], margin, None if trust is None else trust[0], setup)
        ix, it = np.nonzero(
            peaks & (row["cxx"] * row["cyy"] > row["cxy"] ** 2)[0] & (row["cxx"][0] > 0)
        )
        px, py, xx, xy, yy = (
            row[n][0, ix, it].astype(float) for n in ("px", "py", "cxx", "cxy", "cyy")
        )
        # The diffraction that touches the event has the matrix p p' + C.
        dips, matrix = np.c_[px, py], np.c_[px * px + xx, px * py + xy, px * py + xy, py * py + yy]
        way = np.linalg.solve(matrix.reshape(-1, 2, 2), dips[..., None])[..., 0]
        apex, squares = (
            t[it] * np.sqrt(1 - (dips * way).sum(axis=1)),
            8 / (matrix[:, 0] + matrix[:, 3]),
        )
        delay = 0.0 if delays is None else delays[iy, columns][ix]
        squares = (squares * apex + delay * (cube.settings.v0 or 0) ** 2) / (apex + delay)
        places, kept = x[columns][ix], ~are_multiples(ix, it // round(2 * period), np.sqrt(squares))
        own = (
            places,
            t[it] + delay,
            np.sqrt(8 / (xx + yy)),
            places - t[it] * way[:, 0],
            apex + delay,
        )
        more = np.sqrt(squares), np.sqrt(margin[ix, it]), y[iy] - t[it] * way[:, 1]
        found.append(np.column_stack([*own, *more])[kept])
    *events, across = np.vstack(found).T
    return Events(*events), across


def volume_of_velocities(
    cube: Cube3, setup: Setup, kind: str, minsnr: float | None, smooth: float | None
) -> Volume:
    """Each row takes the events around it, with weights that fall off within a spread."""
    (events, y), axis, length = (
        _events(cube, setup, minsnr),
        cube.bins.y,
        smooth or spread_of(setup),
    )
    like = axes_of(cube.time, cube.bins.x, cube.frame)
    places = np.linspace(axis.o, axis.last, min(int(ACROSS * axis.n * axis.d / length) + 2, axis.n))
    events = events._replace(weight=events.weight / np.median(events.weight) if len(y) else y)

    def fitted(place: float) -> Array:
        apart = np.abs(y - place) * ACROSS / length
        near = np.flatnonzero(apart < np.min(apart, initial=np.inf) + 2.5)
        near = near[spread(len(near), 50 * cube.bins.x.n)]
        own = Events(*(one[near] for one in events))
        own = own._replace(weight=own.weight.clip(0.1, 2) * np.exp(-0.5 * apart[near] ** 2) / 2)
        return field_of_events(own, like, setup, kind, length, None).velocity.data

    rows = np.log(list(each(fitted, places.tolist(), "velocities")))
    shares = make_interp_spline(places, np.eye(len(places)), min(len(places) - 1, 3))(axis.values)
    out = storage.zeros((*cube.bins.shape, cube.time.n))
    for row, own in zip(out, shares, strict=True):
        near = np.abs(own) > 1e-5
        row[:] = np.exp(np.tensordot(own[near] / own[near].sum(), rows[near], 1))
    return Volume(out, cube.time, cube.bins, NAMES[kind], frame=replace(cube.frame, v0=None))
