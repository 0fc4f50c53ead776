"""What a release promised still holds. `record.py` wrote the folders beside this file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import record

import sfcrs


@pytest.fixture(params=sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name)
def promises(request, sh):
    shutil.copytree(request.param, sh.folder, dirs_exist_ok=True)
    return json.loads(Path("promises.json").read_text())


def test_public_names_and_parameters_remain(promises):
    now, then = record.interface(), promises["interface"]
    assert then.keys() - now.keys() == set()
    gone = {name: set(then[name].split()) - set(now[name].split()) for name in then}
    assert {name: words for name, words in gone.items() if words} == {}


def test_stored_files_open_whole(promises):
    for name, then in promises["contents"].items():
        now = record.contents(sfcrs.load(f"{name}.rsf"), name)
        assert {key: now.get(key) for key in then} == then


def test_stored_files_give_the_same_results(promises, sh):
    for name, command in promises["results"].items():
        sh(f"{command} > now.rsf")
        now, then = sfcrs.load("now.rsf"), sfcrs.load(f"{name}.rsf")
        assert (now.time, now.midpoints) == (then.time, then.midpoints), name
        assert np.linalg.norm(now.data - then.data) < 1e-3 * np.linalg.norm(then.data), name
