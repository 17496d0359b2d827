//! Plots as SVG text: [`Tracks`], line and scatter [`Chart`]s, [`Bars`], [`Histogram`]s and
//! [`HeatMap`]s, alone or as the panels of a [`Figure`].
//!
//! Series differ in marker and dash as well as in colour (the Okabe–Ito palette), and legends lie
//! below the axes. A value that cannot be placed (NaN, infinite, or not positive on a log axis) is
//! left out, and leaves a gap in a line. Nothing here reads fonts or touches files.
//!
//! ```
//! use lf_plot::{Axis, Chart, Series};
//!
//! let plain = [[100.0, 0.45], [300.0, 0.41], [1000.0, 0.39]];
//! let svg = Chart::new()
//!     .title("Accuracy")
//!     .x_axis(Axis::new("Particles").log())
//!     .y_axis("OSPA (m)")
//!     .series(Series::line("No flock", plain).errors([0.01, 0.01, 0.005]))
//!     .to_svg()?;
//! assert!(svg.starts_with("<svg") && svg.contains("No flock"));
//! # Ok::<(), lf_plot::Error>(())
//! ```

mod axis;
mod bars;
mod canvas;
mod chart;
mod error;
mod figure;
mod frame;
mod heat_map;
mod histogram;
mod legend;
mod mesh;
mod series;
mod style;
mod text;
mod ticks;
mod tracks;

pub use axis::Axis;
pub use bars::Bars;
pub use chart::Chart;
pub use error::Error;
pub use figure::{Figure, Panel};
pub use heat_map::HeatMap;
pub use histogram::Histogram;
pub use series::Series;
pub use tracks::Tracks;
