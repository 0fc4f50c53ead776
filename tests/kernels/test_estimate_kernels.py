"""The kernels that give a stack its detail back and judge its trust, against NumPy.

The twins here work on whole sections without a frame. A period and a cell are five samples.
"""

import numpy as np
import pytest

import twins
from sfcrs import Axis, Settings
from sfcrs.core.resample import Interpolation
from sfcrs.core.setup import Setup
from sfcrs.engine.tile import ONE_ROW, Block, Tile
from sfcrs.methods.stack.adaptive import kernels as adaptive_kernels
from sfcrs.methods.stack.adaptive.kernels import Differences, PartLimits, Parts
from sfcrs.methods.stack.adaptive.stretch import Stretch
from sfcrs.methods.stack.estimate import Estimate
from sfcrs.methods.stack.trust import kernels as trust_kernels
from sfcrs.methods.stack.windows.windows import Windows, along_events
from sfcrs.model import Surface
from sfcrs.native.lanes import strided

NX, NT, CELLS = 12, 50, 10
TAPER = np.array([0.25, 0.5, 0.25], "f4")


def tile_of(first, stop, count=NX):
    return Tile(ONE_ROW, Block.around(first, stop, count, count))


def windows_of(nx):
    settings = Settings(period=0.02, vtrend=2000, maxaperture=20)
    return Windows(Setup.of(settings, Axis(NT, 0.004), Surface.of(Axis(nx, 10), 2000)))


WINDOWS = windows_of(NX)
FRAME, INSIDE = WINDOWS.layout, np.s_[..., WINDOWS.inside]


@pytest.fixture
def draw():
    """Random sections (..., y, x, time), or with `last` values to a trace."""
    random = np.random.default_rng(0)

    def draw(*shape, low=-1, high=1, last=NT, dtype="f4"):
        return random.uniform(low, high, (*shape, 1, NX, last)).astype(dtype)

    return draw


def near(expected):
    return pytest.approx(np.array(expected), rel=1e-4, abs=1e-5)


def framed(sections):
    return np.pad(
        sections, [(0, 0)] * (sections.ndim - 1) + [(FRAME.first, WINDOWS.size - FRAME.first - NT)]
    )


def cells(product):
    return product.reshape(*product.shape[:-1], CELLS, 5).mean(axis=-1)


def at_samples(values):
    return np.apply_along_axis(lambda row: np.interp(range(NT), range(2, NT, 5), row), -1, values)


def filtered(sections, taps):
    return np.apply_along_axis(np.convolve, -1, sections, taps, "same")


def ratio(above, below):
    return above / np.where(below > 0, below, np.inf)


def ramp(values, low, high):
    u = np.clip((values - low) / (high - low), 0, 1)
    return u * u * (3 - 2 * u)


def measurable(fold):
    return 1 - 2.0 ** (1 - fold.clip(1, 20))


def share(energy, noise):
    return ratio(np.maximum(energy - noise, 0), energy)


def test_sums_in_windows():
    given = np.random.default_rng(1).random((2, 1, 90, CELLS), "f4")
    across, down = (np.abs(np.arange(n) - np.arange(n)[:, None]) for n in (90, CELLS))
    sums = np.maximum(1 - across / 36, 0) / 36 @ given @ np.maximum(6 - down, 0)
    found = windows_of(90).sums(tile_of(40, 70, 90), given)
    assert found == pytest.approx(sums[:, :, 40:70], rel=1e-5)


def test_frames_and_interpolation(draw):
    sections, values = draw(2), draw(3, last=CELLS)
    assert np.array_equal(WINDOWS.padded(sections), framed(sections))
    assert np.array_equal(WINDOWS.padded(framed(sections)), framed(sections))
    places = np.clip((np.arange(NT) - 2) / 5, 0, CELLS - 1)
    assert Interpolation(places)(values) == near(at_samples(values))


def followed(section, weights, dips, steps, results=1, part=(0, NX)):
    out = WINDOWS.sections(2, results, 1, part[1] - part[0])
    layers, dips = (framed(np.array(one, "f4")) for one in ([[section], [weights]], [[dips]]))
    along_events(layers, dips, [(0, step) for step in steps], tile_of(*part), out)
    return out[:, :, 0][INSIDE]


def test_average_along_dips():
    random = np.random.default_rng(5)
    section, weights = random.random((2, NX, NT))
    dips = random.integers(-2, 3, section.shape)
    expected = twins.along_dips(section, weights, dips, 2)
    for (ours,), twin in zip(followed(section, weights, dips, [2]), expected, strict=True):
        assert ours[2:-2, 6:-7] == pytest.approx(twin[2:-2, 6:-7], abs=1e-5)
    wave = np.sin(0.5 * (np.arange(NT) - 0.37 * np.arange(NX)[:, None]))
    (mean,), _ = followed(wave, 1 + 0 * wave, 0.37 + 0 * wave, [2])
    assert mean[:, 3:-4] == pytest.approx(wave[:, 3:-4], abs=3e-3)


def test_parts_are_what_each_step_takes_away(draw):
    given = section, weights, _ = draw(3, low=0.1)[:, 0]
    once, twice = (followed(*given, steps)[:, 0] for steps in ([1], [1, 2]))
    parts, folds = followed(*given, [1, 2], 3, (4, 7))
    assert parts == near(np.array([section - once[0], once[0] - twice[0], twice[0]])[:, 4:7])
    assert folds == near(np.array([weights, once[1], twice[1]])[:, 4:7])


def test_differences_and_the_secondary_events_in_them(draw):
    stack, (detail, near_detail), sums = (
        draw(3),
        draw(2, 4),
        draw(2, low=-0.3, last=CELLS, dtype="f8"),
    )
    found, secondary = (
        Differences(detail, near_detail, WINDOWS.cells(3, 1, NX)),
        stack[1:].sum(axis=0),
    )
    adaptive_kernels.compare_with_secondary(strided(stack), FRAME, WINDOWS.traces(2), found)
    assert found.with_secondary == near(
        cells(np.array([detail[0], near_detail[0], secondary]) * secondary)
    )
    out = framed(detail[0])
    adaptive_kernels.subtract_secondary(strided(stack), *sums, FRAME, WINDOWS.traces(3), out)
    assert out == near(framed(detail[0] - at_samples(ratio(*sums).clip(0, 1)) * secondary))


def test_cells_of_the_parts(draw):
    parts = np.concatenate([draw(3, 6), 25 * draw(1, 6, low=0) ** 6])
    energies, leads = WINDOWS.cells(6, 6, 1, NX), WINDOWS.cells(3, 2, 1, NX)
    adaptive_kernels.measure_energies(framed(parts), FRAME, energies)
    (energy, *nulls), fold = cells(parts[:3] ** 2 * parts[3]), cells(parts[3])
    assert energies == near([energy, *nulls, fold, np.minimum(fold, 1), measurable(fold)])
    detail, near_detail = framed(parts[:, :3]), framed(parts[:, 3:])
    adaptive_kernels.measure_leads(detail, near_detail, FRAME, WINDOWS.traces(1), leads)
    detail, slope = parts[0, :2], filtered(parts[0, 3:5], [0.5, 0, -0.5])
    assert leads == near(cells(np.array([detail * slope, detail**2, slope**2])))


def test_parts_are_given_back_by_their_gains(draw):
    stack, nulls, widest = draw(2), draw(2), draw(1, low=1, high=9)
    parts = np.concatenate([draw(3, 5), draw(1, 5, low=0, high=9)])
    powers = draw(6, 5, low=0, last=CELLS, dtype="f8")
    leads = draw(3, 1, low=0, last=CELLS, dtype="f8")
    leads[0] -= 0.5
    widths, dip_range = np.array([1, 2, 1e6]), draw(low=0, high=0.2, dtype="f8")[0]
    shares, out = draw(low=0)[0, :1], Estimate(framed(stack), framed(nulls), widest.copy())
    detail, near_detail = ((framed(parts[:, k]), powers[:, k].copy()) for k in np.s_[:3, 3:])
    limits = PartLimits(widths, np.array([2.0, 0.5, 0]), strided(dip_range), framed(shares))
    adaptive_kernels.add_detail(
        Parts(*detail, *near_detail, leads), limits, FRAME, WINDOWS.traces(8), out
    )
    energy, noise, by_offset, folds, lives, measured = powers
    noise = noise + np.array([2, 0.5, 0, 2, 0])[:, None, None, None] * by_offset
    excess = np.maximum(energy - noise / measured * lives, 0)
    signal = at_samples(excess * ramp(excess / energy, 0.05, 0.3) / folds) * parts[3]
    gains = signal / (signal + at_samples(noise / measured))
    gains[:4] *= ramp(np.minimum(dip_range * widths[[0, 1, 2, 0], None, None, None], 1), 0.06, 0.2)
    gains[3] *= shares * at_samples(
        np.clip(leads[0, 0] / np.sqrt(leads[1] * leads[2])[0] / 0.1, 0, 1)
    )
    added = (gains * parts[:3])[:, :4].sum(axis=1)
    assert out.stack == near(framed(np.array([stack[0] + added[0], stack[1]])))
    assert out.nulls == near(framed(nulls + added[1:]))
    logs = np.log([*(np.minimum(widest[0], width) for width in (1, 2, 4)), widest[0]])
    assert out.width == near(widest * np.exp(-(gains[:3] * np.diff(logs, axis=0)).sum(axis=0)))


def test_stretch_is_measured_and_undone(draw):
    stretch, stack, nulls, parts = Stretch(WINDOWS, 5), draw(2), draw(2, 1) / 16, draw(4, 3, low=0)
    taps = np.exp(-0.5 * (np.arange(-5, 6) / 1.1) ** 2)
    whole, near_detail = stack.sum(axis=0), parts[0].sum(axis=0) - 1.5
    parts[0, 0] -= 1.5
    low, null = filtered(whole, taps / taps.sum()), nulls.sum(axis=(0, 1))
    high = whole - low
    products = np.array(
        [low * low, high * high, low * high, low * near_detail, high * near_detail, null**2]
    )
    ll, hh, lh, ln, hn, noise = sums = cells(products * parts[3, 0])
    assert stretch.cells(stack, nulls.sum(axis=0), framed(parts)) == near(sums)
    damping = 0.01 * (ll + hh) / 2 + noise
    normal = np.moveaxis([[ll + damping, lh], [lh, hh + damping]], (0, 1), (-2, -1))
    gains = 1 + np.linalg.solve(normal, np.stack([ln, hn], axis=-1)[..., None])[..., 0]
    tilt = np.clip(gains[..., 1] / np.maximum(gains[..., 0], 0.3), 1, 2.5)
    scale = np.maximum((ll + 2 * tilt * lh + tilt**2 * hh) / (ll + 2 * lh + hh), 1) ** -0.5
    stretch.undo(sections := framed(whole[None]), noise := framed(whole[None]), sums)
    assert sections[0][INSIDE] == near(at_samples(scale) * low + at_samples(scale * tilt) * high)
    assert np.array_equal(noise, sections)
    assert np.ptp(tilt) == 1.5


def noise_cells(nulls, fold):
    return cells(np.array([*nulls**2, measurable(fold)]) * (fold > 0))


def noise_of(sums, both=np.max):
    return at_samples(ratio(both(sums[:2], axis=0), sums[2]))


def test_layers_for_the_trust(draw):
    stack, nulls, fold = given = draw(2), draw(2), 30 * draw(1).clip(0) ** 3
    layers, noise = WINDOWS.sections(5, 1, NX), WINDOWS.cells(3, 1, NX)
    trust_kernels.prepare(*map(strided, given), TAPER, FRAME, WINDOWS.traces(3), layers, noise)
    sections = np.array([stack.sum(axis=0), *nulls]) * np.sqrt(fold)
    energy = filtered(sections[0] ** 2, TAPER)
    assert layers[INSIDE] == near([energy, *sections, np.minimum(fold[0], 1)])
    assert noise == near(noise_cells(sections[1:], fold[0]))


def test_trust_on_the_events(draw):
    fold, layers, means = 30 * draw(1).clip(0) ** 3, draw(5, low=0), 4 * draw(5)
    sums, out = draw(3, low=0.1, last=CELLS, dtype="f8"), WINDOWS.sections(5, 1, NX)
    known = trust_kernels.Local(strided(fold[0]), strided(framed(layers)), framed(means), sums)
    found = WINDOWS.cells(5, 1, NX)
    trust_kernels.on_events(known, TAPER, FRAME, WINDOWS.traces(4), out, found)
    on_event = share(means[0].clip(0), noise_of(sums))
    own, clear = share(layers[0], noise_of(sums)), ramp(on_event, 0.67, 0.9)
    assert out[INSIDE] == near(
        [own, on_event, clear, filtered(means[1] ** 2, TAPER) * means[4], means[4]]
    )
    energies = np.array([layers[1] ** 2, noise_of(sums) * (fold[0] > 0)])
    beside = cells(energies * (1 - clear + 0.1 * (1 - on_event)))
    assert found == near([*beside, *noise_cells(means[2:4], fold[0])])


def test_trust_and_fading(draw):
    events, lasting, out = draw(5, low=0), draw(low=0, high=9), draw(2)
    others, nulls = sums = tuple(draw(count, low=0.1, last=CELLS, dtype="f8") for count in (2, 3))
    trust_kernels.judge(
        strided(framed(events)), framed(lasting), *sums, FRAME, WINDOWS.traces(3), out
    )
    around, long = at_samples(share(*others)), ramp(lasting / noise_of(nulls, np.mean), 2.3, 5.5)
    trust = around + np.maximum(events[2], long) * np.maximum(events[1] - around, 0)
    assert out == near([np.minimum(trust, events[0]), np.maximum(ramp(trust, 0.2, 0.8), long)])
