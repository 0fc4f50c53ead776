"""Puts the events of each sample in order. Most samples have only one, and cost almost nothing."""

from sfcrs.core.kernels.layout import Array
from sfcrs.model.formulas import sine_of
from sfcrs.native.jit import inner, kernel


@inner
def _rank_trace(panels: Array, ix: int, coh: int, stack: int) -> None:
    _, events, _, nt = panels.shape
    for secondary in range(1, events):
        for it in range(nt):
            event, own = secondary, panels[coh, secondary, ix, it]
            while own > 0 and event > 0 and own > panels[coh, event - 1, ix, it]:
                for values in panels[:, :, ix, it]:
                    values[event - 1], values[event] = values[event], values[event - 1]
                event -= 1
    for secondary in range(1, events):
        there = panels[coh, secondary, ix]
        if stack >= 0:
            first, own = panels[stack, 0, ix], panels[stack, secondary, ix]
            for it in range(nt):
                first[it] += 0 if there[it] > 0 else own[it]
        for panel in range(len(panels)):
            values = panels[panel, secondary, ix]
            for it in range(nt if panel != coh else 0):
                values[it] = values[it] if there[it] > 0 else 0


@kernel
def rank_events(panels: Array, rows: tuple[int, int]) -> None:
    """Sorts the events of `panels` (panel, event, midpoint, time) by falling semblance.

    The `rows` are the panels of the semblance and of the stack, which may be -1 for none. An
    absent secondary event becomes zero, and adds its stack to the first's.
    """
    for ix in range(panels.shape[2]):
        _rank_trace(panels, ix, *rows)


@kernel
def rank_distinct(
    panels: Array, rows: tuple[int, int], angles: Array, v0: Array, apart: Array
) -> None:
    """As `rank_events`, without those whose A is not `apart[time]` from an earlier one's."""
    coh = panels[rows[0]]
    for ix in range(coh.shape[1]):
        for secondary in range(1, len(coh)):
            for it in range(coh.shape[2]):
                for event in range(secondary if coh[secondary, ix, it] > 0 else 0):
                    gap = sine_of(angles[secondary, ix, it]) - sine_of(angles[event, ix, it])
                    there = event == 0 or coh[event, ix, it] > 0
                    if there and 2 * abs(gap) < apart[it] * v0[ix, 0]:
                        coh[secondary, ix, it] = 0
        _rank_trace(panels, ix, *rows)


@kernel
def drop_like_dips(dips: Array, apart: Array, present: Array) -> None:
    """Clears `present` (event, midpoint, time) within `apart[time]` of an earlier event's dip."""
    for secondary in range(1, len(present)):
        for event in range(secondary):
            for ix in range(present.shape[1]):
                own, other = dips[secondary, ix], dips[event, ix]
                kept, there = present[secondary, ix], present[event, ix]
                for it in range(len(own)):
                    kept[it] &= not (there[it] & (abs(own[it] - other[it]) < apart[it]))
