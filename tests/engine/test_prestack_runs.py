"""Restarts and clusters for the programs that give prestack traces."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import exact
import sfcrs
from sfcrs.engine.checkpoint import Checkpoint
from sfcrs.native import loader

RANGE = {"v0": 1500, "vmin": 1400, "vmax": 3000}
# The last kernel of each program's own work, and another value of one of its options.
OWN = {
    "enhance": ("partial", {"share": 1}),
    "statics": ("spray", {"maxshift": 0.03}),
    "demultiple": ("spray", {"minsnr": 8}),
    "depth": ("add_traces", {"nh": 3}),
    "mig": ("add_traces", {"nh": 3}),
}


@pytest.fixture(scope="module")
def line():
    """A sea floor and its multiple over primaries, shuffled, with a gap and dead traces."""
    time, offsets = sfcrs.Axis(251, 0.004), sfcrs.Axis(10, 40, 20)
    midpoints = sfcrs.Axis(160, 20, 0, unit="m")
    line = sfcrs.Line.regular(exact.noise((160, 10, 251), 0.05), time, offsets, midpoints)
    random = np.random.default_rng(0)
    late = random.normal(0, 0.001, 400)[np.rint((line.x - line.h) / 20).astype(int)]
    for t0, speed, size in (0.3, 1500, 1), (0.45, 2400, 0.6), (0.6, 1500, -0.5), (0.8, 2700, 0.4):
        u = (25 * np.pi * (time.values - (np.hypot(t0, 2 * line.h / speed) + late)[:, None])) ** 2
        line.traces[:] += size * (1 - 2 * u) * np.exp(-u)
    line.traces[random.random(1600) < 0.05] = line.traces[700:760] = 0
    rows = random.permutation(1600)
    return sfcrs.Line(line.traces[rows], time, line.x[rows], line.h[rows], midpoints)


@pytest.fixture(scope="module")
def inputs(line):
    depths = sfcrs.Axis(41, 10, 0, "Depth", "m")
    speeds = 1500 + depths.values + 0.05 * line.midpoints.values[:, None]
    return sfcrs.crs(line, **RANGE).cube, sfcrs.Section(speeds, depths, line.midpoints)


@pytest.fixture(scope="module", params=OWN)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def run(name, line, inputs):
    def samples(data=line, cube=inputs[0], velocity=inputs[1], **options):
        if name == "enhance":  # this aperture is wider than the cube's own
            found = [sfcrs.crsenhance(cube, data, **{"share": 2} | options).traces]
        elif name == "statics":
            found = [sfcrs.crsstatics(data, **RANGE, niter=2, **options).line.traces]
        elif name == "demultiple":
            found = [sfcrs.crsdemultiple(data, **RANGE, **options).removed.traces]
        elif name == "mig":
            found = [sfcrs.crsmig(data, vrms={0: 1500, 1: 2500}, steepest=15, **options).image.data]
        else:
            image, gathers = sfcrs.crsdepth(data, velocity=velocity, **options)
            found = [image.data, gathers.traces]
        assert found[0].any()
        assert not np.array_equal(found[0], data.traces)
        return b"".join(one.tobytes() for one in found)

    return samples


@pytest.fixture(scope="module")
def expected(run):
    return run()


@pytest.fixture
def calls(name, monkeypatch):
    """Grows by one whenever the program's own kernel is called in this process."""
    call, calls = loader.call, []

    def noted(kernel, arguments):
        calls.extend([kernel] * (kernel.__name__ == OWN[name][0]))
        return call(kernel, arguments)

    monkeypatch.setattr(loader, "call", noted)
    return calls


def test_a_restart_does_only_what_is_left(run, expected, calls, tmp_path):
    with sfcrs.limits(block=20):
        assert run(checkpoint=tmp_path) == expected
    whole = len(calls)
    assert run(checkpoint=tmp_path) == expected
    assert len(calls) == whole
    last = max(int(path.name.split("-")[1]) for path in tmp_path.glob("stage-*"))
    next(tmp_path.glob(f"stage-{last}-0-1-0-*")).unlink()
    with sfcrs.limits(block=25):
        assert run(checkpoint=tmp_path) == expected
    assert whole < len(calls) < 1.5 * whole


def test_a_checkpoint_of_something_else_is_refused(name, run, line, inputs, tmp_path, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "write", killed)
    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path)

    def changed(samples):
        samples = samples.copy()
        samples.flat[samples.size // 2 + 20] += 1
        return samples

    (cube, velocity), option = inputs, OWN[name][1]
    others = {
        "data": {"data": replace(line, traces=changed(line.traces))},
        f"{min(option)}=": option,
    }
    if name == "enhance":
        panels = cube.panels | {"angle": changed(cube["angle"])}
        others["cube"] = {"cube": replace(cube, panels=panels)}
    if name == "depth":
        others["velocity="] = {"velocity": replace(velocity, data=changed(velocity.data))}
    for what, other in others.items():
        with pytest.raises(sfcrs.CrsError, match=f"made with other {what};"):
            run(checkpoint=tmp_path, **other)
    with pytest.raises(sfcrs.CrsError, match="program"):
        sfcrs.crs(line, **RANGE, checkpoint=tmp_path)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        host="127.0.0.1", n_workers=1, dashboard_address=None, scheduler_kwargs=quiet
    ) as own:
        yield own.scheduler_address


def test_a_cluster_does_the_work_and_gets_only_what_it_reads(
    run, expected, calls, line, cluster, sent
):
    with sfcrs.limits(cluster=cluster, block=20):
        assert run() == expected
    assert not calls
    with sfcrs.limits(block=20), sent() as sizes:
        assert run() == expected
    assert sizes[-4] < 0.8 * line.traces.nbytes  # mid-line, in the last stage


def test_through_the_command(sh, line, inputs):
    sfcrs.save(line, "line.rsf")
    sfcrs.save(inputs[0], "cube.rsf")
    sfcrs.save(inputs[1], "v.rsf")
    command = "< cube.rsf sfcrsenhance data=line.rsf checkpoint=kept"
    sh(f"{command} dryrun=y > none.rsf")
    assert not Path("kept").exists()
    sh(f"{command} > first.rsf")
    assert "160 of 160 midpoints come from" in sh(f"{command} verb=y > again.rsf").stderr
    assert Path("first.rsf@").read_bytes() == Path("again.rsf@").read_bytes()
    sh.refuses("< line.rsf sfcrsdepth velocity=v.rsf checkpoint=kept", "was made with other")
    sh.refuses("< cube.rsf sfcrsdepth velocity=v.rsf checkpoint=kept", "is for a line")
