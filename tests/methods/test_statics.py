"""Residual statics, on a split spread with exact times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from exact import TIME, Plane, V
from sfcrs import Line
from sfcrs.core.shifting import shifted
from sfcrs.io.geometry.to_headers import true_values
from sfcrs.methods.prepare.statics import statics
from sfcrs.methods.prepare.statics.neighbours import rough_delays
from sfcrs.model import Surface
from sfcrs.model.stations import Stations

RANDOM = np.random.default_rng(2)
SHOT, PHONE = (one.ravel() for one in np.mgrid[:81:2, :81])
SHOT, PHONE = (one[np.abs(SHOT - PHONE) <= 24] for one in (SHOT, PHONE))
SX, GX = 25.0 * SHOT, 25.0 * PHONE
INNER = np.abs(SX + GX - 2000) < 1400
BEDS = [
    Plane(z, 2, 1000, RANDOM.choice([-1, 1]) * RANDOM.uniform(0.7, 1.3))
    for z in 250 + np.cumsum(RANDOM.uniform(40, 100, 13))
]


def delays(rms, seed=1):
    """Each trace's, from statics of stations that have no long waves."""
    random, found = np.random.default_rng(seed), []
    for count in 41, 81:
        white = random.normal(0, 1, count)
        found.append(white - np.convolve(white, np.hanning(11) / 5, "same"))
    late = found[0][SHOT // 2] + found[1][PHONE]
    return late * rms / late.std()


def line_of(late, noise=1.0, ground=None):
    ends = () if ground is None else (ground(SX), ground(GX))
    times = [bed.time(SX, GX, *ends) + late for bed in BEDS]
    waves = (
        b.amplitude * exact.ricker(TIME.values - t[:, None])
        for b, t in zip(BEDS, times, strict=True)
    )
    line = Line.listed(sum(waves) + exact.noise((len(SX), TIME.n), noise), TIME, SX, GX, unit="m")
    return replace(line, elevations=np.transpose(ends)) if ends else line


def left(line, late, **options):
    """Milliseconds rms."""
    shifts = sfcrs.crsstatics(line, **{"v0": V} | options).statics.of_traces.sum(axis=1)
    return 1000 * (shifts + late)[INNER].std()


@pytest.mark.parametrize(("rms", "most"), [(0, 0.4), (0.006, 0.7), (0.04 / 3, 1.2)])
def test_statics_of_up_to_a_third_of_a_period_are_found(rms, most):
    assert left(line_of(delays(rms)), delays(rms)) < most


@pytest.mark.parametrize("seed", [4, 5])
def test_statics_that_leave_no_stack_to_start_from_are_found(seed):
    late = delays(0.04 / 3, seed)
    assert left(line_of(late), late) < 1.2


@pytest.mark.parametrize("noise", [1, 3])
def test_neighbours_give_a_good_start_or_none(noise):
    line = line_of(late := delays(0.008), noise)
    stations, surface = Stations.of(line, 12.5), Surface.of(line.midpoints, V)
    found = rough_delays(line, stations, surface, 10, 15)[stations.of_traces].sum(axis=1) * TIME.d
    assert (found - late).std() < 0.4 * late.std() if noise == 1 else not found.any()


def test_under_hills():
    line = line_of(delays(0.008), ground=lambda x: 40 + 30 * np.sin(x / 170))
    assert left(line, delays(0.008)) < 1


@pytest.mark.parametrize(
    "structure",
    [0.02 * (SX + GX > 2010), 0.012 * np.sin((SX + GX) / 400)],
    ids=["fault", "folds"],
)
def test_structure_is_not_taken_for_statics(structure):
    shifts = sfcrs.crsstatics(line_of(structure), v0=V).statics.of_traces.sum(axis=1)
    assert abs(np.polyfit(structure[INNER], shifts[INNER], 1)[0]) < 0.05


def test_units_order_and_blocks_change_nothing():
    line, order = line_of(delays(0.006)), np.random.default_rng(0).permutation(len(SX))
    first = sfcrs.crsstatics(line, v0=V).statics
    other = Line.listed(line.traces[order], TIME, SX[order] / 1000, GX[order] / 1000)
    with sfcrs.limits(block=17, ompnth=1):
        second = sfcrs.crsstatics(other, v0=V / 1000).statics
    assert second.of_traces == pytest.approx(first.of_traces[order], abs=2e-4)


def test_a_station_with_no_signal_keeps_zero_and_is_named(caplog):
    line = line_of(delays(0.006))
    line.traces[PHONE == 40] = exact.noise((np.sum(PHONE == 40), TIME.n), 3, seed=5)
    statics = sfcrs.crsstatics(line, v0=V).statics
    assert statics.stations.position[statics.weak].tolist() == [1000]
    assert not statics.of_traces[PHONE == 40, 1].any()
    assert (
        "1 of 81 receivers have too little signal, and keep a static of 0: at 1000" in caplog.text
    )


def test_shifting_keeps_the_wavelet_and_the_mutes():
    def traces(late):
        return exact.ricker(2 * (TIME.values - 0.6 - late[:, None]))  # 50 Hz, at 4 ms

    samples = np.array([-7.5, -0.25, 0, 0.5, 3.3])
    before = (traces(0 * samples) + 1e-4) * (TIME.values > 0.3)
    after = shifted(before, samples)
    assert np.abs(after - traces(samples * TIME.d)).max() < 0.02
    assert np.array_equal(after[2], before[2].astype("f4"))
    assert ((after != 0).argmax(axis=1) == 76 + np.rint(samples)).all()


@pytest.mark.parametrize("form", ["list", "regular"])
def test_the_command_writes_a_table_a_picture_and_the_headers(sh, form):
    if form == "list":
        sfcrs.save(line_of(delays(0.006)), "line.rsf")
    else:
        sfcrs.save(exact.line_of(BEDS, 0.5), "line.rsf")
    sh("< line.rsf sfcrsstatics v0=2000 table=shifts.csv qc=qc.png > found.rsf")
    sh("< line.rsf sfcrsstatics shifts=shifts.csv > given.rsf")
    rows = np.loadtxt("shifts.csv", delimiter=",", skiprows=1)
    np.savetxt("half.txt", rows * [1, 1, 0.5e-3])
    sh("< found.rsf sfcrsstatics shifts=half.txt | sfcrsprep | sfcrswrite tape=twice.sgy")
    line, found, given = (sfcrs.load(f"{name}.rsf") for name in ("line", "found", "given"))
    assert found.offsets == line.offsets
    assert given.traces == pytest.approx(found.traces, abs=5e-3)
    assert found.traces == pytest.approx(shifted(line.traces, found.statics / TIME.d), abs=5e-3)
    words = true_values(sfcrs.crsread("twice.sgy").table, "tscalar")
    assert words["tstat"] == pytest.approx(1500 * found.statics, abs=0.03)
    assert words["tstat"] == pytest.approx(words["sstat"] + words["gstat"], abs=0.03)
    assert Path("qc.png").stat().st_size > 9000
    Path("ms.csv").write_text("0 0 -3\n1 25 4\n")
    sh.refuses("< line.rsf sfcrsstatics shifts=ms.csv", "title it shift (ms)")


def test_the_flow_takes_statics_and_its_cube_says_so():
    line, calm = line_of(delays(0.01)), sfcrs.crs(line_of(0), v0=V).stack
    plain, fixed = (sfcrs.crs(line, v0=V, statics=on) for on in (False, True))
    true = exact.section_of(BEDS, midpoints=calm.midpoints)[25:-25]
    before, after, best = (
        exact.decibels(s.data[25:-25], true) for s in (plain.stack, fixed.stack, calm)
    )
    assert before + 6 < after > best - 1.5
    with pytest.raises(sfcrs.CrsError, match="pass this one through sfcrsstatics"):
        sfcrs.crsstack(fixed.cube, line)
    again = sfcrs.crsstack(fixed.cube, sfcrs.crsstatics(line, v0=V).line).section()
    assert exact.decibels(again.data, fixed.stack.data) > 30


def test_a_first_guess_that_leaves_no_velocity_is_dropped(monkeypatch):
    module, late = statics, delays(0.008)
    set_up, calls = module.set_up, []

    def only_once(*arguments):
        calls.append(arguments)
        if len(calls) > 1:
            raise sfcrs.CrsError("no stacking velocity fits")
        return set_up(*arguments)

    monkeypatch.setattr(module, "set_up", only_once)
    assert left(line_of(late), late) < 1
    assert len(calls) == 2
