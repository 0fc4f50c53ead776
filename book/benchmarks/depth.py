"""Tomography against the flow, and both depth migrations against Madagascar's. Two threads each."""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import shell, side_by_side
from sfcrs.common import Array

FHI = 70.0  # Hz, for all migrations
TABLES = 8  # midpoints between the sources of Madagascar's traveltimes


def write(path: Path, data: Array, *axes: tuple[float, float]) -> None:
    """An RSF file with these origins and steps, the fastest axis first."""
    kind = "complex" if np.iscomplexobj(data) else "float"
    data.astype("c8" if kind == "complex" else "f4").tofile(path.with_suffix(".bin"))
    sizes = enumerate(zip(data.shape[::-1], axes, strict=True), 1)
    keys = " ".join(f"n{k}={n} o{k}={o} d{k}={d}" for k, (n, (o, d)) in sizes)
    path.write_text(f"{keys} data_format=native_{kind} in={path.with_suffix('.bin')}\n")


def for_madagascar(
    folder: Path, line: sfcrs.Line, stack: sfcrs.Section, model: sfcrs.Section
) -> None:
    """Its inputs, not timed: a spectrum, a slowness, and shots after a half derivative."""
    (nx, nt), dt, x, z = stack.data.shape, stack.time.d, model.midpoints, model.time
    across, down, size = (x.o, x.d), (z.o, z.d), 2 * (5 * nt // 8)
    spectrum = np.fft.rfft(stack.data, size)[:, : int(FHI * size * dt)]
    write(folder / "spectrum.rsf", spectrum.T[:, None], across, (0, 1), (0, 1 / (size * dt)))
    write(folder / "slowness.rsf", 1 / model.data.T[:, None], across, (0, 1), down)
    write(folder / "model.rsf", model.data, down, across)
    places = x.values[::TABLES]
    write(
        folder / "sources.rsf", np.c_[0 * places, places, 0 * places], (0, 1), (x.o, TABLES * x.d)
    )
    h, f = line.h[: len(line.h) // nx], np.fft.rfftfreq(2 * nt, dt)
    traces = np.fft.irfft(np.fft.rfft(line.traces, 2 * nt) * np.sqrt(-1j * f))[:, :nt]
    shot = np.rint((line.x - line.h - x.o + h[-1]) / x.d).astype(int)
    shots = np.zeros((shot.max() + 1, len(h), nt))
    shots[shot, np.tile(np.arange(len(h)), nx)] = traces
    write(folder / "shots.rsf", shots, (0, dt), (2 * h[0], 2 * (h[1] - h[0])), (x.o - h[-1], x.d))


def main() -> None:
    """Prints the times, and each image's correlation with the ideal one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("line", type=Path, help="a regular line, as RSF")
    parser.add_argument("velocity", type=Path, help="the true velocity, on the line's midpoints")
    parser.add_argument("ideal", type=Path, help="the true image, on the same axes")
    given = parser.parse_args()
    line, model, ideal = (sfcrs.load(path) for path in vars(given).values())
    assert isinstance(line, sfcrs.Line) and isinstance(model, sfcrs.Section)
    assert isinstance(ideal, sfcrs.Section)
    with tempfile.TemporaryDirectory() as name:
        folder, (nx, nz) = Path(name), model.data.shape

        def timed(*commands: str, images: bool = True) -> None:
            times = side_by_side([partial(shell, one, folder, 2) for one in commands], 2)
            for command, time in zip(commands, times, strict=True):
                alike = ""
                if images:
                    image = np.fromfile(folder / f"{command.split()[-1]}@", "f4")
                    image = image.reshape(nz, nx).T if "zomig" in command else image.reshape(nx, nz)
                    inner = np.s_[nx // 5 : -nx // 5, nz // 7 : -nz // 7]
                    both = image[inner].ravel(), ideal.data[inner].ravel()
                    alike = f"{np.corrcoef(*both)[0, 1]:.3f}"
                print(f"{time:7.2f} s {time / times[0]:6.2f} x  {alike}  {command}", flush=True)

        sfcrs.save(line, folder / "line.rsf")
        sfcrs.save(model, folder / "v.rsf")
        np.savetxt(folder / "v0.txt", np.c_[model.midpoints.values, model.data[:, 0]])
        flow = "< line.rsf sfcrs v0=v0.txt cube=cube.rsf > stack.rsf"
        timed(flow, "< cube.rsf sfcrstomo > found.rsf", images=False)
        section = [f"< stack.rsf sfcrsdepth velocity=v.rsf fhi={FHI} > a.rsf"]
        prestack = [f"< line.rsf sfcrsdepth velocity=v.rsf fhi={FHI} > b.rsf"]
        if shutil.which("sfzomig") and shutil.which("sfkirmig"):
            stack = sfcrs.load(folder / "stack.rsf")
            assert isinstance(stack, sfcrs.Section)
            for_madagascar(folder, line, stack, model)
            zomig = "< spectrum.rsf sfzomig slo=slowness.rsf pmx=63 tmx=8"
            section += [f"{zomig} nrmax={n} dtmax=0.00005 > z{n}.rsf" for n in (1, 4)]
            axis = f"echo o3={model.midpoints.o} d3={TABLES * model.midpoints.d}"
            count = len(model.midpoints.values[::TABLES])
            prestack += [
                "< model.rsf sfeikods shotfile=sources.rsf tdl1=l.rsf tds1=s.rsf b1=2 b2=2 "
                "> t.rsf; "
                f"{axis} n3={count} n4=1 | tee -a s.rsf >> t.rsf; "
                "< shots.rsf sfkirmig table=t.rsf deriv=s.rsf aperture=75 antialias=0.25 > k.rsf"
            ]
        else:
            print("Madagascar is not on the PATH, so there is nothing to compare with.")
        timed(*section)
        timed(*prestack)


if __name__ == "__main__":
    main()
