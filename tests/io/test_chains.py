"""What a line was told, and what was done to it, survives any chain of programs."""

import random
from pathlib import Path

import numpy as np
import pytest
from surveys import SURVEYS, spoilt, tape_of, without, words_of

import sfcrs
from sfcrs import Axis
from sfcrs.io.geometry.to_headers import true_values

TIME = Axis(64, 0.004, 0.0, "Time", "s")
WORDS = spoilt(words_of("split"), year=2020, iline=7, nvs=3, unass2=-5)
SPIKES = np.zeros((720, 64))
SPIKES[:, 30] = 1
PASSING = [
    "sfcrsprep",
    "sfcrsprep noisy=9",
    "sfcrsselect tmax=9",
    "sfcrswrite | sfcrsread",
    "sfcrswrite endian=little format=1 | sfcrsread",
]


@pytest.mark.parametrize("seed", range(4))
def test_facts_survive_a_chain(sh, seed):
    chance, true = random.Random(seed), tape_of(WORDS, SPIKES, TIME)
    lacking = without(WORDS, "sx", "sy", "gx", "gy", "cdpx", "cdpy", "offset", "selev", "gelev")
    sfcrs.crswrite(tape_of(lacking, SPIKES, TIME), "in.sgy")
    line = true.line()
    np.savetxt("geometry.txt", true.stations)
    ground = np.c_[np.r_[line.x - line.h, line.x + line.h], line.elevations.T.ravel()]
    np.savetxt("ground.txt", np.unique(ground.round(1), axis=0))
    level = "sfcrsprep level=330 v0=2000"
    steps = ["sfcrsprep geometry=geometry.txt", "sfcrsprep elevations=ground.txt", level, level]
    chain = [part for step in steps for part in (step, chance.choice(PASSING))]
    sh(f"sfcrsread tape=in.sgy | {' | '.join(chain)} | sfcrswrite tape=out.sgy")
    out = sfcrs.crsread("out.sgy")
    assert out.stations == pytest.approx(true.stations, abs=0.01)
    heights = true_values(out.table, "scalel")
    assert np.c_[heights["selev"], heights["gelev"]] == pytest.approx(line.elevations, abs=0.02)
    for key in "year", "iline", "nvs", "unass2", "fldr", "tracf", "cdp":
        assert np.array_equal(out.key(key), true.key(key))
    delays = (330 - line.elevations).sum(axis=1) / 2000
    assert true_values(out.table, "tscalar")["tstat"] == pytest.approx(1000 * delays, abs=0.03)
    assert np.abs(out.traces.argmax(axis=1) - 30 - delays / TIME.d).max() < 0.51
    assert np.all(out.line().elevations == 330)


def test_two_tapes_of_one_name_keep_their_own_tables(sh):
    for survey in "end-on", "fixed":
        Path(survey).mkdir()
        sfcrs.crswrite(tape_of(words_of(survey), SPIKES, TIME), f"{survey}/line.sgy")
        sh(f"sfcrsread tape={survey}/line.sgy > {survey}.rsf")
    for survey in "end-on", "fixed":
        sources, receivers, *_ = SURVEYS[survey]
        assert sfcrs.load(f"{survey}.rsf").h == pytest.approx((receivers - sources) / 2)
    sh("sfcrsread tape=fixed/line.sgy tfile=line.head.rsf > again.rsf")
    sh.refuses("< end-on.rsf sfcrsvnmo", "line.head.rsf")


def test_a_line_in_kilometres_goes_through_segy(sh):
    offsets, midpoints = Axis(8, 0.025, 0.025, unit="km"), Axis(4, 0.0125, unit="km")
    line = sfcrs.Line.regular(np.ones((4, 8, 64)), TIME, offsets, midpoints)
    sfcrs.crswrite(line, "a.sgy")
    back = sfcrs.crsread("a.sgy")
    assert back.key("offset")[:8].tolist() == list(range(50, 450, 50))
    assert (back.unit, back.line().h) == ("km", pytest.approx(line.h))


def test_text_that_segy_cannot_hold_is_spelt_plainly(sh, caplog):
    sfcrs.crswrite(
        tape_of(WORDS, SPIKES, TIME), "a.sgy", text="Łódź \u201cnorth\u201d 5\u201360 Hz"
    )
    assert 'Lódz "north" 5-60 Hz' in Path("a.sgy").read_bytes()[:3200].decode("cp037")
    assert "Ł as L" in caplog.text


def test_tables_are_converted_to_the_unit_of_the_line(sh):
    sh("sfcrsmodel nx=4 nh=4 nt=20 > line.rsf")
    table = "printf 'x (km),elevation (ft)\\n-1,1000\\n1,1000\\n'"
    sh(f"< line.rsf sfcrsprep elevations=<({table}) | sfcrswrite tape=a.sgy")
    assert sfcrs.crsread("a.sgy").line().elevations == pytest.approx(304.8)


def test_a_pipe_warns_once_and_an_error_shows_its_cause(sh):
    sfcrs.crswrite(tape_of(spoilt(WORDS, [5], gx=0, gy=0), SPIKES, TIME), "in.sgy")
    said = sh("sfcrsread tape=in.sgy | sfcrsprep noisy=9 | sfcrsprep noisy=9 > a.rsf").stderr
    assert said.count("warning") == 1
    failed = sh.attempt("sfcrsread tape=in.sgy | sfcrsvnmo vmin=1 vmax=2 > b.rsf")
    assert failed.returncode == 1
    assert said.split("warning: ")[1][:30] in failed.stderr
