use crate::error::{self, require};
use crate::{Error, Model, limits};

/// How targets come and go: they appear anywhere in the area at a Poisson rate, and each lasts for
/// a time that is drawn uniformly.
///
/// Times are in seconds. A step lasts the motion's `dt`, or one second if it has none.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Births {
    rate: f64,
    lifetime: [f64; 2],
    initial: Option<f64>,
}

impl Births {
    /// `rate` targets a second on average, which each last from `lifetime[0]` to `lifetime[1]`.
    pub fn new(rate: f64, lifetime: [f64; 2]) -> Result<Self, Error> {
        error::not_negative("rate", &[rate])?;
        error::finite("lifetime", &lifetime)?;
        let [shortest, longest] = lifetime;
        require(0.0 < shortest && shortest <= longest, "lifetime", || {
            format!("must be a positive shortest and then a longest time, not {lifetime:?}")
        })?;
        let births = Self {
            rate,
            lifetime,
            initial: None,
        };
        check_count("rate", births.initial())?;
        Ok(births)
    }

    /// What is assumed where nothing is stated: a target every 20 steps, lasting 30 to 100 steps.
    pub fn usual(model: &Model) -> Self {
        let step = model.motion().step_length().unwrap_or(1.0);
        Self {
            rate: 0.05 / step,
            lifetime: [30.0 * step, 100.0 * step],
            initial: None,
        }
    }

    /// Sets the mean number of targets at the start, if not the number that the rate keeps up.
    pub fn with_initial(mut self, mean: f64) -> Result<Self, Error> {
        error::not_negative("initial", &[mean])?;
        check_count("initial", mean)?;
        self.initial = Some(mean);
        Ok(self)
    }

    /// The mean number of births in a second.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The shortest and the longest life.
    pub fn lifetime(&self) -> [f64; 2] {
        self.lifetime
    }

    /// The mean length of a life.
    pub fn mean_lifetime(&self) -> f64 {
        self.lifetime[0].midpoint(self.lifetime[1])
    }

    /// The mean number of targets at the start.
    pub fn initial(&self) -> f64 {
        self.initial.unwrap_or(self.rate * self.mean_lifetime())
    }
}

fn check_count(name: &'static str, mean: f64) -> Result<(), Error> {
    require(mean <= limits::TARGETS as f64, name, || {
        format!(
            "would put {mean} targets in the field at once, but the limit is {}",
            limits::TARGETS
        )
    })
}
