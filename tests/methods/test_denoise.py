"""Slow waves, hum and bursts go, and reflections keep their amplitudes."""

from dataclasses import replace

import numpy as np
import pytest

import exact
import sfcrs
from exact import TIME, Plane, decibels, share
from sfcrs import CrsError, Line
from sfcrs.methods.prepare.noise.fan import Fan
from sfcrs.synthetic.surface_waves import add_ground_roll

BEDS = [Plane(500, amplitude=2), Plane(750, 6, amplitude=-0.5), Plane(1000), Plane(1200, -4)]


def records(step=10.0, jitter=0.0, shots=16):
    """A clean split spread, and its traces without the little noise that they have."""
    sx, offset = (
        one.ravel()
        for one in np.meshgrid(np.arange(shots) * 40.0, np.arange(-600, 601, step), indexing="ij")
    )
    gx = sx + offset + jitter * step * np.sin(7.7 * (sx + offset))
    beds = exact.traces(BEDS, sx, gx)
    return Line.listed(beds + exact.noise(beds.shape, 0.03), TIME, sx, gx), beds


def rolling(line, size=15):
    traces, offsets = line.traces.copy(), 2 * np.abs(line.h)
    add_ground_roll(traces, TIME, 25, offsets, 2000, size / np.sqrt(1 + offsets / 100))
    return replace(
        line, traces=traces + size / 4 * exact.ricker(TIME.values - offsets[:, None] / 340)
    )


@pytest.mark.parametrize(("step", "jitter", "gain"), [(10, 0, 15), (10, 0.35, 13), (30, 0, 10)])
def test_slow_waves_go_also_if_aliased_or_unevenly_sampled(step, jitter, gain):
    line, beds = records(step, jitter)
    noisy = rolling(line)
    clean, removed = sfcrs.crsdenoise(noisy)
    assert clean.traces + removed.traces == pytest.approx(noisy.traces, abs=1e-4)
    before, after = (decibels(one.traces[:, 100:], beds[:, 100:]) for one in (noisy, clean))
    assert after > before + gain
    kept = [share(clean.traces, exact.traces([bed], *line.ends.T)) for bed in BEDS]
    assert min(kept) > 0.75 and max(kept) < 1.03


def test_a_clean_line_is_left_alone():
    line, _ = records()
    clean = sfcrs.crsdenoise(line).line
    assert decibels(clean.traces, line.traces) > 50
    assert clean.frame == line.frame


@pytest.mark.parametrize("mains", [49.9, 60.15, 100.0])
def test_hum_is_subtracted(mains):
    line, _ = records(shots=2)
    phases = np.random.default_rng(0).uniform(0, 6, (len(line.x), 1))
    hum = 0.5 * np.sin(2 * np.pi * mains * TIME.values + phases)
    noisy = replace(line, traces=line.traces + hum)
    assert (sfcrs.crsdenoise(noisy).line.traces - line.traces).std() < 0.08 * hum.std()
    assert not sfcrs.crsdenoise(noisy, hum=0, bursts=False).removed.traces.any()


def test_spikes_bursts_and_a_loud_trace_are_turned_down():
    line, _ = records(shots=2)
    noise = np.zeros_like(line.traces)
    noise[20, 200], noise[70, 50:90], noise[150] = (
        500,
        30 * exact.noise((40,), 1),
        exact.noise((TIME.n,), 20),
    )
    noisy = replace(line, traces=line.traces + noise)
    left = sfcrs.crsdenoise(noisy).line.traces - line.traces
    assert all(left[k].std() < 0.05 * noise[k].std() for k in (20, 70, 150))
    assert np.abs(np.delete(left, [20, 70, 150], axis=0)).max() < 0.05
    assert not sfcrs.crsdenoise(noisy, bursts=False, hum=0).removed.traces.any()


@pytest.mark.parametrize(("speed", "removed"), [(500, 1), (900, 1), (3000, 0), (-1e9, 0)])
def test_the_fan_parts_plane_waves_at_its_velocity(speed, removed):
    x = 5.0 * np.arange(80)
    wave = exact.ricker(TIME.values - 0.3 - x[:, None] / speed).astype("f4")
    slow = Fan(TIME, np.c_[x, 0 * x], 1500, np.ones(513)).slow_part(wave, whole=True)
    assert share(slow[15:-15], wave[15:-15]) == pytest.approx(removed, abs=0.08)


def test_a_band_and_a_plain_fan_can_be_asked_for():
    noisy = rolling(records(shots=3)[0])
    removed = sfcrs.crsdenoise(noisy, method="fan", vcut=1200, fhi=12).removed.traces
    spectrum = np.abs(np.fft.rfft(removed * np.hanning(TIME.n))).mean(axis=0)
    assert spectrum[35:].max() < 0.02 * spectrum.max()
    with pytest.raises(CrsError, match="their unit"):
        sfcrs.crsdenoise(noisy, vcut=1.2)


def test_mutes_stay_and_neither_order_nor_unit_nor_scale_matters():
    line = sfcrs.crsprep(rolling(records(shots=8)[0]), tmute=0.1)
    order, ours = np.random.default_rng(1).permutation(len(line.x)), sfcrs.crsdenoise(line).line
    with sfcrs.limits(ompnth=1):
        other = Line.listed(2.0**40 * line.traces[order], TIME, *(line.ends[order].T / 1000))
        theirs = sfcrs.crsdenoise(other).line.traces / 2.0**40
    assert not ours.traces[:, :25].any()
    assert decibels(theirs, ours.traces[order]) > 40


def test_a_survey():
    clean, noisy = (
        sfcrs.crsmodel(model="survey", nx=40, ny=24, nt=251, noise=0.1, roll=r).survey
        for r in (0, 15)
    )
    result = sfcrs.crsdenoise(noisy).line
    assert decibels(result.traces, clean.traces) > decibels(noisy.traces, clean.traces) + 8


def test_the_crs_stack_gains_too(sh):
    line, _ = records(shots=30)
    sfcrs.save(rolling(line, 40), "raw.rsf")
    sh("< raw.rsf sfcrsdenoise removed=noise.rsf > clean.rsf")
    assert sfcrs.load("clean.rsf").frame.mixed > 2
    stacks = [
        sfcrs.crs(sfcrs.load(f"{name}.rsf"), v0=2000, x0=200, dx=5, nx=161).stack
        for name in ("raw", "clean")
    ]
    truth = exact.section_of(BEDS, 0, stacks[0].midpoints)
    before, after = (decibels(one.data, truth) for one in stacks)
    assert after > max(before, 10)
