"""RSF in all its forms, where outputs go, and what a failed run leaves."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import sfcrs

DATA = np.arange(-30.0, 30).reshape(3, 4, 5)
KEYS = "n1=5 d1=0.004 n2=4 d2=10 o2=5 n3=3 d3=20 data_format=native_float"


def written(keys="", samples=None, name="a b@", encoding="utf-8"):
    Path(name).write_bytes(DATA.astype("f4").tobytes() if samples is None else samples)
    Path("line.rsf").write_text(f'{KEYS}\n{keys}\nin="{name}"\n', encoding, newline="")
    return "line.rsf"


@pytest.mark.parametrize(
    ("keys", "samples"),
    [
        ("data_format=xdr_float", DATA.astype(">f4").tobytes()),
        ("data_format=xdr_int", DATA.astype(">i4").tobytes()),
        ("data_format=native_double esize=8", DATA.tobytes()),
        ("data_format=native_short", DATA.astype("i2").tobytes()),
        ("data_format=ascii_float", "\n".join(map(str, DATA.ravel())).encode()),
        ('sfput x: me@here\n\tn1=9 title="a=b c"\n' * 20000 + "n1=5", None),
    ],
    ids=["xdr", "xdr int", "double", "short", "ascii", "long history"],
)
def test_sample_formats(sh, keys, samples):
    assert np.array_equal(sfcrs.load(written(keys, samples)).traces, DATA.reshape(12, 5))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_edited_headers(sh, encoding):
    line = sfcrs.load(
        written('label1="Zeit ä"\r\no1=-0.1\r\no3=6543210.5\r\nd3=-20\r', encoding=encoding)
    )
    assert (line.time.o, line.x[0], line.x[-1]) == (-0.1, 6543210.5, 6543170.5)


@pytest.mark.parametrize(
    ("keys", "options", "second"),
    [
        ("", {}, 5),
        ("", {"half": False}, 2.5),
        ("CDPtype=2", {}, 10),
        ("\n4.3 sfshot2cmp a:\nd3=5", {}, 10),
        ("\n4.3 sfshot2cmp a:\nd3=5", {"CDPtype": 1}, 5),
    ],
)
def test_half_and_staggered_offsets(sh, keys, options, second):
    assert sfcrs.load(written(keys), **options).h[4] == second


def test_offset_and_mask_files(sh):
    Path("h.rsf").write_text('n1=4 esize=0 in="stdin"\n\f\f\x041 2 4 8')
    Path("m.rsf").write_text('n1=12 data_format=ascii_int in="stdin"\n\f\f\x04' + "1 1 0 " * 4)
    line = sfcrs.load(written(), offset="h.rsf", mask="m.rsf")
    assert line.h.tolist() == [1, 2, 4, 8] * 3
    assert line.order.tolist() == [0, 1, 3, 4, 6, 7, 9, 10]


def test_a_binary_over_4_gb(sh):
    with Path("big@").open("wb") as binary:
        binary.seek(1200_000 * 4000 - 4)
        binary.write(np.float32(7).tobytes())
    Path("big.rsf").write_text(f"{KEYS} n1=1000 n2=100 n3=12000 in=big@\n")
    assert sfcrs.load("big.rsf").traces[-1, -1] == 7


@pytest.mark.parametrize(
    ("command", "binary"),
    [
        ("sfcrsprep > out.rsf", "out.rsf@"),
        ("sfcrsprep datapath=store/ > out.rsf", "store/out.rsf.*@"),
        ("sfcrsprep --out=x@ > out.rsf", "x@"),
        ("sfcrsprep --out=x@ out=y@ > out.rsf", "y@"),
        ("sfcrsprep out=stdout > out.rsf", None),
        ("sfcrsprep out=x@ | cat > out.rsf", None),
        ("(echo datapath=store/p > .datapath; sfcrsprep) > out.rsf", "store/pout.rsf.*@"),
    ],
)
def test_where_the_binary_goes(sh, command, binary):
    sh(f"mkdir store; cat {written()} | {command}")
    assert np.array_equal(sfcrs.load("out.rsf").traces, DATA.reshape(12, 5))
    made = {str(path) for path in Path().rglob("*@")} - {"a b@"}
    assert [Path(name).match(binary) for name in made] == [True] * bool(binary)


def test_a_dry_run_writes_the_header_alone(sh, small):
    sfcrs.save(small.line, "line.rsf")
    done = sh("< line.rsf sfcrs v0=1800 --dryrun=y > out.rsf")
    assert "\tn2=41\n" in Path("out.rsf").read_text()
    assert (Path("out.rsf@").stat().st_size, done.stderr) == (0, "")


@pytest.mark.parametrize("start", ["search", "slopes"])
def test_a_dry_run_takes_a_line_whose_first_midpoints_are_empty(sh, small, start):
    sfcrs.save(small.line, "line.rsf")
    done = sh(f"< line.rsf sfcrs v0=1800 x0=-1400 dx=12.5 nx=201 start={start} dryrun=y")
    assert "\tn2=201\n" in done.stdout


def test_a_stale_panels_key_is_not_believed(sh, small):
    sfcrs.save(small.truth, "cube.rsf")
    sh.refuses("(cat cube.rsf; echo n3=2) | sfcrssmooth", "does not name its n3=2 panels")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
def test_a_full_disk(sh):
    sh.refuses("sfcrsmodel nx=5 out=/dev/full", "No space left")
    sh.refuses("ulimit -f 50; trap '' XFSZ; sfcrsmodel nx=5 out=stdout", "too large")


def test_a_closed_pipe_is_silent(sh):
    done = sh.attempt("sfcrsmodel | head -c 10")
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, "")


def test_ctrl_c_leaves_nothing(sh, demo):
    sfcrs.save(demo.line, "line.rsf")
    command = "exec sfcrs verb=y method=anneal floor=0 cube=cube.rsf < line.rsf > out.rsf"
    with subprocess.Popen(
        command,
        shell=True,
        env=sh.env,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert any("amax=" in line for line in run.stderr)
        time.sleep(0.5)
        run.send_signal(signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("", 128 + signal.SIGINT)
    assert sorted(os.listdir()) == ["line.rsf", "line.rsf@", "out.rsf"]  # noqa: PTH208
    assert not Path("out.rsf").read_bytes()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("yes | sfcrsprep", "longer than 64 MB"),
        ("< line.rsf sfcrsvnmo nx=9000000", "check the coordinates"),
        ("sfcrsmodel nx=100000000", "GB"),
    ],
)
def test_limits(sh, command, cause):
    written()
    done = sh.attempt(command)
    assert cause in done.stderr
    assert not done.stdout


def test_a_file_in_another_folder_opens_from_anywhere(sh, monkeypatch):
    line = sfcrs.crsmodel(model="valley", nx=9, nh=5, nt=50).line
    monkeypatch.delenv("DATAPATH")
    sh.env.pop("DATAPATH")
    sh("mkdir sub other; sfcrsmodel nx=3 > sub/model.rsf")
    sfcrs.save(line, "sub/list.rsf")
    monkeypatch.chdir("other")
    assert np.array_equal(sfcrs.load("../sub/list.rsf").traces, line.traces)
    assert sfcrs.load("../sub/model.rsf").midpoints.n == 3


CUBE_0_1 = """n1=2 d1=0.004 o1=0 n2=2 d2=12.5 o2=100 n3=8 n4=1 unit2="m"
panels="stack,coh,angle,knip,kn,fold,v0,datum" track="0:500:900,200:620:1060"
v0=1850 period=0.04 vmin=0:1500,2:2000 vmax=3000 vtrend=2000 amin=-60 amax=60 maxaperture=0:30,2:400
maxoffset=0:300,2:3000 operator="ncrs" top=55 data_format="ascii_float" in="stdin"
\f\f\x04 1 2 3 4  .5 .5 .5 .5  9 9 9 9  1 1 1 1  0 0 0 0  7 7 7 7
1800 1800 1900 1900  40 40 42 42"""


def test_a_cube_of_version_0_1_opens_whole(sh):
    Path("cube.rsf").write_text(CUBE_0_1)
    cube = sfcrs.load("cube.rsf")
    assert cube.section().data.tolist() == [[1, 2], [3, 4]]
    assert [cube.surface.v0.ravel().tolist(), cube.surface.height.ravel().tolist()] == [
        [1800, 1900],
        [40, 42],
    ]
    assert (str(cube.settings.vmin), cube.settings.operator, cube.settings.top) == (
        "0:1500,2:2000",
        "ncrs",
        55,
    )
    assert cube.midpoints.track == ((0, 500, 900), (200, 620, 1060))
