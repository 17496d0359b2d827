//! What the user asks of an axis, and the scale that it becomes once the data are known.

use crate::Error;
use crate::ticks::{self, Tick};

/// Beyond this magnitude, the arithmetic of an axis could overflow.
const LIMIT: f64 = 1e150;

/// The label, scale and range of an axis. A string converts into a linear axis that fits the data.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub(crate) label: String,
    pub(crate) log: bool,
    pub(crate) range: Option<[f64; 2]>,
    ticks: Option<Vec<f64>>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    /// Makes the scale logarithmic.
    #[must_use]
    pub fn log(mut self) -> Self {
        self.log = true;
        self
    }

    /// Fixes the ends of the axis. Data beyond them are clipped.
    #[must_use]
    pub fn range(mut self, low: f64, high: f64) -> Self {
        self.range = Some([low, high]);
        self
    }

    /// Puts the ticks at these values instead of at round numbers.
    #[must_use]
    pub fn ticks(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.ticks = Some(values.into_iter().collect());
        self
    }

    pub(crate) fn admits(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }

    /// The scale that shows `values`, with the fraction `margin` of their span free at each end.
    pub(crate) fn fit(
        &self,
        values: impl IntoIterator<Item = f64>,
        margin: f64,
    ) -> Result<Scale, Error> {
        let (mut least, mut most, mut whole) = (f64::INFINITY, f64::NEG_INFINITY, true);
        for value in values.into_iter().filter(|&v| self.admits(v)) {
            (least, most) = (least.min(value), most.max(value));
            whole &= value.fract() == 0.0;
        }
        let empty = least > most;
        let fallback = if self.log { [1.0, 10.0] } else { [0.0, 1.0] };
        let [low, high] = self
            .range
            .unwrap_or(if empty { fallback } else { [least, most] });
        let error = || Error::Range {
            label: self.label.clone(),
            low,
            high,
        };
        if [low, high]
            .iter()
            .any(|&end| !self.admits(end) || end.abs() > LIMIT)
        {
            return Err(error());
        }

        let fixed = self.range.is_some();
        let [low, high] = [low, high].map(|end| if self.log { end.log10() } else { end });
        let size = low.abs().max(high.abs());
        let resolution = if self.log {
            1e-9
        } else {
            (1e-12 * size).max(1.0 / LIMIT)
        };
        let pad = match (fixed, high - low > resolution) {
            (true, true) => 0.0,
            (true, false) => return Err(error()),
            (false, true) => margin * (high - low),
            (false, false) if self.log || size <= 1.0 / LIMIT => 0.5,
            (false, false) => 0.1 * size,
        };
        let (log, ticks) = (self.log, self.ticks.clone());
        let whole = whole && !fixed && most - least >= 2.0;
        Ok(Scale {
            low: low - pad,
            high: high + pad,
            log,
            fixed,
            empty,
            whole,
            ticks,
        })
    }

    /// The scale for bars of these heights, which stand on zero or, on a log axis, on its low end.
    pub(crate) fn fit_bars(&self, heights: &[f64]) -> Result<Scale, Error> {
        let mut scale = self.fit(heights.iter().copied().chain([0.0]), 0.05)?;
        scale.empty = !heights.iter().any(|&height| self.admits(height));
        if !scale.fixed && self.log {
            scale.low = (scale.low - 0.1).floor();
        } else if !scale.fixed && !heights.iter().any(|&height| height < 0.0) {
            scale.low = 0.0;
        }
        Ok(scale)
    }
}

impl From<&str> for Axis {
    fn from(label: &str) -> Self {
        Self::new(label)
    }
}

impl From<String> for Axis {
    fn from(label: String) -> Self {
        Self::new(label)
    }
}

/// An axis with its ends settled. On a log axis, `low` and `high` are base-10 logarithms.
#[derive(Clone, Debug)]
pub(crate) struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
    /// Whether the ends must stay where they are.
    pub fixed: bool,
    /// Whether there was no value to show.
    pub empty: bool,
    /// Whether the data are whole numbers, between which ticks would mislead.
    whole: bool,
    ticks: Option<Vec<f64>>,
}

impl Scale {
    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// 0 at the low end and 1 at the high end; not finite for a value that cannot be placed.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / self.span()
    }

    /// Grows the scale about its middle to at least `span`, unless it is fixed.
    pub fn widen(&mut self, span: f64) {
        if !self.fixed && !self.log {
            let extra = (span - self.span()).max(0.0) / 2.0;
            (self.low, self.high) = (self.low - extra, self.high + extra);
        }
    }

    /// About `count` ticks at most.
    pub fn ticks(&self, count: f64) -> Vec<Tick> {
        let count = count.max(3.0);
        let mut ticks = match &self.ticks {
            Some(values) => values.iter().map(|&value| Tick::plain(value)).collect(),
            None if self.log => ticks::logarithmic(self.low, self.high, count),
            None => ticks::linear(self.low, self.high, count, self.whole),
        };
        ticks.retain(|tick| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(tick.value)));
        ticks.sort_by(|a, b| a.value.total_cmp(&b.value));
        ticks
    }
}
