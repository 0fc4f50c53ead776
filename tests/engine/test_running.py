"""Restarts, clusters and other CPUs, with real processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs.common.threads import AHEAD, each
from sfcrs.core.reader import Reader
from sfcrs.engine import Block
from sfcrs.engine.runner import blocks_of, run_line
from sfcrs.io import streams

RUN = "sfcrs v0=2000 dynamic=y block=16 < line.rsf"


@pytest.fixture(scope="module")
def valley():
    return sfcrs.crsmodel(model="valley", nx=161, nt=301, nh=61).line


@pytest.fixture
def expected(sh, valley):
    sfcrs.save(valley, "line.rsf")
    sh(f"{RUN} ompnth=1 cube=plain.rsf > /dev/null")
    return Path("plain.rsf@").read_bytes()


def started(stack, sh, command, **options):
    process = stack.enter_context(
        subprocess.Popen(f"exec {command}", shell=True, env=sh.env, **options)
    )
    stack.callback(process.kill)
    return process


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_killed_run_goes_on(sh, expected):
    with ExitStack() as stack:
        run = started(stack, sh, f"{RUN} checkpoint=kept ompnth=1 > out.rsf")
        wait_until(lambda: list(Path("kept").glob("stage-3-*")))
        run.kill()
    assert not Path("out.rsf").read_bytes()
    next(Path("kept").glob("stage-2-*")).write_bytes(b"cut")
    done = sh(f"{RUN} checkpoint=kept block=10 verb=y cube=cube.rsf > out.rsf")
    assert "160 of 160 midpoints come from the checkpoint" in done.stderr
    assert "is damaged" in done.stderr
    assert Path("cube.rsf@").read_bytes() == expected
    sh.refuses(f"{RUN} checkpoint=kept vmax=3000", "other vmax=")
    sh("printf 'abc?' | dd of=line.rsf@ bs=4 seek=5000 conv=notrunc")
    sh.refuses(f"{RUN} checkpoint=kept", "other data")


def test_a_local_cluster(sh, expected):
    pytest.importorskip("distributed")
    sh(f"{RUN} cluster=local cube=cube.rsf > out.rsf")
    assert Path("cube.rsf@").read_bytes() == expected


def test_a_local_cluster_leaves_the_threads_of_later_runs_alone(sh):
    pytest.importorskip("distributed")
    Path("script.py").write_text(
        "import os, sfcrs\n"
        "if __name__ == '__main__':\n"
        "    before = dict(os.environ)\n"
        "    with sfcrs.limits(cluster='local', ompnth=1):\n"
        "        pass\n"
        "    print(before == dict(os.environ))\n"
    )
    assert sh(f"env -u OMP_NUM_THREADS {sys.executable} script.py").stdout == "True\n"


@pytest.mark.parametrize("where", ["", "cluster=local"])
def test_ctrl_c_at_a_terminal_ends_a_run_quietly(sh, valley, where):
    pytest.importorskip("distributed")
    sfcrs.save(valley, "line.rsf")
    with ExitStack() as stack:
        run = started(
            *(stack, sh, f"{RUN} {where} checkpoint=kept > out.rsf"),
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_until(lambda: list(Path().glob("kept/stage-*")))
        os.killpg(run.pid, signal.SIGINT)  # a terminal sends it to all of the command's processes
        assert (run.communicate(timeout=120)[1], run.returncode) == (b"", 128 + signal.SIGINT)
    assert not Path("out.rsf").read_bytes()


def test_a_checkpoint_leaves_the_users_files_alone(sh):
    own = [Path(name) for name in ("stage-1-picks.npz", "stage-final-2.npz")]
    for path in own:
        path.write_text("mine")
    sh("sfcrsmodel nx=21 nt=201 > line.rsf; < line.rsf sfcrs v0=1800 checkpoint=. > first.rsf")
    other = "< line.rsf sfcrs v0=1900"
    sh.refuses(f"{other} checkpoint=.", "remove sfcrs-checkpoint.json to start anew")
    sh(f"rm sfcrs-checkpoint.json; {other} checkpoint=. > second.rsf; {other} > plain.rsf")
    assert Path("second.rsf@").read_bytes() == Path("plain.rsf@").read_bytes()
    assert [path.read_text() for path in own] == ["mine", "mine"]


def test_a_cluster_that_loses_a_worker(sh, expected):
    pytest.importorskip("distributed")
    quiet = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 2> /dev/null"
    with ExitStack() as stack:
        started(stack, sh, f"dask scheduler --port 0 --scheduler-file s.json {quiet}")
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
        address = json.loads(Path("s.json").read_text())["address"]
        workers = [
            started(stack, sh, f"dask worker {address} --no-nanny --nthreads 1 {quiet}")
            for _ in range(2)
        ]
        run = started(stack, sh, f"{RUN} cluster={address} checkpoint=kept cube=cube.rsf > out.rsf")
        wait_until(lambda: list(Path("kept").glob("stage-5-*")) or run.poll() is not None)
        assert run.poll() is None
        workers[0].kill()
        assert run.wait(300) == 0
    assert Path("cube.rsf@").read_bytes() == expected


@pytest.mark.parametrize(
    ("lost", "said"), [("worker", "has no workers"), ("scheduler", "was lost")]
)
def test_a_cluster_that_can_do_no_more_is_reported(sh, valley, lost, said):
    pytest.importorskip("distributed")
    sfcrs.save(valley, "line.rsf")
    quiet = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 2> /dev/null"
    with ExitStack() as stack:
        parts = {"scheduler": "--port 0", "worker": "--no-nanny --nthreads 1"}
        own = {
            name: started(stack, sh, f"dask {name} {words} --scheduler-file s.json {quiet}")
            for name, words in parts.items()
        }
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
        address = json.loads(Path("s.json").read_text())["address"]
        started(stack, sh, f"{RUN} cluster={address} checkpoint=kept > out.rsf 2> said")
        wait_until(lambda: list(Path().glob("kept/stage-*")))
        own[lost].kill()
        wait_until(lambda: said in Path("said").read_text())
    assert "Traceback" not in Path("said").read_text()


def test_a_job_holds_only_what_its_tile_reads(sent):
    line = sfcrs.crsmodel(nx=1000, nt=201, nh=8, noise=0.3).line

    def flow():
        with sfcrs.limits(block=32):
            return sfcrs.crsmig(sfcrs.crs(line, v0=1800, start="slopes").cube).image.data

    plain = flow()
    with sent() as sizes:
        assert np.array_equal(flow(), plain)
    assert np.median(sizes) < 0.2 * line.traces.nbytes


def test_work_sees_only_its_tile_and_its_halo():
    values = np.arange(2 * 40.0).reshape(2, 40, 1)

    def sums(block, near):
        return {"sums": np.full((1, block.size), near.sum())}

    blocks = [Block.around(first, first + 10, 3, 40) for first in range(0, 40, 10)]
    found = run_line(sums, "sums", blocks, values)["sums"]
    for block in blocks:
        assert set(found[0, block.inner]) == {values[:, block.outer].sum()}


def test_a_halo_that_is_too_narrow_is_an_error(small):
    with pytest.raises(ValueError, match="reads 4 bins away, and has a halo of 3"):
        blocks_of(40, halo=3)[0].grown(4)
    reader = Reader.of(small.line, sfcrs.Settings(period=0.04, aperture=50)).part(slice(5, 9))
    with pytest.raises(ValueError, match="wider than its halo"):
        reader.load(500)


def test_an_unreachable_scheduler_and_a_missing_dask(sh, small):
    pytest.importorskip("distributed")
    sfcrs.save(small.line, "line.rsf")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        sh.refuses(f"{RUN} cluster=tcp://127.0.0.1:{ours.getsockname()[1]}", "no scheduler answers")
    sh.refuses(f"{RUN} cluster=node1", "tcp://")
    Path("distributed.py").write_text("raise ImportError")
    sh.refuses(f"PYTHONPATH=. {RUN} cluster=local", 'pip install ".[cluster]"')


def test_a_long_line_in_any_order_from_a_pipe(sh):
    line = sfcrs.crsmodel(nx=700, nt=301, nh=12).line
    order = np.random.default_rng(0).permutation(len(line.x))
    sx, gx = (line.x - line.h)[order], (line.x + line.h)[order]
    sfcrs.crswrite(sfcrs.Line.listed(line.traces[order], line.time, sx, gx), "line.su")
    assert Path("line.su").stat().st_size > sfcrs.common.storage.IN_MEMORY
    sh("cat line.su | sfcrsread | sfcrs v0=1800 > out.rsf")
    assert np.array_equal(sfcrs.load("out.rsf").data, sfcrs.crs(line, v0=1800).stack.data)


@pytest.mark.parametrize("size", [0, 5, 4095, 4096, 4097, 50_000])
def test_a_pipe_is_read_whole_in_memory_or_through_a_file(monkeypatch, size):
    monkeypatch.setattr(streams, "UNSPOOLED", 4096)
    sent, (source, sink) = np.random.default_rng(0).bytes(size), os.pipe()
    os.write(sink, sent)
    os.close(sink)
    with os.fdopen(source, "rb") as stream:
        assert streams.remainder(stream, b"ahead").tobytes() == b"ahead" + sent


def test_results_do_not_pile_up_before_a_slow_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    begun = []
    for k, result in enumerate(each(lambda item: begun.append(item) or item, range(40), "slow")):
        time.sleep(0.002)
        assert result == k
        assert len(begun) <= k + 1 + 2 * AHEAD
    assert len(begun) == 40


@pytest.mark.parametrize(
    ("count", "cores", "blocks"),
    [(9, 2, 2), (65, 1, 2), (65, 2, 2), (400, 2, 8), (400, 8, 8), (384, 32, 32), (4032, 32, 32)],
)
def test_every_thread_gets_as_many_blocks_and_few_are_small(count, cores, blocks, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(cores))
    assert len(blocks_of(count)) == blocks
    assert len(blocks_of(count, light=True)) == max(blocks // 2, cores)


@pytest.mark.parametrize(("cores", "size"), [(2, 64), (8, 64), (16, 128), (64, 128)])
def test_only_many_threads_get_large_blocks_of_traces(cores, size, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(cores))
    assert blocks_of(16384)[0].size == size
    assert blocks_of(16384, light=True)[0].size == 128


def test_a_generic_cpu_is_right_and_vectorised(sh, small):
    sfcrs.save(small.line, "line.rsf")
    sh("< line.rsf NUMBA_CPU_NAME=generic sfcrs v0=1800 > out.rsf")
    assert (
        exact.decibels(sfcrs.load("out.rsf").data, sfcrs.crs(small.line, v0=1800).stack.data) > 35
    )
    Path("show.py").write_text(
        "import sfcrs\n"
        "from sfcrs.native import compiler, cpu, helpers, loader\n"
        "sfcrs.crs(sfcrs.load('line.rsf'), v0=1800)\n"
        "key = next(key for key in loader._LOADED if key[1] == 'measure_points')\n"
        "code = compiler.optimised(helpers.bitcode(*key, False), cpu.host())\n"
        "print(cpu.host().machine().emit_assembly(code))\n"
    )
    code = sh(f"NUMBA_CPU_NAME=generic {sys.executable} show.py").stdout
    assert ("sqrtps" in code and "mulps" in code) or "fsqrt\tv" in code
    assert "ymm" not in code
