"""Moves patches of a section, and whole traces, to new places."""

from sfcrs.core.kernels.layout import Array
from sfcrs.native.jit import kernel


@kernel
def slide(traces: Array, samples: Array, out: Array) -> None:
    """Delays each trace by its number of `samples`, with linear interpolation and level ends."""
    last = traces.shape[1] - 1
    for k in range(len(traces)):
        for it in range(last + 1):
            at = min(it - samples[k], last) if it > samples[k] else 0.0
            before = int(at)
            early, late = traces[k, before], traces[k, min(before + 1, last)]
            out[k, it] = (late - early) * (at - before) + early
