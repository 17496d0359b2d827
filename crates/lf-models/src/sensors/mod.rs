//! The built-in sensors. Each states its formula once, in `expect_rows`, as a user's own can.

mod adjusted;
mod bearing;
mod combined;
mod linear;
mod map;
mod path_loss;
mod placement;
mod position;
mod radar;
mod range;

pub use adjusted::Adjusted;
pub use bearing::Bearing;
pub use combined::Combined;
pub use linear::LinearSensor;
pub use map::ResidualMap;
pub use path_loss::PathLoss;
pub use placement::Placement;
pub use position::Position;
pub use radar::{Radar, displace, grid};
pub use range::{Range, Tdoa};
