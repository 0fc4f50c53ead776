"""The 3-D survey of sfcrsmodel."""

import numpy as np
import pytest

import sfcrs
from sfcrs.synthetic.areal import MIDDLE
from sfcrs.synthetic.beds import Bed, from_channel, reflection
from sfcrs.synthetic.earth import Earth

UNIFORM = Earth((2000,), ())
SOURCES, RECEIVERS = np.random.default_rng(1).uniform(-500, 500, (2, 200, 2))


def east_of(east, north):
    return east


def in_space(points):
    return np.c_[points, np.zeros(len(points))]


def test_a_dipping_plane_mirrors_the_source():
    bed = Bed(lambda east, north: 900 + 0.3 * east - 0.2 * north, east_of)
    times, easts = reflection(UNIFORM, bed, SOURCES, RECEIVERS)
    normal = np.array([-0.3, 0.2, 1])
    sources, receivers = in_space(SOURCES), in_space(RECEIVERS)
    images = sources + 2 * np.outer(900 - sources @ normal, normal) / (normal @ normal)
    assert times == pytest.approx(np.linalg.norm(images - receivers, axis=1) / 2000, abs=1e-7)
    share = (900 - receivers @ normal) / ((images - receivers) @ normal)
    assert easts == pytest.approx(
        (receivers + share[:, None] * (images - receivers))[:, 0], abs=0.1
    )


def test_normal_rays_to_a_sphere_aim_at_its_centre():
    bed = Bed(lambda east, north: 2000 - np.sqrt(1200**2 - east**2 - north**2), east_of)
    times, easts = reflection(UNIFORM, bed, SOURCES, SOURCES)
    distance = np.hypot(np.hypot(*SOURCES.T), 2000)
    assert times == pytest.approx(2 * (distance - 1200) / 2000, abs=1e-7)
    assert easts == pytest.approx(SOURCES[:, 0] * 1200 / distance, abs=0.1)


@pytest.mark.parametrize(("layout", "azimuth"), [("land", 90), ("land", 25), ("marine", 200)])
def test_the_channel_is_at_its_time_and_place_on_any_grid(layout, azimuth):
    size = {"nx": 12, "ny": 10, "nt": 401, "dt": 0.002, "noise": 0}
    survey = sfcrs.crsmodel(model="survey", layout=layout, azimuth=azimuth, **size).survey
    assert survey.bins.azimuth == azimuth and (survey.fold() == 12).all()
    assert survey.midpoints == pytest.approx(25 * np.rint(survey.midpoints / 25), abs=1e-6)
    assert np.abs(survey.half_offsets[:, 1]).max() == pytest.approx(
        287.5 if layout == "land" else 37.5
    )
    half, z = np.hypot(*survey.half_offsets.T), 582.6
    times = 4 * np.arccosh(1 + 0.25 * (half**2 + z**2) / (2 * 1800 * (1800 + 0.5 * z)))
    near = np.flatnonzero(half < 300)
    found = survey.traces[near, np.rint(times[near] / 0.002).astype(int)]
    inside = np.abs(from_channel(*((survey.sources + survey.receivers) / 2 - MIDDLE)[near].T)) < 70
    assert 0.2 < inside.mean() < 0.8
    assert found == pytest.approx(np.where(inside, 1.4, 0.5), rel=0.03)


def test_the_fault_drops_the_eastern_side():
    zo = sfcrs.crsmodel(model="survey", nx=21, ny=1, dt=0.001, nt=760).zo
    times = 0.65 + 0.001 * zo.data[0, :, 650:].argmax(axis=1)
    assert times[7] == pytest.approx(4 * np.log(1 + 670 / 3600), abs=0.001)  # the crest
    assert 0.027 < times[15] - times[10] < 0.04  # the throw, and a little of the flank
    assert abs(times[5] - times[10]) < 0.002


def test_noise_follows_the_seed():
    size = {"model": "survey", "nx": 5, "ny": 4}
    clean = sfcrs.crsmodel(noise=0, **size).survey.traces
    one, same, other = (sfcrs.crsmodel(seed=k, **size).survey.traces - clean for k in (1, 1, 2))
    assert np.array_equal(one, same) and abs(np.corrcoef(one.flat, other.flat)[0, 1]) < 0.05
    assert one.std() == pytest.approx(0.7, rel=0.05)


def test_the_command_writes_the_survey_and_its_truth(sh):
    sh("sfcrsmodel model=survey nx=8 ny=6 azimuth=60 zo=zo.rsf > survey.rsf")
    model = sfcrs.crsmodel(model="survey", nx=8, ny=6, azimuth=60)
    survey, zo = sfcrs.load("survey.rsf"), sfcrs.load("zo.rsf")
    assert np.array_equal(survey.traces, model.survey.traces)
    assert survey.sources == pytest.approx(model.survey.sources, abs=0.05)
    assert np.array_equal(zo.data, model.zo.data)
    assert survey.bins.shape == zo.bins.shape
    assert survey.bins.origin == pytest.approx(zo.bins.origin, abs=0.1)


@pytest.mark.parametrize(
    "words", ["dx=60", "nh=4", "level=0", "truth=t.rsf", "velocity=v.rsf", "crew=c"]
)
def test_what_does_not_suit_a_survey_is_refused(sh, words):
    sh.refuses(f"sfcrsmodel model=survey nx=3 ny=3 zo=zo.rsf {words}", words.split("=")[0] + "=")
    assert [path.name for path in sh.folder.iterdir()] == ["refused.out"]


def test_a_line_refuses_parameters_of_a_survey(sh):
    sh.refuses("sfcrsmodel layout=marine", "give model=survey")
