"""Puts the events of each sample in order. Most samples have only one, and cost almost nothing."""

from sfcrs.kernels.attributes import sine_of
from sfcrs.kernels.layout import Array
from sfcrs.native.jit import inner, kernel


@inner
def _rank_trace(panels: Array, ix: int, coh: int, stack: int) -> None:
    _, events, _, nt = panels.shape
    for later in range(1, events):
        for it in range(nt):
            event, own = later, panels[coh, later, ix, it]
            while own > 0 and event > 0 and own > panels[coh, event - 1, ix, it]:
                for values in panels[:, :, ix, it]:
                    values[event - 1], values[event] = values[event], values[event - 1]
                event -= 1
    for later in range(1, events):
        there = panels[coh, later, ix]
        if stack >= 0:
            first, own = panels[stack, 0, ix], panels[stack, later, ix]
            for it in range(nt):
                first[it] += 0 if there[it] > 0 else own[it]
        for panel in range(len(panels)):
            values = panels[panel, later, ix]
            for it in range(nt if panel != coh else 0):
                values[it] = values[it] if there[it] > 0 else 0


@kernel
def rank(panels: Array, rows: tuple[int, int]) -> None:
    """Sorts the events of `panels` (panel, event, midpoint, time) by falling semblance.

    The `rows` are the panels of the semblance and of the stack, which may be -1 for none. An
    absent later event becomes zero, and adds its stack to the first's.
    """
    for ix in range(panels.shape[2]):
        _rank_trace(panels, ix, *rows)


@kernel
def rank_distinct(
    panels: Array, rows: tuple[int, int], angles: Array, ground: Array, apart: Array
) -> None:
    """As `rank`. An event counts as absent if its A is not `apart[time]` from an earlier one's."""
    coh = panels[rows[0]]
    for ix in range(coh.shape[1]):
        for later in range(1, len(coh)):
            for it in range(coh.shape[2]):
                for event in range(later if coh[later, ix, it] > 0 else 0):
                    gap = sine_of(angles[later, ix, it]) - sine_of(angles[event, ix, it])
                    there = event == 0 or coh[event, ix, it] > 0
                    if there and 2 * abs(gap) < apart[it] * ground[ix, 0]:
                        coh[later, ix, it] = 0
        _rank_trace(panels, ix, *rows)


@kernel
def drop_like_dips(dips: Array, apart: Array, present: Array) -> None:
    """Clears `present` (event, midpoint, time) within `apart[time]` of an earlier event's dip."""
    for later in range(1, len(present)):
        for event in range(later):
            for ix in range(present.shape[1]):
                own, other = dips[later, ix], dips[event, ix]
                kept, there = present[later, ix], present[event, ix]
                for it in range(len(own)):
                    kept[it] &= not (there[it] & (abs(own[it] - other[it]) < apart[it]))


@kernel
def drop_known(
    own: tuple[Array, Array],
    known: tuple[Array, Array, Array],
    ways: Array,
    apart: Array,
    present: Array,
) -> None:
    """Clears `present` where the `own` A and B repeat a `known` event, and then drops like dips.

    `known` has A, B and which events are present. Dips may turn by B times `ways[time]`.
    """
    (a, b), (known_a, known_b, there) = own, known
    for event in range(len(present)):
        for ix in range(present.shape[1]):
            for it in range(present.shape[2]):
                for other in range(len(there) if present[event, ix, it] else 0):
                    gap = abs(a[event, ix, it] - known_a[other, ix, it])
                    gap -= abs(b[event, ix, it] - known_b[other, ix, it]) * ways[it]
                    if there[other, ix, it] and gap < apart[it]:
                        present[event, ix, it] = False
    drop_like_dips(a, apart, present)


@kernel
def drop_weak(
    dips: Array, coh: Array, shares: tuple[float, float], far: float, apart: Array, present: Array
) -> None:
    """Clears `present` where `coh` is below a share of the best event's, and then drops like dips.

    The second of the `shares` holds for dips that are more than `far` from the best event's.
    """
    for ix in range(present.shape[1]):
        for it in range(present.shape[2]):
            best, dip = 0.0, 0.0
            for event in range(len(present)):
                if present[event, ix, it] and coh[event, ix, it] > best:
                    best, dip = coh[event, ix, it], dips[event, ix, it]
            for event in range(len(present) if best > 0 else 0):
                share = shares[1] if abs(dips[event, ix, it] - dip) > far else shares[0]
                present[event, ix, it] &= coh[event, ix, it] >= share * best
    drop_like_dips(dips, apart, present)
