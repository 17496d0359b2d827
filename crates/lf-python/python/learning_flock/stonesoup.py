"""A trained flock inside Stone Soup's particle filter. This module needs `stonesoup`."""

from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.models.measurement.base import MeasurementModel
from stonesoup.regulariser.base import Regulariser
from stonesoup.resampler.particle import SystematicResampler
from stonesoup.types.array import StateVectors
from stonesoup.types.detection import Detection
from stonesoup.types.state import ParticleState

from ._flock import Flock, Forecast
from ._tables import Floats

__all__ = ["FlockRegulariser"]


class FlockRegulariser(Regulariser):
    """Corrects the particles and weights of each update with a trained flock.

    Give it to a `ParticleUpdater` whose resampler runs at every step, since Stone Soup regularises
    only after resampling. The state must have the order that the flock was trained with.

    The compact network reads how a detection has weighed the predicted particles, which resampling
    erases. So for that network they are weighed again, corrected, and then resampled.
    """

    flock: Flock = Property(doc="The trained flock.")
    measurement_model: MeasurementModel = Property(
        default=None,
        doc="The model of detections that have none of their own. The compact network needs one.",
    )

    def regularise(self, prior: ParticleState, posterior: ParticleState) -> ParticleState:
        """Give a corrected copy of `posterior`."""
        if self.flock.stage == "reported":
            raise ValueError("this flock corrects only what is reported, and must not be fed back")
        hypothesis = getattr(posterior, "hypothesis", None)
        # A missed detection leaves a prediction, which has no error to correct.
        if hypothesis is not None and not hypothesis:
            return posterior
        if hypothesis is None or not (
            self.flock.wants_forecast and hasattr(hypothesis, "measurement")
        ):
            return self._corrected(posterior, None)
        prediction, detection = hypothesis.prediction, hypothesis.measurement
        model = detection.measurement_model or self.measurement_model
        if model is None:
            raise ValueError("this flock needs a `measurement_model`, here or on each detection")
        forecast = _forecast(prediction, detection, model)
        is_resampled = np.ptp(posterior.log_weight) == 0
        if not (is_resampled and self.flock.network == "compact"):
            return self._corrected(posterior, forecast)
        weighed = type(posterior).from_state(
            posterior,
            state_vector=prediction.state_vector,
            log_weight=prediction.log_weight + model.logpdf(detection, prediction),
            parent=prediction.parent,
        )
        return SystematicResampler().resample(self._corrected(weighed, forecast), len(posterior))

    def _corrected(self, state: ParticleState, forecast: Forecast | None) -> ParticleState:
        particles, weights = self.flock.correct(
            np.asarray(state.state_vector, np.float64).T,
            np.exp(state.log_weight - state.log_weight.max()),
            forecast,
        )
        with np.errstate(divide="ignore"):
            log_weight = np.log(weights)
        moved = StateVectors(particles.T)
        return type(state).from_state(state, state_vector=moved, log_weight=log_weight)


def _forecast(prediction: ParticleState, detection: Detection, model: MeasurementModel) -> Forecast:
    mean = np.asarray(prediction.mean, np.float64).ravel()
    covariance = np.asarray(prediction.covar, np.float64)
    if not hasattr(model, "covar"):
        return Forecast(mean, covariance)
    residual, jacobian = _linearise(model, detection.state_vector, mean, covariance)
    weighted = np.linalg.solve(np.asarray(model.covar(), np.float64), jacobian).T
    return Forecast(mean, covariance, weighted @ residual, weighted @ jacobian)


def _linearise(
    model: MeasurementModel, readings: Any, mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Give the residual at `mean`, and the slopes of the readings across the predicted cloud."""
    size = len(mean)
    reach = np.maximum(np.sqrt(3 * np.diag(covariance)), 1e-6)
    points = mean[:, None] + np.hstack([np.zeros((size, 1)), np.diag(reach), -np.diag(reach)])
    expected = model.function(ParticleState(StateVectors(points)), noise=False)
    # Stone Soup's angles wrap round as they are subtracted.
    residuals = np.asarray(readings - expected, np.float64)
    return residuals[:, 0], (residuals[:, size + 1 :] - residuals[:, 1 : size + 1]) / (2 * reach)
