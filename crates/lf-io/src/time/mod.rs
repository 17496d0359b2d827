//! Times as logs give them: counts of a unit, dates, or times of day.

mod calendar;
mod clock;
mod column;

use std::fmt;
use std::str::FromStr;

pub use clock::Clock;
pub(crate) use column::TimeColumn;

use crate::error::quoted;

const SECOND: i128 = 1_000_000_000;
/// So far inside the range of `i128` that sums and differences of times cannot overflow.
const LATEST: i128 = 10_i128.pow(36);

const POWERS_OF_TEN: [u64; 12] = {
    let (mut powers, mut at) = ([1; 12], 1);
    while at < powers.len() {
        powers[at] = 10 * powers[at - 1];
        at += 1;
    }
    powers
};

/// A moment in whole nanoseconds, so that an interval is as exact in 2026 as it is near zero.
///
/// Dates count from 1970 in UTC; one without a zone counts as if it were in UTC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i128);

impl Time {
    /// The time `nanos` nanoseconds after zero, or as far that way as times go: 10²⁷ seconds.
    pub fn from_nanos(nanos: i128) -> Self {
        Self(nanos.clamp(-LATEST, LATEST))
    }

    /// The time that the shortest decimal form of `seconds` states, unless that is out of range.
    pub fn from_seconds(seconds: f64) -> Option<Self> {
        TimeUnit::Seconds.parse(zmij::Buffer::new().format(seconds))
    }

    /// Nanoseconds since zero.
    pub fn nanos(self) -> i128 {
        self.0
    }

    /// Seconds since zero. Take intervals with [`since`](Self::since), which loses nothing.
    pub fn seconds(self) -> f64 {
        self.since(Self(0))
    }

    /// The seconds from `earlier` to this time.
    pub fn since(self, earlier: Self) -> f64 {
        let nanos = self.0 - earlier.0;
        match i64::try_from(nanos) {
            Ok(short) if short.unsigned_abs() < 1 << f64::MANTISSA_DIGITS => short as f64 / 1e9,
            _ => (nanos / SECOND) as f64 + (nanos % SECOND) as f64 / 1e9,
        }
    }

    /// The time `seconds` later, to the nearest nanosecond.
    #[must_use]
    pub fn plus(self, seconds: f64) -> Self {
        Self::from_nanos(self.0.saturating_add((seconds * 1e9).round() as i128))
    }
}

/// What the numbers in a `time` column count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// `ns`
    Nanoseconds,
    /// `us`
    Microseconds,
    /// `ms`
    Milliseconds,
    /// `s`
    #[default]
    Seconds,
    /// `min`
    Minutes,
    /// `h`
    Hours,
}

impl TimeUnit {
    const NAMES: [(Self, &[&str]); 6] = [
        (Self::Nanoseconds, &["ns", "nsec", "nanos", "nanoseconds"]),
        (
            Self::Microseconds,
            &["us", "µs", "μs", "usec", "micros", "microseconds"],
        ),
        (
            Self::Milliseconds,
            &["ms", "msec", "millis", "milliseconds"],
        ),
        (Self::Seconds, &["s", "sec", "secs", "second", "seconds"]),
        (Self::Minutes, &["min", "mins", "minutes"]),
        (Self::Hours, &["h", "hr", "hours"]),
    ];

    /// The unit in nanoseconds, as a factor and a power of ten.
    fn scale(self) -> (i128, i32) {
        match self {
            Self::Nanoseconds => (1, 0),
            Self::Microseconds => (1, 3),
            Self::Milliseconds => (1, 6),
            Self::Seconds => (1, 9),
            Self::Minutes => (6, 10),
            Self::Hours => (36, 11),
        }
    }

    fn nanos(self) -> i128 {
        let (factor, power) = self.scale();
        factor * 10_i128.pow(power.unsigned_abs())
    }

    /// Reads a decimal number of this unit digit by digit: an `f64` would round an epoch time.
    #[inline]
    fn parse(self, text: &str) -> Option<Time> {
        let unsigned = &text[usize::from(matches!(text.as_bytes(), [b'-' | b'+', ..]))..];
        let (digits, exponent) = decimal(unsigned)?;
        let (factor, power) = self.scale();
        let (count, power) = (i128::from(digits) * factor, power.checked_add(exponent)?);
        let nanos = match power {
            0..=11 => count * i128::from(POWERS_OF_TEN[power as usize]),
            12.. => count.checked_mul(10_i128.checked_pow(power.unsigned_abs())?)?,
            _ => 10_i128
                .checked_pow(power.unsigned_abs())
                .map_or(0, |divisor| (count + divisor / 2) / divisor),
        };
        (nanos <= LATEST).then(|| Time(if text.starts_with('-') { -nanos } else { nanos }))
    }
}

/// The first 19 digits of an unsigned number, and the power of ten that goes with them.
#[inline]
fn decimal(text: &str) -> Option<(u64, i32)> {
    let mut digits = 0;
    let (whole, dropped, rest) = take_digits(text.as_bytes(), &mut digits);
    let (decimals, _, rest) = match rest {
        [b'.', fraction @ ..] => take_digits(fraction, &mut digits),
        _ => (0, 0, rest),
    };
    let exponent = match rest {
        [] => 0,
        [b'e' | b'E', exponent @ ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
        _ => return None,
    };
    (whole + decimals > 0).then_some((digits, (dropped - decimals).checked_add(exponent)?))
}

/// Appends the digits that start `bytes` to `number`. Gives how many fitted, how many did not, and
/// what follows them.
#[inline]
fn take_digits<'t>(mut bytes: &'t [u8], number: &mut u64) -> (i32, i32, &'t [u8]) {
    let (mut taken, mut dropped) = (0, 0);
    // Four at a time, because each multiplication has to wait for the one before.
    while let Some((four, rest)) = bytes.split_first_chunk::<4>()
        && let word = u32::from_le_bytes(*four) ^ 0x3030_3030
        && (word | word.wrapping_add(0x7676_7676)) & 0x8080_8080 == 0
        && *number < 10_u64.pow(15)
    {
        let pairs = word * 10 + (word >> 8);
        *number = *number * 10_000 + u64::from((pairs & 0xFF) * 100 + (pairs >> 16 & 0xFF));
        (bytes, taken) = (rest, taken + 4);
    }
    while let [digit @ b'0'..=b'9', rest @ ..] = bytes {
        if *number < 10_u64.pow(18) {
            (*number, taken) = (*number * 10 + u64::from(digit - b'0'), taken + 1);
        } else {
            dropped += 1;
        }
        bytes = rest;
    }
    (taken, dropped, bytes)
}

impl fmt::Display for TimeUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1[0])
    }
}

impl FromStr for TimeUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase();
        let found = Self::NAMES
            .iter()
            .find(|(_, names)| names.contains(&name.as_str()));
        found
            .map(|&(unit, _)| unit)
            .ok_or_else(|| format!("{} is not one of ns, us, ms, s, min and h", quoted(text)))
    }
}

/// Whether `text` is a date with a time, or a time of day.
pub(crate) fn is_clock_time(text: &str) -> bool {
    calendar::parse(text).is_some()
}
