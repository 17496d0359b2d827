//! One measure's times and ratios, as text.

use std::fmt;

use crate::timing::Timing;

/// What a ratio must reach, and any goal beyond that.
#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64, Option<f64>),
    AtMost(f64, Option<f64>),
}

impl Target {
    fn verdict(self, ratio: f64) -> String {
        let (sign, direction, must, goal) = match self {
            Self::AtLeast(must, goal) => ("≥", 1.0, must, goal),
            Self::AtMost(must, goal) => ("≤", -1.0, must, goal),
        };
        let judge = |name: &str, bar: f64| {
            let met = direction * (ratio - bar) >= 0.0;
            format!(
                "{name} {sign} {bar}: {}",
                if met { "met" } else { "missed" }
            )
        };
        let goal = goal.map(|goal| format!("; {}", judge("goal", goal)));
        judge("must", must) + &goal.unwrap_or_default()
    }
}

pub struct Report {
    timings: Vec<Timing>,
    remarks: Vec<String>,
}

impl Report {
    pub fn new(timings: Vec<Timing>) -> Self {
        Self {
            timings,
            remarks: Vec::new(),
        }
    }

    /// The median time of side number `side`, in microseconds.
    pub fn median(&self, side: usize) -> f64 {
        self.timings[side].median
    }

    /// Adds the median time of side `over` divided by that of side `under`.
    pub fn with_ratio(self, name: &str, [over, under]: [usize; 2], target: Option<Target>) -> Self {
        let ratio = self.median(over) / self.median(under);
        self.with_figure(name, ratio, target)
    }

    pub fn with_figure(mut self, name: &str, figure: f64, target: Option<Target>) -> Self {
        let verdict = target.map(|target| format!(" ({})", target.verdict(figure)));
        let verdict = verdict.unwrap_or_default();
        let decimals = if figure < 1.0 { 3 } else { 2 };
        self.remarks
            .push(format!("{name}: {figure:.decimals$}{verdict}"));
        self
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.timings.is_empty() {
            writeln!(
                f,
                "  {:44}{:>12}{:>12}{:>12}{:>10}",
                "", "median µs", "99% µs", "worst µs", "samples"
            )?;
        }
        for Timing {
            label,
            median,
            p99,
            worst,
            count,
        } in &self.timings
        {
            writeln!(
                f,
                "  {label:44}{median:12.2}{p99:12.2}{worst:12.2}{count:10}"
            )?;
        }
        self.remarks
            .iter()
            .try_for_each(|remark| writeln!(f, "  {remark}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Target::{AtLeast, AtMost};

    #[test]
    fn a_verdict_follows_the_targets_direction() {
        assert_eq!(
            AtLeast(5.0, Some(10.0)).verdict(7.0),
            "must ≥ 5: met; goal ≥ 10: missed"
        );
        assert_eq!(
            AtMost(3.0, Some(1.5)).verdict(2.0),
            "must ≤ 3: met; goal ≤ 1.5: missed"
        );
        assert_eq!(AtMost(11.0, None).verdict(f64::NAN), "must ≤ 11: missed");
    }
}
