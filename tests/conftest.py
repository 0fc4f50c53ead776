"""Fixtures: a shell with the installed programs, and a few lines that several files use."""

import os
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import hypothesis
import pytest

import sfcrs
from sfcrs.engine import runner
from sfcrs.native import loader

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


class Shell:
    """Runs command lines in a scratch folder, as a user would."""

    def __init__(self, folder):
        self.folder = folder
        path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
        self.env = os.environ | {"PATH": path, "DATAPATH": f"{folder}/"}

    def add_madagascar(self, root=None):
        """Puts the Madagascar of `root` or RSFROOT within reach, or skips the test."""
        root = root or Path(os.environ.get("RSFROOT") or "/nowhere")
        if not (root / "bin/sfin").exists():
            pytest.skip("RSFROOT names no Madagascar")
        library = next(root.glob("lib*/python*/*-packages/rsf")).parent
        self.env |= {"RSFROOT": str(root), "PYTHONPATH": str(library), "PAGER": "cat"}
        self.env["PATH"] += f":{root}/bin"
        return self

    def attempt(self, command):
        return subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )

    def __call__(self, command):
        done = self.attempt(command)
        assert done.returncode == 0, done.stderr
        return done

    def refuses(self, command, cause):
        """One line that names the cause, status 1, and no output."""
        done = self.attempt(f"{command} > refused.out")
        assert done.returncode == 1, done.stderr
        assert len(done.stderr.splitlines()) == 1, done.stderr
        assert done.stderr.startswith("sf")
        assert cause in done.stderr
        assert (self.folder / "refused.out").read_bytes() == b""


@pytest.fixture
def sh(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DATAPATH", f"{tmp_path}/")
    return Shell(tmp_path)


@pytest.fixture(scope="session")
def demo():
    return sfcrs.crsmodel(model="demo")


@pytest.fixture(scope="session")
def demo_result(demo):
    return sfcrs.crs(demo.line, v0=1800)


@pytest.fixture(scope="session")
def small():
    return sfcrs.crsmodel(model="demo", nx=41, x0=600, nt=251, nh=16, noise=0.3)


@pytest.fixture(scope="session")
def data():
    """The folder of public field lines and format samples, which are not part of the project."""
    folder = Path(os.environ.get("SFCRS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the field data are absent; set SFCRS_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _machine_code_loads():
    """Plain numba would hide a broken loader, or a kernel that allocates, behind right results."""
    yield
    assert loader.failures == []


@pytest.fixture
def sent():
    """`with sent() as sizes:` pickles each tile's job as a cluster does, and lists their sizes."""
    cloudpickle = pytest.importorskip("cloudpickle")

    @contextmanager
    def sending():
        def run_all(jobs):
            for job in jobs:
                package = cloudpickle.dumps(job)
                tables = sum(
                    getattr(one.rays, "means", one.x[:0]).nbytes
                    for one in job.args
                    if hasattr(one, "rays")
                )
                sizes.append(len(package) - tables)  # those of traveltimes outweigh a small line
                yield cloudpickle.loads(package)()

        sizes, token = [], runner._CLUSTER.set(SimpleNamespace(map=run_all))
        try:
            yield sizes
        finally:
            runner._CLUSTER.reset(token)

    return sending


def pytest_collection_modifyitems(items):
    """Tests that start other processes are the slow ones."""
    for item in items:
        if {"sh", "cluster", "bitcode"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
