use crate::Health;

/// Something that an [`Engine`](crate::Engine) noticed in a step, and that a user should hear of.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// The track has begun to look lost, for this reason.
    Lost(Health),
    /// It no longer does.
    Recovered,
    /// A sensor's readings count as missed from now on.
    #[non_exhaustive]
    SetAside {
        /// The sensor.
        channel: usize,
        /// Whether it repeats one value. If not, the other sensors contradict it.
        stuck: bool,
    },
    /// A sensor that was set aside counts again.
    #[non_exhaustive]
    TakenBack {
        /// The sensor.
        channel: usize,
    },
    /// One and the same wild value keeps coming, so it is probably a code for no reading.
    #[non_exhaustive]
    Code {
        /// The sensor that sent it last.
        channel: usize,
        /// The value.
        value: f64,
    },
}
