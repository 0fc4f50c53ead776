"""What a client reads in the headers of a SEG-Y file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import exact
import sfcrs
from sfcrs.io.frames import frame_from, keys_of
from sfcrs.model import Frame
from sfcrs.model.profile import Profile

segyio = pytest.importorskip("segyio")


def headers(path):
    with segyio.open(path, ignore_geometry=True) as file:
        words = {key: file.attributes(byte)[:] for key, byte in (("fold", 33), ("scalar", 69))}
        words |= {
            key: file.attributes(at)[:] / -words["scalar"].clip(max=-1)
            for key, at in (("ground", 41), ("datum", 53))
        }
        return file.text[0].decode("latin-1"), [file.bin[at] for at in (3213, 3227, 3229)], words


def ground(x):
    return 100 + 30 * np.sin(x / 200)


def test_a_migration_says_what_it_is_and_where_it_lies(sh):
    line = exact.line_of([exact.Plane(600)], midpoints=replace(exact.MIDPOINTS, unit="m"))
    traces = exact.traces([exact.Plane(600)], *line.ends.T, *ground(line.ends).T)
    traces[400:407] = 0
    sfcrs.save(replace(line, traces=traces, elevations=ground(line.ends)), "line.rsf")
    sh("< line.rsf sfcrsprep flo=5 | sfcrs v0=2000 level=150 cube=cube.rsf > stack.rsf")
    sh("< cube.rsf sfcrsmig | sfcrswrite tape=a.sgy && < stack.rsf sfcrswrite tape=stack.sgy")
    sh("sfcrsread tape=a.sgy tfile=head.rsf | sfcrswrite tape=b.sgy")
    assert "zero-offset stack" in headers("stack.sgy")[0]
    assert "sfcrsprep, sfcrs, sfcrsmig" in headers("a.sgy")[0]
    for name in "a.sgy", "b.sgy":
        text, reel, words = headers(name)
        assert "time migration  " in text.lower()
        assert "Datum: elevation 150 m; replacement velocity 2000 m/s" in text
        assert reel == [1, 20, 4]
        assert words["fold"].tolist() == [20] * 20 + [13] + [20] * 80
        assert words["ground"][3:] == pytest.approx(ground(exact.MIDPOINTS.values)[3:], abs=0.1)
        assert (words["datum"] == 150).all()


def test_gathers_state_their_order_and_fold(tmp_path):
    sfcrs.crswrite(exact.line_of([exact.Plane(600)]), tmp_path / "a.sgy")
    text, reel, _ = headers(tmp_path / "a.sgy")
    assert "Prestack traces" in text
    assert reel == [20, 20, 2]


def test_the_words_of_the_user_come_before_the_steps(tmp_path):
    words = "\n".join(f"line {k}" for k in range(30))
    sfcrs.crswrite(exact.line_of([exact.Plane(600)]), tmp_path / "a.sgy", ["step"] * 99, text=words)
    assert "line 29" in headers(tmp_path / "a.sgy")[0]


@settings(max_examples=20)
@given(st.integers(1, 3000), st.integers(1, 200))
def test_the_fold_of_a_long_line_is_kept_exactly(count, most):
    fold = np.random.default_rng(count).integers(most, most + 9, count)
    frame = Frame(fold=Profile(tuple(fold.tolist()), 100.0, 12.5))
    assert frame_from({"folds": keys_of(frame)["folds"]}, "a").fold == frame.fold


@pytest.mark.parametrize(("step", "word"), [(5, 5000), (40, 40), (0.0025, 2500), (62.5, 6250)])
def test_a_step_in_depth_fits_its_word_and_comes_back(tmp_path, step, word):
    depths = sfcrs.Axis(9, step, -2 * step, "Depth", "m")
    sfcrs.crswrite(sfcrs.Section(np.ones((5, 9)), depths, sfcrs.Axis(5, 10)), tmp_path / "a.sgy")
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.bin[3217] == word
    for dz in None, step:
        back = sfcrs.crsread(tmp_path / "a.sgy", dz=dz).time
        assert (back.label, back.d, back.o) == ("Depth", step, pytest.approx(-2 * step))


@pytest.mark.parametrize(("delay", "words"), [(-0.02, (-20, 0)), (0.1005, (10050, -100))])
def test_only_a_fractional_delay_gets_a_scalar(tmp_path, delay, words):
    line = exact.line_of([exact.Plane(600)])
    line = replace(line, time=replace(line.time, o=delay), elevations=ground(line.ends))
    sfcrs.crswrite(sfcrs.crsprep(line, level=100, v0=1800), tmp_path / "a.sgy", endian="little")
    back = sfcrs.crsread(tmp_path / "a.sgy")
    assert (back.key("delrt")[0], back.key("tscalar")[0]) == words
    assert back.time.o == pytest.approx(delay)
    assert (tmp_path / "a.sgy").read_bytes()[3296:3300] == bytes([4, 3, 2, 1])


@pytest.mark.parametrize("jitter", [1e-11, 1e-4, 0.5])
def test_the_last_digit_of_a_coordinate_sets_no_bin_size(sh, jitter):
    line = exact.line_of([exact.Plane(600)], midpoints=sfcrs.Axis(1, 1, 4000))
    sources, receivers = line.ends.T + jitter * (np.arange(20) % 2)
    line = sfcrs.Line.listed(line.traces, line.time, sources, receivers)
    assert line.midpoints.n == 1 < line.midpoints.d
    sfcrs.save(line, "line.rsf")
    sh("< line.rsf sfcrsvnmo v0=2000 | sfcrsattr name=vnmo > v.rsf")
