"""A trained flock inside Stone Soup's own particle filter, on the radar with misplaced sensors.

Usage: python stone_soup.py [--runs N] [--particles N] [--flock WEIGHTS] [--seed N]
"""

import argparse
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.particle import ParticlePredictor
from stonesoup.resampler.particle import SystematicResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.hypothesis import SingleHypothesis
from stonesoup.types.state import ParticleState
from stonesoup.updater.particle import ParticleUpdater

import learning_flock as lf
from learning_flock.stonesoup import FlockRegulariser

Floats = NDArray[np.float64]

RADAR = lf.Scenario("radar-mismatched")
SENSORS = len(RADAR.sensor_names)
CUTOFF = 10.0  # metres, as in OSPA, so that one lost track does not decide the mean
MIDNIGHT = datetime(2026, 1, 1)


class Radar(NonLinearGaussianMeasurement):
    """The grid of sensors as the filter believes it to be. Each really stands a metre or so off."""

    @property
    def ndim_meas(self) -> int:
        return SENSORS

    def function(self, state: Any, noise: bool = False, **kwargs: Any) -> StateVectors:
        readings = StateVectors(RADAR.expect(state.state_vector.T).T)
        return readings + self.rvs(readings.shape[1]) if noise else readings

    def logpdf(self, detection: Any, state: Any, **kwargs: Any) -> Floats:
        # The same as the inherited one up to a constant, without its 169 x 169 decomposition.
        residuals = np.asarray(detection.state_vector - self.function(state))
        return np.asarray(-0.5 * (residuals**2).sum(axis=0))


def follow(frames: Floats, start: Floats, particles: int, flock: lf.Flock | None) -> Floats:
    """Give the filter's position after each frame."""
    radar = Radar(ndim_state=4, mapping=(0, 2), noise_covar=np.eye(SENSORS))
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(0.1**2)] * 2)
    predictor = ParticlePredictor(motion)
    # This is all that the flock adds.
    regulariser = None if flock is None else FlockRegulariser(flock, radar)
    updater = ParticleUpdater(radar, resampler=SystematicResampler(), regulariser=regulariser)

    state = ParticleState(
        StateVectors(np.tile(start[:, None], particles)),
        log_weight=np.full(particles, -np.log(particles)),
        timestamp=MIDNIGHT,
    )
    positions = []
    for step, frame in enumerate(frames, 1):
        time = MIDNIGHT + timedelta(seconds=step)
        prediction = predictor.predict(state, timestamp=time)
        state = updater.update(SingleHypothesis(prediction, Detection(frame, timestamp=time)))
        positions.append(np.ravel(state.mean)[[0, 2]])
    return np.array(positions)


def errors(flock: lf.Flock | None, runs: int, particles: int, seed: int) -> Floats:
    """Give the mean error of each run, in metres."""
    simulation = lf.simulate(RADAR, runs=runs, seed=seed)
    assert simulation.init is not None
    starts = np.column_stack([simulation.init[name] for name in RADAR.state_names])
    truth = np.column_stack([simulation.truth["x"], simulation.truth["y"]]).reshape(runs, -1, 2)
    np.random.seed(seed)  # noqa: NPY002 (Stone Soup draws from NumPy's global generator)
    pairs = zip(simulation.frames, starts, strict=True)
    tracks = np.array([follow(frames, start, particles, flock) for frames, start in pairs])
    distances: Floats = np.linalg.norm(tracks - truth, axis=2).clip(max=CUTOFF).mean(axis=1)
    return distances


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--particles", type=int, default=100)
    parser.add_argument("--flock", default="compact-mismatched")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()

    plain = errors(None, given.runs, given.particles, given.seed)
    corrected = errors(lf.Flock(given.flock), given.runs, given.particles, given.seed)
    for label, own in [("without", plain), ("with", corrected)]:
        spread = own.std(ddof=1) / np.sqrt(len(own))
        print(f"mean error {label} the flock: {own.mean():.2f} ± {spread:.2f} m")
    print(f"lower by {1 - corrected.mean() / plain.mean():.0%}")


if __name__ == "__main__":
    main()
