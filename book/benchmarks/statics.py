"""Residual statics on a field line, where the truth is not known: three tests, and the time."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sfcrs
from harness import side_by_side


def main() -> None:
    """Prints what each test gives."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("line", type=Path, help="a prepared field line, as RSF")
    parser.add_argument("--v0", type=float, default=1700)
    given = parser.parse_args()
    line, random = sfcrs.load(given.line), np.random.default_rng(0)
    assert isinstance(line, sfcrs.Line)
    whole = sfcrs.crsstatics(line, v0=given.v0).statics
    print(f"{1e3 * whole.shift.std():.1f} ms rms; {whole.weak.sum()} of {len(whole.weak)} are weak")

    chosen = random.random(len(line.x)) < 0.5
    halves = [replace(line, traces=line.traces * half[:, None]) for half in (chosen, ~chosen)]
    one, other = (sfcrs.crsstatics(half, v0=given.v0).statics for half in halves)
    both = ~one.weak & ~other.weak
    print(f"the halves correlate by {np.corrcoef(one.shift[both], other.shift[both])[0, 1]:.2f}")
    known = sfcrs.crs(line, v0=given.v0).cube.settings
    same: dict[str, Any] = {name: getattr(known, name) for name in ("v0", "vmin", "vmax", "vtrend")}
    gains = []
    for half, statics in zip(halves, (other, one), strict=True):
        lines = half, sfcrs.crsstatics(half, shifts=statics.table).line
        stacks = [sfcrs.crs(x, adapt=False, fade=False, **same).stack.data for x in lines]
        gains.append(np.sum(stacks[1] ** 2) / np.sum(stacks[0] ** 2))
    print(f"each raises the energy of the other's stack by {100 * np.mean(gains) - 100:.0f} %")

    planted, white = whole.table, random.normal(0, (known.period or 0) / 8, len(whole.shift))
    planted[:, 2] = white - np.convolve(white, np.hanning(21) / 10, "same")
    found = sfcrs.crsstatics(sfcrs.crsstatics(line, shifts=planted).line, v0=given.v0).statics
    off = (found.shift + planted[:, 2] - whole.shift)[~found.weak & ~whole.weak]
    print(f"of {1e3 * planted[:, 2].std():.1f} ms that are planted, {1e3 * off.std():.1f} are left")

    flow = partial(sfcrs.crs, line, v0=given.v0)
    times = side_by_side([flow, partial(flow, statics=True)], 3)
    print(f"statics=y takes {times[1] / times[0]:.1f} times as long as the flow")


if __name__ == "__main__":
    main()
