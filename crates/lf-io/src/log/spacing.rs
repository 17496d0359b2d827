//! Noticing times that belie the even steps which a model assumes.

/// How far an interval may be from the step's length. A logger's jitter is seldom more.
const TOLERANCE: f64 = 0.1;

pub(super) struct Spacing {
    /// The scenario's `dt`, if it has one.
    stated: Option<f64>,
    /// The length of the first step.
    first: Option<f64>,
    told: bool,
}

impl Spacing {
    pub(super) fn new(stated: Option<f64>) -> Self {
        Self {
            stated,
            first: None,
            told: false,
        }
    }

    /// Says what is wrong, once, if `steps` steps cannot have taken `interval` seconds.
    pub(super) fn check(&mut self, interval: f64, steps: u64) -> Option<String> {
        let each = interval / steps as f64;
        let expected = self.stated.unwrap_or(*self.first.get_or_insert(each));
        if self.told || (each > 0.0 && (each - expected).abs() <= TOLERANCE * expected) {
            return None;
        }
        self.told = true;
        let found = match each {
            0.0 => "stands still".to_owned(),
            ..0.0 => "goes backward".to_owned(),
            _ => format!(
                "moves on by {} s in a step, not by {} s",
                each as f32, expected as f32
            ),
        };
        let remedy = match self.stated {
            Some(_) => "; leave `dt` out of the scenario to follow the times",
            None => "",
        };
        Some(format!(
            "`time` {found}, but frames are taken as even steps in the order given{remedy}"
        ))
    }
}
