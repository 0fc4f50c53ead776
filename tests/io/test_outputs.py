"""No output replaces an input, another header's samples, or a protected file."""

import os
from pathlib import Path

import numpy as np
import pytest

import sfcrs

MODEL = "sfcrsmodel nx=21 nt=151 nh=8 noise=0.2"


def samples(path):
    return sfcrs.load(path).traces.copy()


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(params=["./", "store/", ""])
def datapath(request, sh):
    Path("store").mkdir()
    sh.env |= {"DATAPATH": request.param, "HOME": str(sh.folder)}


@pytest.mark.usefixtures("datapath")
@pytest.mark.parametrize(
    "way", ["mv line.rsf raw.rsf", "cp line.rsf raw.old", "mv line.rsf a/raw.rsf"]
)
@pytest.mark.parametrize("again", ["< {} sfcrsprep agc=0.1", f"{MODEL} seed=5"])
def test_a_header_keeps_its_samples_under_another_name(sh, way, again):
    sh(f"mkdir a; {MODEL} > line.rsf")
    before, raw = samples("line.rsf"), way.split()[-1]
    sh(f"{way}; for k in 1 2 3; do {again.format(raw)} > line.rsf; done")
    assert np.array_equal(samples(raw), before)
    assert not np.array_equal(samples("line.rsf"), before)
    assert len(list(Path().rglob("*@"))) == 2


@pytest.mark.usefixtures("datapath")
def test_running_again_leaves_one_binary_wherever_the_header_lies(sh):
    sh(
        f"mkdir a; for k in 1 2 3; do {MODEL} zo=a/zo.rsf > a/line.rsf; "
        f"rm -f b.rsf; {MODEL} > b.rsf; done"
    )
    assert len(list(Path().rglob("*@"))) == 3


def test_two_folders_share_a_datapath(sh):
    sh(f"mkdir a b; (cd a; {MODEL} > line.rsf); (cd b; {MODEL} seed=5 > line.rsf)")
    assert not np.array_equal(samples("a/line.rsf"), samples("b/line.rsf"))


def test_a_header_takes_no_other_binary_of_the_same_name(sh):
    sh.env["DATAPATH"] = "./"
    sh(f"mkdir a; (cd a; {MODEL} > line.rsf; {MODEL} out=stdout > packed.rsf)")
    sh(f"{MODEL} seed=5 > line.rsf; cp a/line.rsf copy.rsf")
    assert np.array_equal(samples("a/line.rsf"), samples("a/packed.rsf"))
    for command in "cat a/line.rsf | sfcrsprep", "< copy.rsf sfcrsprep":
        sh.refuses(command, "does not hold the samples")
    (2 * np.fromfile("line.rsf@", "f4")).tofile("line.rsf@")  # its own may be edited
    assert np.array_equal(samples("line.rsf").ravel(), np.fromfile("line.rsf@", "f4"))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sfcrsread tape=in.sgy tfile=in.sgy", "would replace an input"),
        ("sfcrsread tape=link.sgy tfile=./in.sgy", "would replace an input"),
        ("< in.sgy sfcrsread tfile=in.sgy", "would replace an input"),
        ("sfcrsread tape=in.sgy | sfcrsprep | sfcrswrite tape=in.sgy", "would replace an input"),
        ("< line.rsf sfcrsprep | sfcrs v0=1800 cube=line.rsf", "would replace an input"),
        ("< list.rsf sfcrsselect offsets=0,200 tfile=head.rsf", "would replace an input"),
        ("< line.rsf sfcrsstatics shifts=s.txt table=s.txt", "would replace an input"),
        ("< line.rsf sfcrs par=s.txt qc=s.txt", "would replace an input"),
        ("< list.rsf sfcrsprep out=line.rsf@", "holds the samples of"),
        ("< line.rsf sfcrs cube=a.rsf qc=a.rsf", "both name a.rsf"),
        ("< line.rsf sfcrs cube=refused.out", "also the file after >"),
        ("< line.rsf sfcrswrite tape=kept.sgy", "write-protected"),
        (f"{MODEL} velocity=line.rsf", "velocity= is an output"),
    ],
)
def test_an_output_that_would_cost_a_file_is_refused(sh, command, cause):
    sh(f"{MODEL} > line.rsf; < line.rsf sfcrswrite tape=in.sgy; ln -s in.sgy link.sgy")
    sh("sfcrsread tape=in.sgy tfile=head.rsf > list.rsf; cp in.sgy kept.sgy; chmod 444 kept.sgy")
    sh("echo 0 0 0.004 > s.txt")
    before = files()
    sh.refuses(command, cause)
    assert files().items() >= before.items()


def test_a_replaced_file_keeps_its_mode_and_a_protected_binary_stays(sh):
    sh(f"{MODEL} > line.rsf; touch a.sgy; chmod 600 a.sgy; chmod 444 line.rsf@")
    before = Path("line.rsf@").read_bytes()
    sh(f"< line.rsf sfcrswrite tape=a.sgy; {MODEL} seed=5 > line.rsf")
    assert os.stat("a.sgy").st_mode & 0o777 == 0o600  # noqa: PTH116
    assert Path("line.rsf@").read_bytes() == before != samples("line.rsf").tobytes()


def test_the_velocity_of_a_migration_replaces_only_an_earlier_one(sh):
    sh(f"{MODEL} velocity=model.rsf | sfcrs v0=1800 cube=cube.rsf > stack.rsf")
    sh("for k in 1 2; do < cube.rsf sfcrsmig velocity=v.rsf > image.rsf; done")
    for other in "model.rsf", "image.rsf", "stack.rsf":
        sh.refuses(f"< cube.rsf sfcrsmig velocity={other}", "is no earlier one")


def test_a_dry_run_changes_no_file(sh):
    commands = (
        "sfcrsread tape=in.sgy tfile=head.rsf",
        "< line.rsf sfcrs v0=1800 cube=cube.rsf qc=qc.png",
        "< line.rsf sfcrsstatics v0=1800 table=shifts.csv qc=shifts.png",
    )
    sh(f"{MODEL} > line.rsf; < line.rsf sfcrswrite tape=in.sgy")
    sh("; ".join(f"{command} > /dev/null" for command in commands))
    before = files()
    sh("; ".join(f"{command} dryrun=y > /dev/null" for command in commands))
    assert files() == before


def test_files_state_their_format_and_a_later_one_is_refused(sh):
    sh(f"{MODEL} > line.rsf")
    assert "\tsfcrsformat=3\n" in Path("line.rsf").read_text()
    sh("echo sfcrsformat=4 >> line.rsf")
    sh.refuses("< line.rsf sfcrsprep", "has format 4")


def test_a_renamed_folder_keeps_its_samples(sh):
    sh(f"mkdir a; (cd a; {MODEL} > line.rsf); mv a b; mkdir a; (cd a; {MODEL} seed=5 > line.rsf)")
    assert not np.array_equal(samples("a/line.rsf"), samples("b/line.rsf"))
