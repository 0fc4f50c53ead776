"""The kernels that find first arrivals and follow faint events, against their NumPy twins."""

import numpy as np
import pytest

import exact
import twins
from sfcrs import Settings
from sfcrs.core.fitting import Term, fitted
from sfcrs.core.reader import Reader
from sfcrs.core.scanning import trials_of
from sfcrs.methods.prepare.breaks.kernels import (
    QUIETEST,
    best_fits,
    cut_windows,
    energy_ratios,
    mute,
    onsets,
)
from sfcrs.methods.search.follow import kernels
from sfcrs.native.lanes import aligned

RISES = np.arange(-4, 5, 2)
LEGS = kernels.Legs(RISES, np.rint(np.outer(RISES, [3.5, 2.5, 1.5, 0.5]) / 4).astype(int), 16)


@pytest.fixture
def random():
    return np.random.default_rng(3)


def test_rises_of_energy(random):
    gain = np.repeat([0.01, 0.2, 0.05, 3.0], 30)
    traces, out = (random.normal(size=(3, 120)) * gain).astype("f4"), np.empty((2, 40), "f4")
    energy_ratios(traces, np.array([2, 0]), np.zeros(2, int), np.full(2, 2), 3, np.empty(52), out)
    assert out == pytest.approx(
        np.array([twins.energy_ratios(traces[k], 3) for k in (2, 0)]), abs=1e-4
    )
    assert list(out.argmax(axis=1)) == pytest.approx([9, 9], abs=2)


def test_mutes_have_smooth_edges():
    traces, it = np.ones((2, 50), "f4"), np.arange(50)
    mute(np.array([[[-np.inf, 7.5], [30, 35]], [[-np.inf, -np.inf], [45, 99]]]), 4.0, traces)
    outside = [np.minimum(it - 7.5, np.maximum(30 - it, it - 35)), 45 - it]
    share = np.clip(np.array(outside) / 4, 0, 1)
    assert traces == pytest.approx(share**2 * (3 - 2 * share))


def test_stacks_of_the_near_and_the_far_offsets():
    line = exact.line_of([exact.Plane(700)], 0.5)
    reader = Reader.of(line, Settings(period=0.04)).binned().part(slice(50, 51))
    span, c = reader.span, 4 / (exact.V * 0.004) ** 2
    trials, out = (
        trials_of(c=np.full((1, 12), c), width=12.5, reach=1e4),
        aligned((1, 2, 1, 12 * span)),
    )
    kernels.stack_halves(
        reader.load(12.5), reader.sites[0], trials, np.full((1, 12), 260.0), span, out
    )
    for half, rows in enumerate(np.split(np.arange(1000, 1020), 2)):
        times = np.sqrt((10.5 * span) ** 2 + c * line.h[rows] ** 2)
        cut = twins.windows(line.traces[rows], times, np.arange(span) - span // 2)
        expected = cut.sum(axis=0) / np.sqrt((cut**2).sum(axis=0).mean())
        assert out[0, half, 0, 10 * span : 11 * span] == pytest.approx(expected, abs=1e-3)


def scored(stack):
    scores, best = aligned((2, 6, 7, 96)), aligned((2, 6, 96))
    kernels.score_paths(stack, LEGS, scores, best)
    return scores, best


def test_scores_of_paths(random):
    stack = np.pad(random.normal(size=(20, 20)), ((0, 0), (38, 38))).astype("f4")
    scores, best = scored(stack)
    for sign in 0, 1:
        twin = twins.path_scores((1 - 2 * sign) * stack, *LEGS[:2], kernels.TOLL, kernels.TURN)
        assert scores[sign, :, 1:-1, 16:80] == pytest.approx(twin[..., 16:80], abs=1e-4)
        assert best[sign, :, 16:80] == pytest.approx(twin.max(axis=1).clip(0)[:, 16:80], abs=1e-4)


def test_a_path_is_traced_back_to_its_start_and_only_once():
    joints, stack = [-1, 40, 42, 46, 50, -1], np.zeros((20, 96), "f4")
    for leg in range(1, 4):
        lags = LEGS.lags[list(RISES).index(joints[leg + 1] - joints[leg])]
        stack[4 * leg + np.arange(4), joints[leg + 1] - lags] = -2
    (scores, best), ends = scored(stack), np.array([[1, 4, 50], [1, 3, 46]])
    paths = np.full((2, 6), -1)
    kernels.trace_back(scores, LEGS, ends, 5.0, np.zeros(best.shape, bool), paths)
    assert paths.tolist() == [joints, [-1] * 6]
    assert best.max() == pytest.approx(3 * (8 - kernels.TOLL) - kernels.TURN)


def test_fitted_terms_are_damped_least_squares(random):
    places, groups = random.uniform(0, 100, (2, 300, 2)), random.integers(0, 9, 300)
    terms = Term.smooth(places, 40, 3.0), Term.of(groups, 0.5, random.normal(size=300))
    times, weights = random.normal(size=300), random.uniform(-0.2, 1, 300).clip(0)
    found = fitted(terms, times, weights)
    matrix = np.array(
        [term(row) for term, x in zip(terms, found, strict=True) for row in np.eye(len(x))]
    ).T
    damping = np.diag(np.repeat([3.0**-2, 0.5**-2], [len(x) for x in found]))
    expected = np.linalg.solve(matrix.T * weights @ matrix + damping, matrix.T @ (weights * times))
    assert np.concatenate(found) == pytest.approx(expected, abs=2e-3)
    plane = np.add.outer(np.arange(4), 2 * np.arange(4)).ravel()  # x runs fastest
    assert terms[0](plane) == pytest.approx(
        ((places - places.min(axis=(0, 1))) @ [2, 1]).sum(0) / 40
    )


def test_windows_between_samples_are_cut_from_a_parabola_exactly():
    traces, out = (np.arange(40, dtype="f4")[None] - 9) ** 2, np.empty((2, 9), "f4")
    firsts = np.array([3.25, -20.0])
    cut_windows(traces, np.zeros(2, int), firsts, 1.5, out)
    assert out[0] == pytest.approx((3.25 + 1.5 * np.arange(9) - 9) ** 2, abs=1e-3)
    assert not out[1].any()


def test_onsets_are_the_least_of_akaikes_criterion(random):
    windows, out = random.normal(size=(20, 64)).astype("f4"), np.zeros(20)
    windows[np.arange(64) > random.integers(26, 38, (20, 1))] *= 6
    onsets(windows, 8, out)
    energy, quiet = windows[:, 16:44].astype("f8") ** 2, np.arange(1, 28)
    floor, before = QUIETEST * energy.mean(axis=1)[:, None], energy.cumsum(axis=1)
    scores = quiet * np.log(before[:, :-1] / quiet + floor)
    scores += (28 - quiet) * np.log((before[:, -1:] - before[:, :-1]) / (28 - quiet) + floor)
    assert (out == scores[:, 8:24].argmin(axis=1) - 8).all()


def test_a_pilot_is_found_between_samples(random):
    delays, out = random.uniform(14, 22, 10), np.empty((10, 2))
    lag = (np.arange(80) - 16 - np.r_[0, delays][:, None]) / 16
    waves = (np.sin(2 * np.pi * lag) * np.exp(-4 * lag**2)).astype("f4")
    pilot = waves[:1, :40] / np.linalg.norm(waves[0, :40])
    best_fits(3 * waves[1:], pilot, np.zeros(10, int), np.full(10, 18.0), 5.0, out)
    assert out[:, 0] == pytest.approx(delays, abs=0.05)
    assert out[:, 1].min() > 0.97
