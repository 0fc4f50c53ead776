"""The measurements."""

import numpy as np

from common import Array, listed, report, run
from sfcrs import Line, Section, load


def samples(path: str) -> Array:
    """Those of a line or a section, after the direct wave and away from the ends."""
    item = load(path)
    if isinstance(item, Line):
        t, inside = item.time.values, np.abs(item.x - 1000) < 700
        return np.asarray(
            (item.traces * t * (t > 0.1 + 2 * np.abs(item.h[:, None]) / 1500))[inside]
        )
    assert isinstance(item, Section)
    return item.data[30:171, 130:]


def claims(target: str, *paths: str) -> None:
    """What both methods remove from the traces and from the stack, and the primaries they keep."""
    arrays = [samples(path) for path in paths]
    traces, stacks = (
        [20 * np.log10((line - quiet).std() / (one - quiet).std()) for one in after]
        for quiet, line, *after in (arrays[:4], arrays[4:])
    )
    kept = np.vdot(arrays[3], arrays[0]) / np.vdot(arrays[0], arrays[0])
    report(
        target,
        (
            f"From the traces, the attributes and srme remove {listed(traces, 1)} dB of multiples",
            traces[1] > max(12, traces[0] + 8),
        ),
        (f"From the stack they remove {listed(stacks, 1)} dB", stacks[1] > stacks[0] + 5),
        (f"After srme, the primaries have {kept:.2f} of their amplitude", abs(kept - 1) < 0.03),
    )


run(claims)
