//! Plots of tracks.

use lf_eval::Trails;
use lf_plot::Tracks;

/// More sensors than this would hide the tracks.
const MOST_SENSORS: usize = 2_500;

/// A tracker's `estimates` among `sensors`.
pub fn tracks(label: &str, estimates: &Trails, sensors: Vec<[f64; 2]>) -> Tracks {
    among(sensors, estimates.axes()).estimates(label, estimates.tracks())
}

/// A plot that as yet shows only `sensors`.
pub fn among(mut sensors: Vec<[f64; 2]>, [x, y]: [String; 2]) -> Tracks {
    if sensors.len() > MOST_SENSORS {
        sensors.clear();
    }
    Tracks::new()
        .x_axis(x.as_str())
        .y_axis(y.as_str())
        .sensors(sensors)
}
