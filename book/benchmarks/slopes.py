"""sfpwdslope beside Madagascar's sfdip and sffdip: whole commands, in time and in error."""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import sfcrs
from harness import shell, side_by_side

RADII = "rect1=10 rect2=7"


def main() -> None:
    """Prints a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", type=Path, help="alaska.f32: traces of 1501 float32 samples")
    parser.add_argument("--repeats", type=int, default=2)
    given = parser.parse_args()
    programs = ["sfpwdslope", *filter(shutil.which, ("sfdip", "sffdip"))]
    if len(programs) == 1:
        print("Madagascar is not on the PATH, so there is nothing to compare with.")
    field = np.tile(np.fromfile(given.section, "<f4").reshape(-1, 1501), (10, 1))
    model, noisy = sfcrs.crsmodel(noise=0), sfcrs.crsmodel(noise=0.1, h0=0, nh=1).line
    on_events = np.abs(model.zo.data) > 0.6
    true = sfcrs.crsattr(model.truth, name="a").data * model.truth.midpoints.d / model.zo.time.d
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for stem, data in ("field", field), ("clean", model.zo.data), ("noisy", noisy.traces):
            data.tofile(folder / f"{stem}.bin")
            keys = f"n1={data.shape[1]} d1=0.004 n2={len(data)} data_format=native_float"
            (folder / f"{stem}.rsf").write_text(f"{keys} in={stem}.bin\n")

        def error(program: str, stem: str) -> float:
            shell(f"< {stem}.rsf {program} {RADII} > out.rsf", folder, 2)
            found = np.fromfile(folder / "out.rsf@", np.float32).reshape(true.shape)
            return float(np.percentile(np.abs(found - true)[on_events], 90))

        errors = [(error(program, "clean"), error(program, "noisy")) for program in programs]
        runs = [
            partial(shell, f"< field.rsf {one} {RADII} > out.rsf", folder, 2) for one in programs
        ]
        times = side_by_side(runs, given.repeats)
    print("program      seconds  ratio  p90 error in samples per trace: clean, noisy")
    for program, time, (clean, rough) in zip(programs, times, errors, strict=True):
        print(f"{program:<12} {time:7.2f} {time / times[0]:6.1f}  {clean:.3f}, {rough:.3f}")


if __name__ == "__main__":
    main()
