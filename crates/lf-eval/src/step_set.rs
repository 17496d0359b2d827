use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use crate::Error;

/// Some of the steps of a run, which count from 1.
///
/// ```
/// let steps: lf_eval::StepSet = "1-11, 15, 40-".parse()?;
/// assert!(steps.contains(11) && steps.contains(15) && steps.contains(1000));
/// assert!(!steps.contains(12));
/// # Ok::<(), lf_eval::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StepSet {
    ranges: Arc<[RangeInclusive<usize>]>,
    /// Of each range, one step in so many counts, from its first.
    period: usize,
}

impl StepSet {
    /// Whether `step` is among them.
    pub fn contains(&self, step: usize) -> bool {
        let counts = |range: &RangeInclusive<usize>| {
            range.contains(&step) && (step - range.start()).is_multiple_of(self.period)
        };
        self.ranges.iter().any(counts)
    }

    /// One step in every `period`, from the first.
    pub(crate) fn every(period: usize) -> Self {
        Self {
            period,
            ..(1..=usize::MAX).into()
        }
    }

    fn of(ranges: Arc<[RangeInclusive<usize>]>) -> Self {
        Self { ranges, period: 1 }
    }
}

impl From<RangeInclusive<usize>> for StepSet {
    fn from(range: RangeInclusive<usize>) -> Self {
        Self::of(Arc::new([range]))
    }
}

impl FromStr for StepSet {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let ranges = text.split(',').map(str::trim).map(|part| {
            range(part).ok_or_else(|| {
                Error::Request(format!(
                    "`{part}` is not a step from 1 up, or a rising range such as `1-11` or `40-`"
                ))
            })
        });
        ranges.collect::<Result<_, _>>().map(Self::of)
    }
}

fn range(text: &str) -> Option<RangeInclusive<usize>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let first = first.trim().parse().ok()?;
    let last = match last.trim() {
        "" => usize::MAX,
        last => last.parse().ok()?,
    };
    (1..=last).contains(&first).then_some(first..=last)
}
