"""The default velocity range among surface waves, and the plain stack along given velocities."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from exact import Plane, along
from sfcrs import Axis, CrsError, Line


@dataclass(frozen=True)
class Site:
    """Shot records over flat layers. Each wave is (zero-offset time, velocity, amplitude).

    The ground roll's phase velocity falls with frequency, from the second of `roll` to the first.
    """

    reflections: tuple
    straight: tuple
    roll: tuple
    frequency: float
    time: Axis
    offsets: Axis
    split: bool = False
    scatterers: int = 0
    noise: float = 0.2

    def line(self, unit=1.0, shots=24, gain=True):
        random, offsets = np.random.default_rng(0), self.offsets.values
        offsets = np.r_[-offsets, offsets] if self.split else offsets
        sx = np.repeat(np.arange(shots) * self.offsets.d, len(offsets))
        gx = sx + np.tile(offsets, shots)
        x, f = np.abs(offsets)[:, None], np.fft.rfftfreq(3 * self.time.n, self.time.d)

        def wave(time, frequency=self.frequency):
            ricker = (f / frequency) ** 2 * np.exp(-((f / frequency) ** 2))
            shifted = np.fft.irfft(ricker * np.exp(-2j * np.pi * f * time))
            return shifted[:, : self.time.n] / np.fft.irfft(ricker)[0]

        shot = sum(a * wave(np.hypot(t, x / v)) for t, v, a in self.reflections)
        shot = shot + sum(a * wave(t + x / v) for t, v, a in self.straight)
        traces = np.tile(shot, (shots, 1))
        if self.roll:
            low = self.frequency / 2
            phase = self.roll[0] + np.ptp(self.roll) * np.exp(-((f / low) ** 2))
            traces += np.tile(10 * wave(x / phase, low) / np.sqrt(x / x.mean()), (shots, 1))
            for at in random.uniform(sx.min(), gx.max(), self.scatterers):
                path = np.hypot(sx - at, x.max() / 4) + np.hypot(gx - at, x.max() / 4)
                traces += 0.7 * wave(path[:, None] / self.roll[0], self.frequency)
        traces += random.normal(0, self.noise, traces.shape)
        line = Line.listed(traces, self.time, sx * unit, gx * unit)
        return sfcrs.crsprep(line, agc=self.time.last / 5) if gain else line


NEAR_SURFACE = Site(
    reflections=((0.08, 1500, 1),),
    straight=((0, 340, 4), (0, 600, 3), (0.015, 1800, 2)),
    roll=(180, 350),
    frequency=100,
    time=Axis(400, 0.001),
    offsets=Axis(48, 2.0, 2.0),
)
LAND = Site(
    reflections=((0.7, 1900, 1), (1.2, 2300, 1)),
    straight=((0, 340, 3), (0, 1600, 3), (0.08, 2600, 2)),
    roll=(500, 900),
    frequency=28,
    time=Axis(600, 0.004),
    offsets=Axis(40, 25.0, 25.0),
    split=True,
)
SHEAR = Site(
    reflections=((0.3, 190, 1), (0.45, 210, 1)),
    straight=((0, 340, 1), (0.04, 260, 2)),
    roll=(90, 130),
    frequency=45,
    time=Axis(350, 0.002),
    offsets=Axis(48, 1.0, 1.0),
)
MARINE = Site(
    reflections=((0.5, 1500, 2), (0.9, 2000, 1), (1.0, 1500, -1), (1.4, 2900, 1), (1.5, 1500, 1)),
    straight=((0, 1500, 4), (0.35, 2300, 1)),
    roll=(),
    frequency=28,
    time=Axis(500, 0.004),
    offsets=Axis(64, 25.0, 200.0),
)
P_WAVES, S_WAVES = ((0.06, 1500, 1), (0.12, 1700, 1)), ((0.16, 400, 1), (0.22, 430, 1))
QUIET = replace(NEAR_SURFACE, straight=(), roll=())


def velocity_range(line, **options):
    settings = sfcrs.crsvnmo(line, **options).settings
    return settings.vmin.values[0], settings.vmax.values[0]


def holds_only_reflections(site, low, high):
    velocities = [v for _, v, _ in site.reflections]
    return max(site.roll, default=0) < low < min(velocities) and high > max(velocities)


@pytest.mark.parametrize(
    ("site", "options"),
    [
        (NEAR_SURFACE, {}),
        (NEAR_SURFACE, {"gain": False}),
        (NEAR_SURFACE, {"unit": 3.28}),
        (replace(NEAR_SURFACE, split=True, offsets=Axis(32, 2.0, 2.0)), {}),
        (replace(NEAR_SURFACE, offsets=Axis(48, 2.0, 30.0)), {}),
        (LAND, {}),
        (LAND, {"unit": 1e-3, "gain": False}),
        (SHEAR, {}),
        (MARINE, {}),
    ],
)
def test_the_range_holds_the_reflections_and_no_ground_roll(site, options, caplog):
    low, high = np.divide(velocity_range(site.line(**options)), options.get("unit", 1))
    assert holds_only_reflections(site, low, high)
    assert not caplog.text


@pytest.mark.parametrize(("shots", "samples"), [(24, 600), (24, 400), (12, 600)])
def test_scattered_ground_roll_stays_out_of_any_part_of_a_line(shots, samples):
    site = replace(LAND, scatterers=4, time=Axis(samples, 0.004))
    assert holds_only_reflections(site, *velocity_range(site.line(shots=shots)))


@pytest.mark.parametrize("v0", [None, 600])
def test_the_only_reflection_of_a_near_surface_line_is_stacked(v0):
    result = sfcrs.crs(NEAR_SURFACE.line(gain=False), v0=v0)
    assert result.cube.settings.vmin.values[0] > 600
    velocity = sfcrs.crsattr(result.cube, name="vnmo").data[30:50, 80]
    assert np.median(velocity) == pytest.approx(1500, rel=0.1)


@pytest.mark.parametrize(("strength", "taken"), [(1, "faster"), (0.15, "slower")])
def test_two_families_get_one_warning_whose_advice_works(strength, taken, caplog):
    fast = tuple((t, v, a * strength) for t, v, a in P_WAVES)
    line = replace(QUIET, reflections=fast + S_WAVES).line(gain=False)
    first = velocity_range(line)
    (warning,) = caplog.messages
    assert f"the {taken} is stacked" in warning
    key, value = re.search(r"(\w+)=(\d+)", warning).groups()
    second = velocity_range(line, **{key: float(value)})
    faster, slower = (first, second) if taken == "faster" else (second, first)
    assert 430 < faster[0] < 1500 < 1700 < faster[1]
    assert slower[0] < 400 < 430 < slower[1] < 1500
    assert "families" not in " ".join(caplog.messages[1:])


def test_a_faint_slow_reflection_is_not_left_out_in_silence(caplog):
    velocity_range(replace(QUIET, reflections=(*P_WAVES, (0.2, 430, 0.25))).line(gain=False))
    assert "vmax=" in caplog.text


def test_the_warning_comes_once_where_elevations_need_a_second_scan(caplog):
    line = replace(QUIET, reflections=P_WAVES + S_WAVES).line(shots=12, gain=False)
    sfcrs.crs(line.on_ground([(0, 10), (130, 11)]), topography=True)
    assert caplog.text.count("two families") == 1


def test_a_steep_rise_of_velocity_is_one_family(caplog):
    rising = (0.06, 450, 1), (0.14, 1300, 1), (0.2, 1600, 1)
    site = replace(QUIET, reflections=rising, offsets=Axis(48, 1.0, 1.0))
    assert holds_only_reflections(site, *velocity_range(site.line(gain=False)))
    assert not caplog.text


def test_a_weak_flat_reflector_under_a_strong_steep_one_stays_in_range(caplog):
    line = exact.line_of([Plane(600, 40, v=2000), Plane(1300, v=2000, amplitude=0.3)], 0.3)
    assert velocity_range(line)[0] < 1900
    assert not caplog.text


@pytest.mark.parametrize("mixed", [3, 5])
@pytest.mark.parametrize("seed", [0, 1])
def test_noise_that_was_mixed_over_offsets_is_no_fast_reflection(mixed, seed, caplog):
    offsets = Axis(40, 25.0, 25.0)
    data = exact.gathers([Plane(700), Plane(1000)], 0, offsets)
    noise = exact.noise(data.shape, 1.0, seed)
    data += sum(np.roll(noise, lag, axis=1) for lag in range(mixed)) / np.sqrt(mixed)
    found = sfcrs.crsvnmo(Line.regular(data, exact.TIME, offsets, exact.MIDPOINTS)).settings
    assert found.vtrend(np.array([0.7, 1.0])) == pytest.approx(exact.V, rel=0.05)
    assert max(found.vtrend.values) < 1.1 * exact.V
    assert 0.6 * exact.V < found.vmin.values[0] < exact.V < found.vmax.values[0] < 2 * exact.V
    assert "pilot" not in caplog.text and "families" not in caplog.text


def test_the_range_does_not_depend_on_the_order_of_traces():
    line = NEAR_SURFACE.line()
    order = np.random.default_rng(1).permutation(len(line.x))
    shuffled = replace(line, traces=line.traces[order], x=line.x[order], h=line.h[order])
    assert sfcrs.crsvnmo(shuffled).settings == sfcrs.crsvnmo(line).settings


EVENTS = [Plane(400, v=1600), Plane(1000, v=2000)]
GUIDE = {0.5: 1600, 1.0: 2000}


@pytest.fixture(scope="module")
def layers():
    return exact.line_of(EVENTS, 0.1)


@pytest.mark.parametrize("guide", [GUIDE, "0.5:1600,1:2000", [(0, t, v) for t, v in GUIDE.items()]])
def test_a_plain_stack_follows_the_given_velocities(layers, guide, caplog):
    cube = sfcrs.crsvnmo(layers, vguide=guide, vcorridor=0)
    given = np.interp(cube.time.values, list(GUIDE), list(GUIDE.values()))
    assert np.allclose(cube["vnmo"], given, rtol=1e-6)
    for event in EVENTS:
        assert np.median(along(cube["stack"][0], event)) == pytest.approx(1, abs=0.1)
        assert along(cube["coh"][0], event).min() > 0.8
    assert not caplog.text


def test_a_plain_stack_does_not_mend_a_wrong_velocity(layers):
    cube = sfcrs.crsvnmo(layers, vguide=1600, vcorridor="0%")
    right, wrong = (np.median(along(cube["stack"][0], event)) for event in EVENTS)
    assert wrong < 0.5 < 0.9 < right


def test_the_whole_flow_keeps_the_given_velocities(layers):
    result = sfcrs.crs(layers, v0=1600, vguide=GUIDE, vcorridor=0)
    plain = sfcrs.crsvnmo(layers, vguide=GUIDE, vcorridor=0)
    assert np.array_equal(result.cmp.data, plain.section().data)
    velocity = sfcrs.crsattr(result.cube, name="vnmo").data
    for event in EVENTS:
        assert along(velocity, event) == pytest.approx(event.v, rel=0.01)
        assert np.median(along(result.stack.data, event)) == pytest.approx(1, abs=0.1)


def test_a_plain_stack_is_one_command(sh, layers):
    sfcrs.save(layers, "line.rsf")
    Path("one.txt").write_text("1200 0.5 1600\n1200 1 2000\n")
    Path("pairs.txt").write_text("time(ms) velocity\n500 1600\n1000 2000\n")
    expected = sfcrs.crsvnmo(layers, vguide=GUIDE, vcorridor=0)["stack"]
    for guide in "0.5:1600,1:2000", "one.txt", "pairs.txt":
        sh(f"< line.rsf sfcrsvnmo vguide={guide} vcorridor=0 > cmp.rsf")
        assert np.array_equal(sfcrs.load("cmp.rsf")["stack"], expected)
    sh.refuses("< line.rsf sfcrsvnmo vguide=1600,2000", "time:value pairs")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vcorridor": 0}, "give them in vguide="),
        ({"vguide": GUIDE, "vcorridor": -1}, "negative"),
        ({"vguide": {500: 1600, 1000: 2000}}, "in seconds"),
        ({"vguide": 1.8, "vcorridor": 0}, "data's unit"),
        ({"vguide": "picks.txt"}, "file name"),
    ],
)
def test_wrong_given_velocities_are_named(layers, options, cause):
    with pytest.raises(CrsError, match=cause):
        sfcrs.crsvnmo(layers, **options)
