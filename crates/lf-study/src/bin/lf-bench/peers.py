"""Tracks a long log of ranges with a peer's extended Kalman filter, from the true start.

Usage: peers.py filterpy|stonesoup SCENARIO LOG READINGS X Y

Prints JSON: the microseconds for a reading, without reading the log, and the last estimate.
"""

import csv
import json
import sys
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Takes the interval in seconds, the anchor and the range; gives the state x, vx, y, vy.
Step = Callable[[float, Array, float], Array]


@dataclass
class Problem:
    sigma: float
    noise: float
    start: Array


def distance(state: Array, anchor: Array) -> Array:
    east, north = state[0, 0] - anchor[0], state[2, 0] - anchor[1]
    return np.array([[(east * east + north * north + anchor[2] ** 2) ** 0.5]])


def slope(state: Array, anchor: Array) -> Array:
    row = [state[0, 0] - anchor[0], 0.0, state[2, 0] - anchor[1], 0.0]
    return np.asarray(np.array([row]) / distance(state, anchor))


def with_filterpy(problem: Problem) -> Step:
    from filterpy.kalman import ExtendedKalmanFilter

    ekf = ExtendedKalmanFilter(dim_x=4, dim_z=1)
    ekf.x, ekf.R, ekf.Q = problem.start, np.array([[problem.noise**2]]), np.zeros((4, 4))
    power = problem.sigma**2

    def step(interval: float, anchor: Array, value: float) -> Array:
        # Set in place, which is several times faster than filterpy's own helpers.
        ekf.F[0, 1] = ekf.F[2, 3] = interval
        ekf.Q[0, 0] = ekf.Q[2, 2] = power * interval**3 / 3
        ekf.Q[0, 1] = ekf.Q[1, 0] = ekf.Q[2, 3] = ekf.Q[3, 2] = power * interval**2 / 2
        ekf.Q[1, 1] = ekf.Q[3, 3] = power * interval
        ekf.predict()
        ekf.update(value, slope, distance, args=(anchor,), hx_args=(anchor,))
        return np.asarray(ekf.x)

    return step


def with_stonesoup(problem: Problem) -> Step:
    from stonesoup.base import Property
    from stonesoup.models.measurement.nonlinear import NonLinearGaussianMeasurement
    from stonesoup.models.transition.linear import (
        CombinedLinearGaussianTransitionModel,
        ConstantVelocity,
    )
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.types.array import StateVector
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import GaussianState, State
    from stonesoup.updater.kalman import ExtendedKalmanUpdater

    class Range(NonLinearGaussianMeasurement):
        anchor: np.ndarray = Property(doc="Where the anchor stands")

        @property
        def ndim_meas(self) -> int:
            return 1

        def function(self, state: State, noise: bool = False, **_: object) -> StateVector:
            return StateVector(distance(state.state_vector, self.anchor))

        def jacobian(self, state: State, **_: object) -> Array:
            return slope(state.state_vector, self.anchor)

    axes = [ConstantVelocity(problem.sigma**2)] * 2
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel(axes))
    updater = ExtendedKalmanUpdater(None)
    belief = GaussianState(problem.start, np.eye(4), timestamp=datetime(2026, 1, 1))
    noise = np.array([[problem.noise**2]])
    models: dict[bytes, Range] = {}

    def step(interval: float, anchor: Array, value: float) -> Array:
        nonlocal belief
        key = anchor.tobytes()
        if key not in models:
            models[key] = Range(ndim_state=4, mapping=(0, 2), noise_covar=noise, anchor=anchor)
        now = belief.timestamp + timedelta(seconds=interval)
        detection = Detection([value], timestamp=now, measurement_model=models[key])
        belief = updater.update(
            SingleHypothesis(predictor.predict(belief, timestamp=now), detection)
        )
        return np.asarray(belief.state_vector)

    return step


def main(peer: str, scenario_path: str, log_path: str, count: str, x: str, y: str) -> None:
    with open(scenario_path, "rb") as scenario_file:
        scenario = tomllib.load(scenario_file)
    anchors = {
        f"s{at}": np.array(place) for at, place in enumerate(scenario["sensor"]["positions"])
    }
    with open(log_path, newline="") as log:
        rows = islice(csv.DictReader(log), int(count))
        readings = [
            (float(row["time"]), anchors[row["sensor"]], float(row["value"])) for row in rows
        ]

    state = np.array([[float(x)], [0.0], [float(y)], [0.0]])
    problem = Problem(scenario["motion"]["sigma"], scenario["sensor"]["noise_std"], state)
    step = {"filterpy": with_filterpy, "stonesoup": with_stonesoup}[peer](problem)
    first = before = readings[0][0]
    began = time.perf_counter()
    for now, anchor, value in readings:
        state = step(now - before, anchor, value)
        before = now
    micros = (time.perf_counter() - began) * 1e6 / len(readings)
    print(
        json.dumps(
            {"micros": micros, "seconds": before - first, "x": state[0, 0], "y": state[2, 0]}
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
