//! The form in which one log gives its times.

use std::fmt::Write;

use super::calendar::{self, DAY, Spelling};
use super::{Time, TimeUnit};
use crate::error::quoted;

/// The form in which a log gives its times, so that others can be written like them. The default
/// is seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    /// `None` for a count of `unit`.
    spelling: Option<Spelling>,
    unit: TimeUnit,
    /// Whether the unit was stated, rather than told from the size of the numbers.
    stated: bool,
    decimals: usize,
}

impl Clock {
    /// Dates as in `2026-03-14T09:26:53.5`.
    pub(crate) fn iso() -> Self {
        Self {
            spelling: Some(Spelling::ISO),
            ..Self::default()
        }
    }

    /// The clock of a log whose first time is `text`.
    pub(super) fn detect(text: &str, stated: Option<TimeUnit>) -> Result<Self, String> {
        if let Some((_, spelling)) = calendar::parse(text) {
            return Ok(Self {
                spelling: Some(spelling),
                ..Self::default()
            });
        }
        let count = TimeUnit::Seconds
            .parse(text)
            .ok_or_else(|| not_a_time(text))?;
        let unit = stated.or_else(|| unit_by_size(count.seconds())).ok_or_else(|| {
            format!(
                "the time {} is too large for seconds, and is no date in ms, us or ns since 1970; \
                 state its unit in the header, as in `time (us)`, or with --time-unit",
                quoted(text)
            )
        })?;
        let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
        Ok(Self {
            spelling: None,
            unit,
            stated: stated.is_some(),
            decimals: if fraction.contains(['e', 'E']) {
                0
            } else {
                fraction.len()
            },
        })
    }

    /// Reads a time. A time of day falls on the day that puts it nearest to the time `before`.
    #[inline]
    pub(super) fn read(&self, text: &str, before: Option<Time>) -> Option<Time> {
        let Some(first) = self.spelling else {
            return self.unit.parse(text);
        };
        let (time, _) =
            calendar::parse(text).filter(|(_, own)| difference(first, *own).is_none())?;
        let before = before.filter(|_| first.date.is_none());
        let days = before.map_or(0, |before| (before.0 - time.0 + DAY / 2).div_euclid(DAY));
        Some(Time(time.0 + days * DAY))
    }

    /// Why [`read`](Self::read) does not take `text`.
    pub(super) fn refusal(&self, text: &str) -> String {
        let difference = match (self.spelling, calendar::parse(text)) {
            (Some(first), Some((_, own))) => difference(first, own),
            (None, Some(_)) => Some("is not a number"),
            (Some(_), None) => self.unit.parse(text).map(|_| "is a number"),
            (None, None) => None,
        };
        let unlike = |what| format!("{} {what}, unlike the first time in the file", quoted(text));
        difference.map_or_else(|| not_a_time(text), unlike)
    }

    /// Appends `time` as the log would have given it.
    pub fn write(&self, time: Time, text: &mut String) {
        let written = match self.spelling {
            Some(spelling) => spelling.write(time, text),
            None => self.write_count(time, text),
        };
        written.expect("a string takes any text");
    }

    fn write_count(&self, time: Time, text: &mut String) -> std::fmt::Result {
        let (factor, places) = self.unit.scale();
        let (size, unit) = (time.0.abs(), self.unit.nanos());
        let sign = if time.0 < 0 { "-" } else { "" };
        write!(text, "{sign}{}", size / unit)?;
        let fraction = (size % unit / factor) as u64;
        calendar::write_fraction(fraction, places as usize, self.decimals, text)
    }

    /// Whether times are dates, and so count from 1970.
    pub fn is_date(&self) -> bool {
        self.spelling
            .is_some_and(|spelling| spelling.date.is_some())
    }

    /// `time` in the unit of a log whose times are numbers, and otherwise in seconds.
    pub fn value(&self, time: Time) -> f64 {
        let mut text = String::new();
        Self {
            spelling: None,
            ..*self
        }
        .write(time, &mut text);
        text.parse().expect("a count is a number")
    }

    pub(super) fn is_count(&self) -> bool {
        self.spelling.is_none()
    }

    /// The unit, if it is not seconds and was told from the size of the numbers.
    pub(super) fn guessed_unit(&self) -> Option<TimeUnit> {
        (!self.stated && self.unit != TimeUnit::Seconds).then_some(self.unit)
    }

    /// The name of a column of such times.
    pub(crate) fn heading(&self) -> String {
        match self.stated && self.unit != TimeUnit::Seconds {
            true => format!("time ({})", self.unit),
            false => "time".to_owned(),
        }
    }
}

/// What keeps a time from being compared with the `first`.
fn difference(first: Spelling, own: Spelling) -> Option<&'static str> {
    match ((first.date, own.date), (first.zone, own.zone)) {
        ((None, Some(_)), _) => Some("has a date"),
        ((Some(_), None), _) => Some("has no date"),
        (_, (None, Some(_))) => Some("has a time zone"),
        (_, (Some(_), None)) => Some("has no time zone"),
        _ => None,
    }
}

/// Seconds, unless there would be thousands of years of them and another unit gives a date from
/// 2000 to 2100.
fn unit_by_size(count: f64) -> Option<TimeUnit> {
    const DATES: std::ops::Range<f64> = 946_684_800.0..4_102_444_800.0;
    if count.abs() < 1e11 {
        return Some(TimeUnit::Seconds);
    }
    [
        TimeUnit::Milliseconds,
        TimeUnit::Microseconds,
        TimeUnit::Nanoseconds,
    ]
    .into_iter()
    .find(|unit| DATES.contains(&(count * unit.nanos() as f64 / 1e9)))
}

fn not_a_time(text: &str) -> String {
    if text.is_empty() {
        return "the time is missing".to_owned();
    }
    let hint = match text.find('/') {
        Some(1 | 2) if text.starts_with(|c: char| c.is_ascii_digit()) => {
            "such dates could be either way round, so write the year first, as in"
        }
        _ => "expected a number, or a date and time such as",
    };
    format!(
        "{} is not a time; {hint} 2026-03-14T09:26:53.5",
        quoted(text)
    )
}
