"""What other systems and other users' set-ups lack or add, as far as that can be simulated."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from sfcrs.native import cache

NO_PROC = """import pathlib, signal
def readlink(self):
    raise FileNotFoundError(self)
pathlib.Path.readlink = readlink
del signal.SIGPIPE
"""


def test_with_no_proc_and_no_sigpipe(sh):
    Path("sitecustomize.py").write_text(NO_PROC)
    sh.env["PYTHONPATH"] = os.pathsep.join(filter(None, (str(sh.folder), sh.env.get("PYTHONPATH"))))
    del sh.env["DATAPATH"]
    sh("mkdir sub && cd sub && sfcrsmodel model=valley nx=9 nt=60 tfile=head.rsf > l.rsf")
    sh("< sub/l.rsf sfcrsplot show=geometry > sub/a.pdf")
    assert Path("sub/a.pdf").read_bytes().startswith(b"%PDF")
    assert sh.attempt("sfcrsmodel | head -c 1").stderr == ""


def test_a_flow_uses_the_datapath_and_cleans_it(sh):
    Path("project").mkdir()
    Path("project/SConstruct").write_text(
        "from sfcrs.flows import Flow\n"
        'Flow("a", None, "crsmodel model=valley nx=9 nt=60")\n'
        'Flow("sub/b", "a", "crsselect tmax=0.2")\n'
    )
    sh("mkdir big && cd project && DATAPATH=../big/ scons")
    assert len(list(Path("big").iterdir())) >= 2
    sh("cd project && DATAPATH=../big/ scons -c")
    assert not [*Path("big").iterdir(), *Path("project").rglob("*.rsf*")]


def test_a_flow_finds_programs_that_are_not_beside_python(sh):
    Path("user").mkdir()
    for name in "sfcrs", "sfcrsmodel":
        shutil.copy(shutil.which(name, path=sh.env["PATH"]), "user")
    Path("SConstruct").write_text(
        "import sysconfig\nsysconfig.get_path = lambda *_: '/nowhere'\n"
        'from sfcrs.flows import Flow\nFlow("a", None, "crsmodel nx=5 nt=50")\n'
    )
    sh('PATH="$PWD/user:$PATH" scons')
    assert Path("a.rsf").exists()


def test_a_local_cluster_needs_no_main_guard(sh):
    pytest.importorskip("distributed")
    Path("script.py").write_text(
        "import sfcrs\nline = sfcrs.crsmodel(nx=15, nt=150).line\n"
        "with sfcrs.limits(cluster='local'):\n    print(sfcrs.crsvnmo(line).midpoints.n)\n"
    )
    done = sh(f"{sys.executable} script.py")
    assert done.stdout == "15\n"
    assert "Traceback" not in done.stderr


def test_paused_workers_are_reported(monkeypatch):
    distributed = pytest.importorskip("distributed")
    from sfcrs import CrsError
    from sfcrs.engine import cluster

    monkeypatch.setattr(cluster, "WAITING", 1)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        pytest.importorskip("dask").config.set({"distributed.worker.memory.pause": 1e-4}),
        distributed.LocalCluster(
            host="127.0.0.1",
            n_workers=1,
            memory_limit="4GB",
            dashboard_address=None,
            scheduler_kwargs=quiet,
        ) as own,
    ):
        with distributed.Client(own, set_as_default=False) as client:
            for _ in range(300):
                if not client.sync(client.scheduler.ncores_running):
                    break
                time.sleep(0.1)
        with (
            pytest.raises(CrsError, match="only paused workers"),
            cluster.connected(own.scheduler_address, 1),
        ):
            pass


def test_a_cache_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    (first := cache.own_folder.__wrapped__()).chmod(0o775)
    assert first.is_relative_to(tmp_path / "shared")
    assert cache.own_folder.__wrapped__().is_relative_to(tmp_path / "own")
