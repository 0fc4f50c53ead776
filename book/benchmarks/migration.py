"""Time migration after and before the stack, against Madagascar's sfkirchnew and sfmig2."""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import decibels, shell, side_by_side
from sfcrs import Axis
from sfcrs.common import Array

V, STEEPEST, TIME = 2500.0, 50, Axis(900, 0.004)


def waves(times: Array, stretch: float = 1.0) -> Array:
    """A Ricker wavelet of 25 Hz at each of these times."""
    u = (25 * np.pi * (TIME.values - times[..., None]) / stretch).astype(np.float32) ** 2
    return np.asarray((1 - 2 * u) * np.exp(-u))


def planes(midpoints: Axis, h: Array) -> tuple[Array, Array]:
    """The (midpoint, offset, time) traces of planes that dip up to 30 degrees, and the image."""
    x, random = midpoints.values[:, None], np.random.default_rng(0)
    traces, image = np.zeros((len(x), len(h), TIME.n), "f4"), np.zeros((len(x), TIME.n), "f4")
    for place in np.linspace(0, midpoints.last, midpoints.n // 100):
        dip = np.radians(random.uniform(-30, 30))
        depths = np.abs(random.uniform(1000, 3000) + (x - place) * np.tan(dip))
        traces += waves(2 * np.cos(dip) * np.sqrt(depths**2 + h**2) / V) * (depths > 400)[..., None]
        image += waves(2 * depths[:, 0] / V, 1 / np.cos(dip)) * (depths > 400)
    return traces, image


def main() -> None:
    """Prints the times, and each image's signal over noise against the true one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--midpoints", type=int, default=2000)
    parser.add_argument("--offsets", type=int, default=6)
    given = parser.parse_args()
    grid, offsets = Axis(given.midpoints, 12.5), Axis(given.offsets, 300 / given.offsets)
    traces, image = planes(grid, offsets.values)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sfcrs.save(sfcrs.Line.regular(traces, TIME, offsets, grid), folder / "line.rsf")
        sections = sfcrs.Line.regular(traces.swapaxes(0, 1), TIME, grid, offsets)  # one an offset
        sfcrs.save(sections, folder / "sections.rsf")
        sfcrs.save(sfcrs.Section(traces[:, 0], TIME, grid), folder / "stack.rsf")
        sfcrs.save(sfcrs.Section(V + 0 * image, TIME, grid, "vrms"), folder / "v.rsf")
        ours, reach = (
            f"sfcrsmig vrms=v.rsf steepest={STEEPEST}",
            round(V * TIME.last / 2.6 / grid.d),
        )
        angle = np.degrees(
            np.arctan(np.tan(np.radians(STEEPEST)) / 2)
        )  # it takes v t for the depth
        for commands in (
            {"stack": ours, "stack ": f"sfkirchnew v0={V}"},
            {"line": ours, "sections": f"sfmig2 vel=v.rsf angle={angle:.0f} apt={reach} verb=n"},
        ):
            runs = [
                f"< {source.strip()}.rsf {command} > {k}.rsf"
                for k, (source, command) in enumerate(commands.items())
                if shutil.which(command.split()[0])
            ]
            times = side_by_side([partial(shell, run, folder, 2) for run in runs], 1)
            for k, (run, time) in enumerate(zip(runs, times, strict=True)):
                found = np.fromfile(folder / f"{k}.rsf@", "f4").reshape(image.shape)
                inner = np.s_[grid.n // 5 : -grid.n // 5, :700]
                quality = decibels(found[inner], image[inner])
                print(
                    f"{time:7.2f} s {time / times[0]:6.2f} x {quality:5.1f} dB  {run}", flush=True
                )


if __name__ == "__main__":
    main()
