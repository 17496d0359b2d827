"""Flocks on plain arrays, and in Stone Soup."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import learning_flock as lf
import stone_soup

WEIGHTS = Path(__file__).parents[3] / "data/weights/y2.safetensors"


@pytest.fixture
def cloud():
    random = np.random.default_rng(0)
    particles = random.normal([90, 0, 70, 0], [0.5, 0.1, 0.5, 0.1], (50, 4))
    return particles.astype(np.float32).astype(float), random.uniform(1, 2, 50)


def test_corrections_are_copies_whatever_the_layout(cloud):
    flock, (particles, weights) = lf.Flock("y2"), cloud
    kept = particles.copy()
    moved, shares = flock.correct(particles, weights)
    assert_array_equal(particles, kept)
    assert np.abs(moved - particles).mean() > 0.01
    assert shares.sum() == pytest.approx(1)
    other = flock.correct(np.asfortranarray(particles, np.float32)[:, None], list(4 * weights))
    assert_array_equal(other[0][:, 0], moved)


def test_map_coordinates_lose_nothing(cloud):
    flock, (particles, weights), shift = lf.Flock("y1"), cloud, np.array([5e5, 0, 5.4e6, 0])
    far, _ = flock.correct(particles + shift, weights)
    assert_allclose(far - shift, flock.correct(particles, weights)[0], atol=1e-4)


def test_a_pickle_outlives_its_file(cloud, tmp_path):
    path = tmp_path / "own.safetensors"
    path.write_bytes(WEIGHTS.read_bytes())
    pickled = pickle.dumps(lf.Flock(path))
    path.unlink()
    assert_array_equal(pickle.loads(pickled).correct(*cloud)[0], lf.Flock("y2").correct(*cloud)[0])
    with pytest.raises(FileNotFoundError, match=r"own\.safetensors"):
        lf.Flock(path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.ones((5, 3)),), "must be"),
        ((np.ones((0, 4)),), "must be"),
        ((np.full((5, 4), np.nan),), "finite"),
        ((np.ones((5, 4)), np.ones(4)), "weights must have the shape"),
        ((np.ones((5, 4)), np.zeros(5)), "not all zero"),
        ((np.ones((5, 4)), None, lf.Forecast(np.ones(4), np.ones(4))), "covariance"),
        ((np.ones((5, 4)), None, lf.Forecast(np.ones(4), np.eye(4), np.ones(4))), "or neither"),
    ],
)
def test_bad_arrays(arguments, words):
    with pytest.raises(ValueError, match=words):
        lf.Flock("compact-radar").correct(*arguments)


def test_the_regulariser_lowers_stone_soups_error_by_a_fifth():
    plain, corrected = (
        stone_soup.errors(flock, runs=12, particles=100, seed=0).mean()
        for flock in (None, lf.Flock("compact-mismatched"))
    )
    assert corrected < 0.8 * plain
