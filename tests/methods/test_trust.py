"""The default stack keeps the geology that is there, and invents none."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import exact
import sfcrs
from exact import Plane, decibels, share
from sfcrs import Line

PLAIN = {"adapt": False, "fade": False}
INNER = np.s_[15:-15, 75:-25]


@pytest.fixture(scope="module")
def faulted():
    """Dense beds around two of the model's faults."""
    return sfcrs.crsmodel(model="faulted", x0=1300, nx=141, nt=326, nh=20, noise=0)


def with_noise(line, rms):
    return replace(line, traces=line.traces + exact.noise(line.traces.shape, rms))


@pytest.mark.parametrize(("rms", "over_cmp", "over_plain"), [(0.1, 0, 3), (0.6, 3, 1), (2, 8, 0)])
def test_faulted_beds_beat_both_the_cmp_stack_and_the_plain_mean(
    faulted, rms, over_cmp, over_plain
):
    line = with_noise(faulted.line, rms)
    result = sfcrs.crs(line, v0=1700)
    plain = sfcrs.crsstack(result.cube, line, **PLAIN).section()
    truth = faulted.zo.data[INNER]
    stacks = (one.data[INNER] for one in (result.stack, result.cmp, plain))
    # The model's amplitudes grow with offset, so every stack is a little too strong.
    ours, cmp, plain = (decibels(one / share(one, truth), truth) for one in stacks)
    assert ours > cmp + over_cmp
    assert ours > plain + over_plain


def test_a_bed_that_ends_is_sharp_on_good_data_and_the_aperture_says_so():
    bed, x = Plane(800), exact.MIDPOINTS.values
    gathers = exact.gathers([bed], 0) * (x < 625)[:, None, None]
    widths = []
    for rms in (0.05, 1.5):
        noisy = gathers + exact.noise(gathers.shape, rms)
        line = Line.regular(noisy, exact.TIME, exact.OFFSETS, exact.MIDPOINTS)
        cube = sfcrs.crsstack(exact.cube_of([bed]), line)
        widths.append(exact.along(cube["aperture"][0], bed)[50])
        if rms < 1:
            peaks = exact.along(cube.section().data, bed)
            assert peaks[46:54] == pytest.approx([1] * 4 + [0] * 4, abs=0.15)
    assert widths[0] < 30 < 100 < widths[1]


def test_noise_fades_and_events_keep_their_amplitude():
    strong, weak = Plane(500, 4), Plane(800, 4, amplitude=0.15)
    line = exact.line_of([strong, weak], 0.5)
    cube = sfcrs.crs(line, v0=exact.V).cube
    unfaded = sfcrs.crsstack(cube, line, fade=False)
    stack, trust, empty = cube.section().data, cube["trust"][0], np.s_[10:-10, 250:330]
    assert stack[empty].std() < 0.3 * unfaded.section().data[empty].std()
    assert np.percentile(trust[empty], 90) < 0.3
    assert 0 <= trust.min() <= trust.max() <= 1
    for event, least in (strong, 0.95), (weak, 0.8):
        assert share(stack[10:-10], exact.section_of([event])[10:-10]) > least
        assert np.median(exact.along(trust, event)) > least
    assert unfaded["trust"] == pytest.approx(cube["trust"])


def test_noise_that_runs_through_a_shot_is_not_trusted():
    """It lies on the reflection's own hyperbolas, so that only its change by shot betrays it."""
    sx, offset = (one.ravel() for one in np.meshgrid(np.arange(50) * 25.0, np.arange(1, 41) * 25.0))
    wiggles = exact.noise((50, exact.TIME.n), 1.0)[(sx / 25).astype(int)]
    t0 = np.sqrt(np.maximum(exact.TIME.values**2 - (offset[:, None] / exact.V) ** 2, 0))
    traces = [np.interp(t, exact.TIME.values, one) for t, one in zip(t0, wiggles, strict=True)]
    line = Line.listed(traces, exact.TIME, sx, sx + offset)
    cube = exact.cube_of([Plane(1000)])
    cube["knip"][:] = 2 / (exact.V * np.maximum(exact.TIME.values, 0.004))
    assert np.median(sfcrs.crsstack(cube, line, **PLAIN)["trust"][0, 25:-10, 150:]) < 0.5


def test_a_crossing_multiple_is_no_stronger_than_in_the_cmp_stack():
    beds, multiple = [Plane(z, 8) for z in (750, 830, 910)], Plane(620, v=1500)
    cube = sfcrs.crs(exact.line_of(beds), v0=exact.V).cube
    line, truth = exact.line_of([*beds, multiple]), exact.section_of([multiple])
    ours = sfcrs.crsstack(cube, line).section().data - cube.section().data
    narrow = sfcrs.crsstack(cube, exact.line_of([multiple]), aperture=12.5).section().data
    assert share(ours, truth) < share(narrow, truth) + 0.03


def test_a_given_aperture_means_the_plain_mean_unless_more_is_asked_for(small):
    cube = sfcrs.crs(small.line, v0=1800).cube

    def stacked(**options):
        return sfcrs.crsstack(cube, small.line, aperture=80, **options)

    assert np.array_equal(stacked()["stack"], stacked(**PLAIN)["stack"])
    assert stacked()["aperture"] == pytest.approx(80)
    assert stacked(adapt=True)["aperture"].min() < 70
    assert np.abs(stacked(fade=True)["stack"]).sum() < np.abs(stacked()["stack"]).sum()


def test_the_choice_travels_in_the_cube(sh):
    sh("sfcrsmodel nx=41 nt=251 > line.rsf; < line.rsf sfcrs adapt=n fade=n cube=c.rsf > a.rsf")
    sh("< c.rsf sfcrsstack data=line.rsf > b.rsf; < c.rsf sfcrsattr name=trust > trust.rsf")
    assert sfcrs.load("b.rsf").data == pytest.approx(sfcrs.load("a.rsf").data, abs=1e-5)
    assert sfcrs.load("trust.rsf").data.max() > 0.9
    sh.refuses("< line.rsf sfcrsvnmo | sfcrsattr name=trust", "run sfcrsstack ascube=y")


def test_a_long_event_as_weak_as_the_stacks_noise_is_not_faded():
    strong, faint = Plane(700), Plane(560, amplitude=0.1)
    midpoints = sfcrs.Axis(161, 12.5)
    line = exact.line_of([strong, faint], 1.0, midpoints=midpoints)
    faded, truth = sfcrs.crs(line, v0=exact.V).cube, exact.section_of([faint], 0, midpoints)
    cubes = faded, sfcrs.crsstack(faded, line, fade=False)
    kept, whole = (share(one.section().data[20:-20], truth[20:-20]) for one in cubes)
    assert kept > 0.6 * whole > 0.3


def test_velocities_that_were_fitted_to_noise_give_no_detail():
    line = exact.line_of([Plane(700, 5)], 1.0)
    cube = sfcrs.crsdip(sfcrs.crsvnmo(line), v0=exact.V)
    default, plain = (sfcrs.crsstack(cube, line, **how).section().data for how in ({}, PLAIN))
    assert default[:, 230:330].std() < 1.1 * plain[:, 230:330].std()


@pytest.mark.parametrize("rms", [0.1, 1.0])
def test_trust_ends_where_a_bed_does(rms):
    bed, midpoints = Plane(800), sfcrs.Axis(161, 12.5)
    gathers = (
        exact.gathers([bed], 0, midpoints=midpoints) * (midpoints.values < 1000)[:, None, None]
    )
    line = Line.regular(
        gathers + exact.noise(gathers.shape, rms), exact.TIME, exact.OFFSETS, midpoints
    )
    trust = exact.along(sfcrs.crs(line, v0=exact.V).cube["trust"][0], bed, 0, midpoints)
    assert trust[:75].min() > 0.8 > trust[92:].max()


@pytest.mark.parametrize(("model", "rms"), [("demo", 1), ("demo", 4), ("layers", 2)])
def test_strong_samples_with_a_high_trust_are_true(model, rms):
    synthetic = sfcrs.crsmodel(model=model, noise=rms)
    cube, truth = sfcrs.crs(synthetic.line).cube, synthetic.zo.data
    stack = cube.section().data
    energy, common, true = (
        gaussian_filter(one, (1.5, 4)) for one in (stack**2, stack * truth, truth**2)
    )
    trusted = (energy > 0.2**2) & (cube["trust"][0] > 0.8)
    false = (common < 0.5 * np.sqrt(energy * true)) | (true < 0.1 * energy)
    assert trusted.sum() > 400
    assert false[trusted].mean() < 0.02
