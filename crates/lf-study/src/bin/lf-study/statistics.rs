//! Means, differences and their standard errors.

use std::fmt;

use lf_eval::Mean;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The chance that an interval misses.
pub const RISK: f64 = 0.05;

/// A mean of `count` independent values. What cannot be known is NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measured {
    pub value: f64,
    pub stderr: f64,
    pub count: usize,
}

impl Measured {
    pub const NONE: Self = Self {
        value: f64::NAN,
        stderr: f64::NAN,
        count: 0,
    };

    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values = Vec::from_iter(values);
        let count = values.len();
        let Mean { value, stderr } = Mean::of(values);
        Self {
            value,
            stderr: if count > 1 { stderr } else { f64::NAN },
            count,
        }
    }

    /// The median, which a pause of the machine does not move. Its error is that of a Gaussian
    /// sample with the same median absolute deviation.
    pub fn median(values: Vec<f64>) -> Self {
        let count = values.len();
        if count == 0 {
            return Self::NONE;
        }
        let middle = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            0.5 * (values[(count - 1) / 2] + values[count / 2])
        };
        let value = middle(values.clone());
        let deviation = middle(values.iter().map(|own| (own - value).abs()).collect());
        Self {
            value,
            stderr: 1.858 * deviation / (count as f64).sqrt(),
            count,
        }
    }

    /// The mean of a table with a row for each training seed and a column for each scene. Its
    /// error covers both kinds of noise, and its count is that of the seeds.
    pub fn over_seeds(rows: &[Vec<f64>]) -> Self {
        let mean = |values: &mut dyn Iterator<Item = f64>| Mean::of(values).value;
        let seeds = Self::of(rows.iter().map(|row| mean(&mut row.iter().copied())));
        let columns = 0..rows.first().map_or(0, Vec::len);
        let scenes = Self::of(columns.map(|scene| mean(&mut rows.iter().map(|row| row[scene]))));
        Self {
            stderr: seeds.stderr.hypot(scenes.stderr),
            ..seeds
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            stderr: self.stderr * factor.abs(),
            ..self
        }
    }

    /// Half the width of the interval that misses the true mean with chance `risk`, by Student's t.
    pub fn margin(&self, risk: f64) -> f64 {
        let student = StudentsT::new(0.0, 1.0, self.count as f64 - 1.0);
        student.map_or(f64::NAN, |own| {
            own.inverse_cdf(1.0 - risk / 2.0) * self.stderr
        })
    }
}

/// Two figures, and `b − a`.
#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    pub a: f64,
    pub b: f64,
    pub gap: Measured,
}

impl Comparison {
    /// From pairs that were measured on the same scene.
    pub fn paired(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let pairs = Vec::from_iter(pairs);
        Self {
            a: Mean::of(pairs.iter().map(|pair| pair.0)).value,
            b: Mean::of(pairs.iter().map(|pair| pair.1)).value,
            gap: Measured::of(pairs.iter().map(|(a, b)| b - a)),
        }
    }

    pub fn independent(a: Measured, b: Measured) -> Self {
        let gap = Measured {
            value: b.value - a.value,
            stderr: a.stderr.hypot(b.stderr),
            count: a.count.min(b.count),
        };
        Self {
            a: a.value,
            b: b.value,
            gap,
        }
    }
}

/// How many particles a plain filter needs to match some tracker.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Worth {
    /// Even the fewest that were tried did better.
    Under(f64),
    About(f64),
    /// Even the most that were tried did worse.
    Over(f64),
}

impl Worth {
    /// `gaps` holds rising particle counts, each with the plain filter's error less the tracker's.
    /// The first crossing of zero is interpolated in the logarithm of the count.
    pub fn of(gaps: &[(usize, f64)]) -> Self {
        let count = |index: usize| gaps[index].0 as f64;
        match gaps.iter().position(|(_, gap)| *gap <= 0.0) {
            None => Self::Over(count(gaps.len() - 1)),
            Some(0) => Self::Under(count(0)),
            Some(index) => {
                let share = gaps[index - 1].1 / (gaps[index - 1].1 - gaps[index].1);
                Self::About(count(index - 1) * (count(index) / count(index - 1)).powf(share))
            }
        }
    }
}

impl fmt::Display for Worth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Under(count) => write!(f, "under {count:.0}"),
            Self::About(count) => write!(f, "{count:.0}"),
            Self::Over(count) => write!(f, "over {count:.0}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_follows_students_t() {
        for (count, quantile) in [
            (2, 12.706),
            (5, 2.776),
            (11, 2.228),
            (31, 2.042),
            (100_000, 1.96),
        ] {
            let measured = Measured {
                value: 0.0,
                stderr: 1.0,
                count,
            };
            assert!((measured.margin(RISK) / quantile - 1.0).abs() < 0.005);
        }
    }

    #[test]
    fn one_pause_does_not_move_the_median() {
        let measured = Measured::median(vec![9.0, 900.0, 11.0, 10.0, 8.0]);
        assert_eq!(measured.value, 10.0);
        assert!((0.5..1.0).contains(&measured.stderr));
    }

    #[test]
    fn noise_between_seeds_and_between_scenes_both_count() {
        let measured = Measured::over_seeds(&[vec![0.0, 8.0], vec![6.0, 14.0]]);
        assert_eq!((measured.value, measured.count), (7.0, 2));
        assert!((measured.stderr - 5.0).abs() < 1e-12);
    }

    #[test]
    fn worth_is_interpolated_but_never_extrapolated() {
        assert_eq!(Worth::of(&[(100, 1.0), (400, -1.0)]).to_string(), "200");
        assert_eq!(Worth::of(&[(100, 2.0), (400, 1.0)]), Worth::Over(400.0));
        assert_eq!(Worth::of(&[(100, -1.0), (400, -2.0)]), Worth::Under(100.0));
    }
}
