//! Plots of tracks.

use lf_eval::Trails;
use lf_models::Model;
use lf_plot::Tracks;

/// More sensors than this would hide the tracks.
const MOST_SENSORS: usize = 2_500;

/// A tracker's `estimates` among the sensors of `model`.
pub fn tracks(model: &Model, label: &str, estimates: &Trails) -> Tracks {
    let [x, y] = estimates.axes();
    let mut sensors = model.sensor().locations();
    if sensors.len() > MOST_SENSORS {
        sensors.clear();
    }
    Tracks::new()
        .x_axis(x.as_str())
        .y_axis(y.as_str())
        .sensors(sensors)
        .estimates(label, estimates.tracks())
}
