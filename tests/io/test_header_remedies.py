"""Each remedy that a message about the trace headers names, followed through the commands."""

import re

import numpy as np
import pytest
from surveys import COORDINATES, SHOT, SURVEYS, spoilt, tape_of, without, words_of

import sfcrs
from sfcrs.model import Axis

TIME = Axis(101, 0.004, 0.0, "Time", "s")
WORDS = words_of("end-on")
FLAT = without(WORDS, "selev", "gelev")
SOURCES, RECEIVERS = SURVEYS["end-on"][:2]
STACK = "sfcrsread tape=a.sgy | {} sfcrs v0=3000 {}"


def reflector(t0=0.24, rise=0.0):
    times = np.hypot(t0 + rise / 3000, (RECEIVERS - SOURCES) / 3000)
    phase = (np.pi * 25 * (TIME.values - times[:, None])) ** 2
    return (1 - 2 * phase) * np.exp(-phase) + np.random.default_rng(0).normal(0, 0.05, phase.shape)


def write(words, traces=None):
    sfcrs.crswrite(tape_of(words, reflector() if traces is None else traces, TIME), "a.sgy")


def assert_stacks(sh, before="", given="", sample=60):
    said = sh(STACK.format(before, given) + " > s.rsf").stderr
    stack = sfcrs.load("s.rsf")
    assert (stack.midpoints.n, stack.midpoints.d) == (82, pytest.approx(12.5))
    assert np.median(stack.data[:, sample]) > 0.85
    return said


@pytest.mark.parametrize(
    "words",
    [
        without(FLAT, "gx", "offset", "cdp", "cdpx"),
        without(FLAT, *COORDINATES, "offset"),
        without(FLAT, *COORDINATES, "cdp"),
        spoilt(without(FLAT, "offset"), counit=2),
        spoilt(without(FLAT, "offset"), scalco=100),
    ],
    ids=["no receivers", "no offsets", "no midpoints", "seconds of arc", "scalar"],
)
def test_geometry(sh, words):
    write(words)
    assert "geometry=" in sh.attempt(STACK.format("", "> s.rsf")).stderr
    np.savetxt("places.txt", np.c_[SOURCES, RECEIVERS])
    assert assert_stacks(sh, given="geometry=places.txt") == ""


def test_dcdp(sh):
    write(without(FLAT, *COORDINATES))
    assert "dcdp=" in assert_stacks(sh)
    assert assert_stacks(sh, given="dcdp=12.5") == ""


def test_elevations(sh):
    write(
        spoilt(WORDS, selev=lambda old: old / 0.3048),
        reflector(0.24, (WORDS["selev"] + WORDS["gelev"]) / 10 - 600),
    )
    sh.refuses(STACK.format("", "level=300"), "elevations=")
    x = np.arange(0, 1400, 25)
    np.savetxt("ground.txt", np.c_[x, 300 + 15 * np.sin(x / 100)])
    assert assert_stacks(sh, given="level=300 elevations=ground.txt") == ""


def test_another_component(sh):
    words = spoilt(
        {key: np.tile(one, 2) for key, one in FLAT.items()}, trid=np.repeat([14, 12], 720)
    )
    write(words, np.r_[reflector(0.28), reflector()])
    remedy = re.search(r"run (sfcrsselect .*) first", assert_stacks(sh))[1]
    assert assert_stacks(sh, before=remedy + " |", sample=70) == ""


def test_one_line_of_a_survey(sh):
    words = {key: np.tile(one, 2) for key, one in FLAT.items()}
    words = spoilt(words, slice(720, None), sy=40000, gy=40000, cdpy=40000, fldr=SHOT + 31)
    write(words, np.r_[reflector(), reflector(0.28)])
    sh.refuses(STACK.format("", ""), "sfcrsselect")
    assert assert_stacks(sh, before="sfcrsselect key=fldr values=1-30 |") == ""


def test_killed_strays_are_named_no_more(sh):
    write(spoilt(FLAT, [100, 101, 102, 415], gx=2**31 - 1))
    named = re.search(r"traces (\S+) have stray", assert_stacks(sh))[1]
    assert assert_stacks(sh, before=f"sfcrsprep kill={named} |") == ""


@pytest.mark.parametrize(
    ("name", "count", "step", "warnings"),
    [("land", 65, 33.528, 0), ("shallow", 95, 0.5, 0), ("vibroseis", 321, 12.41173, 1)],
)
def test_field_lines_get_only_the_warnings_they_deserve(data, name, count, step, warnings, caplog):
    tape = sfcrs.crsread(data / f"field/{name}.sgy")
    caplog.clear()
    grid = tape.line().midpoints
    assert (grid.n, grid.d, len(caplog.messages)) == (count, pytest.approx(step), warnings)
