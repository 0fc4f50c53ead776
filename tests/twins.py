"""Plain NumPy versions of the kernels, written from the formulas. Time is in samples."""

import numpy as np


def taper(distance, end, share):
    u = np.clip((1 - 1e-5 - np.abs(distance) / end) / max(share, 1e-6), 0, 1)
    return u * u * (3 - 2 * u)


def hyperbola(t0, a, b, c, m, h):
    with np.errstate(invalid="ignore"):
        return np.sqrt((t0 + a * m) ** 2 + b * m**2 + c * h**2)


def windows(traces, times, lags):
    """Each trace at its time plus the lags, by linear interpolation. Beyond its ends it is zero."""
    grid = np.arange(-1, traces.shape[1] + 1)
    pairs = zip(np.pad(traces, ((0, 0), (1, 1))), np.nan_to_num(times), strict=True)
    return np.array([np.interp(time + lags, grid, trace) for trace, time in pairs])


def semblance(traces, times, weights, half):
    """The semblance, the effective fold and the weighted mean window."""
    live = np.array([np.flatnonzero(trace)[[0, -1]] if trace.any() else (1, 0) for trace in traces])
    weights = weights * ((times >= live[:, 0]) & (times <= live[:, 1]))
    cut = windows(traces, times, np.arange(-half, half + 1))
    total = weights @ cut
    coh = np.sum(total**2) / (weights.sum() * np.sum(weights @ cut**2))
    return coh, weights.sum() ** 2 / np.sum(weights**2), total / weights.sum()


def newton_step(traces, times, weights, half, slopes):
    """The least-squares change of the parameters by which time has the (trace, 3) `slopes`."""
    weights, cut = weights / weights.sum(), windows(traces, times, np.arange(-half, half + 1))
    mean = weights @ cut
    derivative = (mean[2:] - mean[:-2]) / 2
    delays = -cut[:, 1:-1] @ derivative / (derivative @ derivative)
    centred = (slopes - weights @ slopes) * np.sqrt(weights)[:, None]
    return np.linalg.lstsq(centred, delays * np.sqrt(weights))[0]


def peaks(spectrum, low, high):
    """(place, height) of the local maxima inside the range, the highest first."""
    before, at, after = spectrum[:-2], spectrum[1:-1], spectrum[2:]
    found = []
    for k in np.flatnonzero((before < at) & (at >= after)):
        curve = np.polynomial.Polynomial.fit([k, k + 1, k + 2], spectrum[k : k + 3], 2)
        place = curve.deriv().roots()[0]
        found += [(place, curve(place))] if low <= place <= high else []
    return sorted(found, key=lambda peak: -peak[1])


def trimmed_mean(values, kept):
    ranks, reach = np.arange(len(values)), max(kept * len(values), 1) / 2
    inside = np.minimum(ranks + 1, len(values) / 2 + reach) - np.maximum(
        ranks, len(values) / 2 - reach
    )
    return np.average(np.sort(values), weights=np.maximum(inside, 0))


def blurred(channel, radii, decay):
    """A triangle along the line, then a two-sided exponential in time."""
    x, t = np.arange(len(channel)), np.arange(channel.shape[1])
    triangle = np.maximum(1 - np.abs(x[:, None] - x)[..., None] / radii, 0) / radii
    along_time = decay ** np.abs(t[:, None] - t) * (1 - decay) / (1 + decay)
    return np.einsum("ijt,jt->it", triangle, channel) @ along_time


def keys(distance):
    d = np.abs(distance)
    return np.where(
        d < 1, (1.5 * d - 2.5) * d * d + 1, (((2.5 - 0.5 * d) * d - 4) * d + 2) * (d < 2)
    )


def blend(patches, shapes, nodes, radius, nt):
    """One event's patches, laid along their parabolas."""
    nx, _, lanes = patches.shape
    out, lags = np.zeros((nx, nt)), np.arange(lanes) - lanes // 2
    weights = np.maximum(radius - np.abs(np.arange(nx)[:, None] - np.arange(nx)), 0)
    for ix, jx, node in np.ndindex(nx, nx, len(nodes)):
        at = nodes[node] + np.polyval([*shapes[jx, node, ::-1], 0], ix - jx)
        placed = keys(np.arange(nt)[:, None] - at - lags) @ patches[jx, node]
        out[ix] += weights[ix, jx] / weights[ix].sum() * placed
    return out


def triangle(traces, radius):
    weights = (radius - np.abs(np.arange(1 - radius, radius))) / radius**2
    return np.array([np.convolve(trace, weights, "same") for trace in traces])


def pwd_step(data, slope, period, rect1, rect2):
    """One step from a constant `slope` between 0.5 and 1.5, with the three-point filter."""
    s, omega = slope - 1, 2 * np.pi / period
    taps = np.array([(1 - s) * (2 - s) / 12, (4 - s * s) / 6, (1 + s) * (2 + s) / 12])
    early = np.array([np.convolve(trace, taps, "same") for trace in data[:-1]])
    late = np.roll([np.convolve(trace, taps[::-1], "same") for trace in data[1:]], -1, axis=1)
    change = np.gradient(early + late, axis=1) / 2 * omega / np.sin(omega)
    change[:, :2] = change[:, -3:] = 0
    apart = np.abs(np.arange(len(data))[:, None] - np.arange(len(data) - 1) - 0.5)
    across = np.maximum(rect2 - apart, 0)
    pull, weight = (across @ triangle(one, rect1) for one in (change * (late - early), change**2))
    return slope - pull / weight


def kirchhoff(bands, slowness, ix, reach, tau, aliasing, steepest):
    """Some migrated traces from `ix` on. `bands` is (band, time, midpoint), from the time 0."""
    out = np.zeros(slowness.shape)
    for m in range(-reach, reach + 1):
        t = np.hypot(tau[:, None], slowness * m)
        slope = slowness.max(axis=1) ** 2 * abs(m) / (t.min(axis=1) // 1 + 1)
        edge = np.clip(5 - 5 * slowness * abs(m) / t / steepest, 0, 1)
        weights = edge**2 * (3 - 2 * edge) * slowness * tau[:, None] / t / np.sqrt(2 * np.pi * t)
        for it, k in np.ndindex(out.shape):
            shares = [np.interp(slope[it], aliasing, one) for one in np.eye(len(bands))]
            trace = np.r_[shares @ bands[..., ix + k + m], 0]
            out[it, k] += weights[it, k] * np.interp(t[it, k], range(len(trace)), trace)
    return out


def smoothed(values, angles, trusted, place, dip, radius, half, tolerance, kept):
    """One sample's value, from the trusted samples of like angle in a window along `dip`."""
    m, lag = np.meshgrid(np.arange(-radius, radius + 1), np.arange(-half, half + 1))
    window = place[0] + m, place[1] + np.rint(m * dip).astype(int) + lag
    alike = trusted[window] & (np.abs(angles[window] - angles[place]) <= tolerance)
    return trimmed_mean(values[window][alike], kept)


def footprints(moves, nx, nt):
    """Each move's weight at every trace, and every sample's time after its parabola."""
    x, t, dip, bend, radius, share = moves.T[:6, :, None, None]
    m = np.arange(nx)[:, None] - x
    return share * np.maximum(1 - np.abs(m) / radius, 0) / radius, np.arange(nt) - t - m * (
        dip + m * bend
    )


def chain(times, velocities, coh, tolerance):
    """The best chain of events, from trying them all."""

    def worth(links):
        v = velocities[links]
        if (v[1:] < (1 - tolerance) * v[:-1]).any():
            return -1
        return 0.2 * coh[links].sum() + 0.8 * np.clip(np.diff(np.log(v)) / 0.04, 0, 1).sum()

    subsets = (np.flatnonzero(bits) for bits in np.ndindex((2,) * len(times)))
    return max(subsets, key=worth)


def random_signs(*bins):
    bits = np.zeros(bins[0].shape, np.uint32)
    for one in bins:
        bits += (4 * np.abs(one) + 0.37).astype(np.uint32) + np.uint32(1)
        for _ in range(3):
            bits *= np.uint32(2654435761)
            bits ^= bits >> 15
    return 2 * (bits >> 31).astype(int) - 1


def null_stack(cut, weights, signs):
    """The mean of the (trace, lane) windows `cut` less their stack, each times its sign."""
    weights = weights / weights.sum()
    variance = weights @ signs**2 - (weights @ signs) ** 2
    return (weights * signs) @ (cut - weights @ cut) / np.sqrt(variance)


def along_dips(section, weights, dips, step):
    """The weighted 1-2-1 mean along whole-numbered dips, away from the edges."""
    ix, it = np.indices(section.shape)
    places = [((ix + m) % len(ix), (it + m * dips) % ix.shape[1]) for m in (-step, 0, 0, step)]
    total = sum(weights[at] for at in places)
    return sum((weights * section)[at] for at in places) / total, total / 4


def sprayed(patch, times, weights, nt):
    """Traces with a patch, less its four zeros at each end, centred on each of the times."""
    lags = np.arange(len(patch)) - len(patch) // 2
    out = np.zeros((len(times), nt))
    for trace, time, weight in zip(out, times, weights, strict=True):
        u = np.abs(np.arange(nt)[:, None] - time - lags)
        cubic = np.where(u < 1, 1 + u * u * (1.5 * u - 2.5), (u < 2) * (2 - u) ** 2 * (1 - u) / 2)
        trace[:] = weight * cubic @ patch
    return out


def summed_by_station(correlations, stations, lags, width):
    sums, middle = np.zeros((stations.max() + 1, width)), correlations.shape[1] // 2
    for row, station, lag in zip(correlations, stations, lags, strict=True):
        moved = sprayed(row, [middle - lag], [station >= 0], len(row))[0]
        sums[station] += moved[middle - width // 2 : middle + width // 2 + 1]
    return sums


def filtered_and_shifted(traces, whole, taps):
    nt, half = traces.shape[1], taps.shape[1] // 2
    padded = np.pad(traces, ((0, 0), (nt, nt)))
    return np.array(
        [
            np.correlate(row, own, "valid")[nt - k - half :][:nt]
            for row, k, own in zip(padded, whole, taps, strict=True)
        ]
    )


def legs(means, stations, cell, dz, nz):
    from scipy.ndimage import map_coordinates

    table, side, across, top = stations.T[..., None] + np.zeros(nz)
    z = dz * np.arange(nz)
    mean = map_coordinates(means, [table, side, z / cell + 0 * side], order=1)
    way = np.hypot(across, z - top)
    cosine = np.maximum(z - top, 0) / way
    weight = np.clip((cosine - 0.26) / 0.16, 0, 1) * np.sqrt(cosine * np.sqrt(mean / way))
    return np.stack([way * mean, across / way * mean, weight], axis=1)


def added(banks, traces, ways, origin, aliasing, tapers):
    out = np.zeros((traces[:, 3].max() + 1, ways.shape[2]))
    for row, one, other, kind, taper, first, stop in traces:
        at, slope, _ = ways[one] + ways[other]
        samples = [np.interp(at - origin, range(len(bank)), bank, 0, 0) for bank in banks[row]]
        values = np.choose(np.searchsorted(aliasing[:-1], np.abs(slope)), samples)
        values *= ways[one, 2] * ways[other, 2] * tapers[taper]
        out[kind, first:stop] += values[first:stop]
    return out


def levelled(traces, half):
    energy = np.array([np.convolve(row**2, np.ones(2 * half + 1))[half:] for row in traces])
    energy = energy[:, : traces.shape[1]]
    return traces / np.sqrt(energy + 1e-3 * energy.mean(axis=1, keepdims=True))


def correlated(traces, pilots, most):
    padded = np.pad(traces, ((0, 0), (most, most)))
    return np.array([np.correlate(*pair, "valid") for pair in zip(padded, pilots, strict=True)])


def distinct(dips, present, apart):
    kept = present.copy()
    for later in range(1, len(kept)):
        kept[later] &= ~((np.abs(dips[:later] - dips[later]) < apart) & kept[:later]).any(axis=0)
    return kept


def in_slabs(chosen, slabs):
    event, ix, it = np.nonzero(chosen)
    groups = slabs.astype(int)[it] * chosen.shape[1] + ix
    order = np.lexsort((event, it, groups))
    return (event[order], ix[order], it[order]), groups[order]


def fringe(score, reach):
    """Where a score is far below the highest within `reach` samples."""
    padded = np.pad(score, [(0, 0), (reach, reach)])
    return score < 0.12 * np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, 1).max(-1)


def local_sums(values, x, h, window):
    weights = np.prod([np.maximum(1 - np.abs(one - one[:, None]), 0) for one in (x, h)], axis=0)
    sums, half = np.einsum("ij,jct->ict", weights, values), len(window) // 2
    return np.apply_along_axis(np.convolve, 2, sums, window)[..., half:][..., : values.shape[2]]


def toeplitz_solution(column, right):
    lags = np.arange(len(column))
    return np.linalg.solve(column[np.abs(lags - lags[:, None])], right)


def suited(sums, prior, both_sides, delays):
    """`sums[step - 1, k]` is the correlation of the stations k and k - step."""
    delays, lags = delays.copy(), np.arange(len(prior)) - len(prior) // 2
    for own in range(len(delays)):
        others = range(len(delays) if both_sides else own)
        near = [other for other in others if 0 < abs(other - own) <= len(sums)]
        trials, scores = np.rint(delays[near].mean() if near else 0) + lags, 0 * prior
        for other in near:
            pair = sums[abs(own - other) - 1, max(own, other)]
            scores += np.interp((trials - delays[other]) * np.sign(own - other), lags, pair, 0, 0)
        delays[own] = trials[(scores * prior).argmax() if scores.any() else len(lags) // 2]
    return delays


def gained(trace, live, half):
    windows = (slice(max(it - half, 0), it + half + 1) for it in range(len(trace)))
    energy, count = np.transpose([(np.sum(trace[one] ** 2), live[one].sum()) for one in windows])
    return trace * np.sqrt(count / np.where(energy > 0, energy, np.inf))


def path_scores(stack, rises, lags, toll, turn):
    """(joint, dip, time): the best sum of a path of legs that ends there. Time wraps round."""
    scores = [np.zeros((len(rises), stack.shape[1]))]
    for traces in stack.reshape(-1, lags.shape[1], stack.shape[1]):
        beside = np.pad(scores[-1], ((1, 1), (0, 0))) - turn
        carried = np.max([scores[-1], beside[:-2], beside[2:]], axis=0).clip(0)
        legs = [sum(map(np.roll, traces, own)) for own in lags]
        scores.append(np.array([*map(np.roll, carried, rises)]) + legs - toll)
    return np.array(scores)


def energy_ratios(trace, cell):
    """For a whole trace: the energy of 4 cells over that of up to 8 before, less earlier rises."""
    trace = trace - trace[(np.arange(len(trace)) - cell).clip(0)]
    energy = np.pad((trace[: len(trace) // cell * cell].reshape(-1, cell) ** 2).sum(1), (0, 4))
    rises = np.zeros(len(energy) - 4)
    for k in range(2, len(rises)):
        before = energy[max(k - 8, 0) : k].mean() + 1e-6 * energy.max()
        rises[k] = max(np.log(energy[k : k + 4].mean() / before), 0)
    earlier = np.pad(np.maximum.accumulate(rises - 2).clip(0), (8, 0))[: len(rises)]
    return (rises - 2 * earlier).clip(0)
