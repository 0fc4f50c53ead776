"""The sketch of the operator, the guide, and the claims."""

from typing import Any

import numpy as np

import sfcrs
from common import cube, report, run, section, sheet

WATER, BOUNCE = 1500, 0.6  # the velocity and the two-way time of the water layer


def operator(target: str) -> None:
    """The CRS operator of a dipping, curved reflector, over its aperture."""
    m, h = np.meshgrid(np.linspace(-400, 400, 33), np.linspace(0, 800, 33))
    t = np.sqrt((1 + 2.5e-4 * m) ** 2 + 4e-7 * m**2 + 9e-7 * h**2)
    figure = sheet(7, 5.5)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    axes.plot_surface(m, h, t, color="tab:green", alpha=0.5)
    axes.plot(m[:, 16], h[:, 16], t[:, 16], "b", label="CMP gather: C")
    axes.plot(m[0], h[0], t[0], "r", label="Zero-offset section: A and B")
    axes.plot(0, 0, 1, "ko", label="Output sample")
    axes.set(xlabel="Midpoint distance (m)", ylabel="Half-offset (m)", zlabel="Time (s)")
    axes.locator_params(nbins=4)
    axes.invert_zaxis()
    axes.view_init(22, 35)
    axes.set_box_aspect(None, zoom=0.88)
    axes.legend()
    figure.savefig(target)


def kinds(truth: sfcrs.Cube) -> tuple[Any, Any, Any]:
    """Where primaries and multiples peak, and the true velocity, all as (event, midpoint, time)."""
    velocity = np.array(
        [sfcrs.crsattr(truth, name="vnmo", event=k).data for k in range(truth.events)]
    )
    size = np.abs(truth["stack"])
    on = (size > 0.5) & (size >= np.roll(size, 1, 2)) & (size > np.roll(size, -1, 2))
    on &= truth["kn"] < 0.5 * truth["knip"]
    late = truth.time.values / BOUNCE
    slow = (velocity < 1.04 * WATER) & (late > 1.5)
    on &= size > 1.5 * np.maximum(np.roll(size, 4, 2), np.roll(size, -4, 2))  # no side lobes
    return on & ~slow, on & slow, velocity


def picks(table: str, reference: str, true: str) -> None:
    """A processor's picks at every 50th midpoint, and the velocities between the primaries."""
    truth = cube(true)
    primary, _, velocity = kinds(truth)
    t, x, rows, field = truth.time.values, truth.midpoints.values, [], []
    for ix in range(len(x)):
        it, event = np.nonzero(primary[:, ix].T)
        it, first = np.unique(it, return_index=True)
        v = velocity[event[first], ix, it]
        field.append(np.interp(t, t[it], v))
        rows += [(x[ix], *pick) for pick in zip(t[it], v, strict=True)] if ix % 50 == 0 else []
    np.savetxt(table, rows, "%g", header="midpoint time velocity")
    sfcrs.save(sfcrs.Section(np.array(field), truth.time, truth.midpoints, "vnmo"), reference)


def claims(target: str, true: str, *results: str) -> None:
    """Constraints keep multiples and steep events out, with a guide or without one."""
    truth = cube(true)
    primary, multiple, velocity = kinds(truth)
    scans = [section(path).data + 0 * velocity for path in results[:3]]
    locked = [100 * np.mean(scan[multiple] < 1.07 * WATER) for scan in scans]
    right = [100 * np.mean(np.abs(scan[primary] / velocity[primary] - 1) < 0.04) for scan in scans]
    clipped = [
        100 * np.mean(np.abs(one["angle"][0])[one["coh"][0] > 0.3] > 5.9)
        for one in map(cube, results[3:5])
    ]
    alone = multiple.any(axis=0) & (truth.time.values > 1.5)
    free, bound = (np.abs(section(path).data[alone]).mean() for path in results[5:])
    report(
        target,
        (
            "multiples picked (fixed, guide, dynamic): {:.0f}, {:.0f}, {:.0f} %".format(*locked),
            locked[0] > 50 and max(locked[1:]) < 2,
        ),
        ("primaries picked: {:.0f}, {:.0f}, {:.0f} %".format(*right), min(right[1:]) > 80),
        (
            "angles at the range's edge, without and with the filter: {:.1f}, {:.1f} %".format(
                *clipped
            ),
            clipped[1] < clipped[0] / 2,
        ),
        (
            f"amplitude of the multiples in the constrained stack: {bound / free:.2f}",
            bound < free / 4,
        ),
    )


run(operator, picks, claims)
