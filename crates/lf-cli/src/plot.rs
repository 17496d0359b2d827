//! Plots of tracks.

use lf_eval::Trails;
use lf_plot::Tracks;

/// More sensors than this would hide the tracks.
const MOST_SENSORS: usize = 2_500;

/// A tracker's `estimates` among `sensors`.
pub fn tracks(label: &str, estimates: &Trails, mut sensors: Vec<[f64; 2]>) -> Tracks {
    let [x, y] = estimates.axes();
    if sensors.len() > MOST_SENSORS {
        sensors.clear();
    }
    Tracks::new()
        .x_axis(x.as_str())
        .y_axis(y.as_str())
        .sensors(sensors)
        .estimates(label, estimates.tracks())
}
