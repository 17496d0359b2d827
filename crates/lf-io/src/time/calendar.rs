//! Dates and times of day, as in ISO 8601 and its everyday variations.

use std::fmt::Write;

use super::{SECOND, Time};

pub(super) const DAY: i128 = 86_400 * SECOND;

/// How a date or a time of day was spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Spelling {
    pub(super) date: Option<Date>,
    pub(super) zone: Option<Zone>,
    /// Whether colons separate hours, minutes and seconds.
    colons: bool,
    decimals: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Date {
    /// What separates year, month and day.
    mark: Option<u8>,
    day_first: bool,
    /// What comes before the time: `T` or a space.
    separator: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Zone {
    Named(&'static str),
    Offset { minutes: i64, colon: bool },
}

impl Zone {
    fn nanos(self) -> i128 {
        match self {
            Self::Named(_) => 0,
            Self::Offset { minutes, .. } => i128::from(minutes) * 60 * SECOND,
        }
    }
}

/// The unread part of a text.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn take(&mut self, options: &[u8]) -> Option<u8> {
        let (&first, rest) = self
            .0
            .split_first()
            .filter(|(first, _)| options.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// A number of `fewest` to `most` digits.
    fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let digits = self
            .0
            .iter()
            .take(most)
            .take_while(|byte| byte.is_ascii_digit());
        let (digits, rest) = self.0.split_at(digits.count());
        self.0 = rest;
        let add = |number, digit: &u8| number * 10 + i64::from(digit - b'0');
        (digits.len() >= fewest).then(|| digits.iter().fold(0, add))
    }

    /// Days since 1970. With slashes, a date that does not start with its year is ambiguous.
    fn date(&mut self) -> Option<(i64, Date)> {
        let day_first = self.0.get(2) == Some(&b'.');
        let first = if day_first {
            self.number(2, 2)
        } else {
            self.number(4, 4)
        }?;
        let mark = self.take(b"-/.");
        let month = self.number(2, 2)?;
        (self.take(b"-/.") == mark).then_some(())?;
        let (year, day) = match day_first {
            true => (self.number(4, 4)?, first),
            false => (first, self.number(2, 2)?),
        };
        let separator = self.take(b"Tt _")?;
        let days = days_of(year, month, day);
        let date = Date {
            mark,
            day_first,
            separator,
        };
        (date_of(days) == (year, month, day)).then_some((days, date))
    }

    /// Nanoseconds, and the number of decimals that gave them.
    fn fraction(&mut self) -> Option<(i64, usize)> {
        if self.take(b".,").is_none() {
            return Some((0, 0));
        }
        let before = self.0.len();
        let digits = self.number(1, 9)?;
        let decimals = before - self.0.len();
        while self.take(b"0123456789").is_some() {}
        Some((digits * 10_i64.pow(9 - decimals as u32), decimals))
    }

    fn zone(&mut self) -> Option<Zone> {
        if let Some(name) = ["Z", "z", " UTC"]
            .into_iter()
            .find(|name| name.as_bytes() == self.0)
        {
            self.0 = &[];
            return Some(Zone::Named(name));
        }
        self.take(b" ");
        let sign = if self.take(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.number(2, 2)?;
        let colon = self.take(b":").is_some();
        let minutes = if self.0.is_empty() && !colon {
            0
        } else {
            self.number(2, 2)?
        };
        let zone = Zone::Offset {
            minutes: sign * (hours * 60 + minutes),
            colon,
        };
        (hours < 24 && minutes < 60).then_some(zone)
    }
}

/// Reads a date with a time, or a time of day, which counts from midnight.
pub(super) fn parse(text: &str) -> Option<(Time, Spelling)> {
    let mut cursor = Cursor(text.as_bytes());
    let of_day = cursor.0.iter().take(3).any(|&byte| byte == b':');
    let (days, date) = match of_day {
        true => (0, None),
        false => cursor.date().map(|(days, date)| (days, Some(date)))?,
    };
    let hour = cursor.number(1, 2)?;
    let colons = cursor.take(b":").is_some();
    let minute = cursor.number(2, 2)?;
    // Alone, `12:30` could as well be minutes and seconds.
    let (second, (nanos, decimals)) = match colons && cursor.take(b":").is_none() {
        true if of_day => return None,
        true => (0, (0, 0)),
        false => (cursor.number(2, 2)?, cursor.fraction()?),
    };
    let zone = if cursor.0.is_empty() {
        None
    } else {
        Some(cursor.zone()?)
    };
    if !cursor.0.is_empty() || hour > 23 || minute > 59 || second > 60 {
        return None;
    }
    let seconds = ((days * 24 + hour) * 60 + minute) * 60 + second;
    let local = i128::from(seconds) * SECOND + i128::from(nanos);
    let spelling = Spelling {
        date,
        zone,
        colons,
        decimals,
    };
    Some((Time(local - zone.map_or(0, Zone::nanos)), spelling))
}

impl Spelling {
    pub(super) const ISO: Self = Self {
        date: Some(Date {
            mark: Some(b'-'),
            day_first: false,
            separator: b'T',
        }),
        zone: None,
        colons: true,
        decimals: 0,
    };

    /// Whether later times in the same zone come later in the order of text.
    pub(super) fn sorts_as_text(self) -> bool {
        self.date.is_some_and(|date| !date.day_first)
    }

    /// Appends `time`, with more decimals than the log has only where it needs them.
    pub(super) fn write(self, time: Time, text: &mut String) -> std::fmt::Result {
        let local = time.0 + self.zone.map_or(0, Zone::nanos);
        if let Some(Date {
            mark,
            day_first,
            separator,
        }) = self.date
        {
            let days = local
                .div_euclid(DAY)
                .clamp(i32::MIN.into(), i32::MAX.into());
            let (year, month, day) = date_of(days as i64);
            let mut bytes = [0; 4];
            let mark = mark.map_or("", |mark| char::from(mark).encode_utf8(&mut bytes));
            match day_first {
                true => write!(text, "{day:02}{mark}{month:02}{mark}{year:04}")?,
                false => write!(text, "{year:04}{mark}{month:02}{mark}{day:02}")?,
            }
            text.push(separator.into());
        }
        let (seconds, nanos) = (local.rem_euclid(DAY) / SECOND, local.rem_euclid(SECOND));
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        let colon = if self.colons { ":" } else { "" };
        write!(text, "{hour:02}{colon}{minute:02}{colon}{second:02}")?;
        write_fraction(nanos as u64, 9, self.decimals, text)?;
        match self.zone {
            None => Ok(()),
            Some(Zone::Named(name)) => text.write_str(name),
            Some(Zone::Offset { minutes, colon }) => {
                let (sign, colon) = (
                    if minutes < 0 { '-' } else { '+' },
                    if colon { ":" } else { "" },
                );
                write!(
                    text,
                    "{sign}{:02}{colon}{:02}",
                    minutes.abs() / 60,
                    minutes.abs() % 60
                )
            }
        }
    }
}

/// Appends a fraction of `places` decimals, without the zeros that end it after the first `fewest`.
pub(super) fn write_fraction(
    mut digits: u64,
    mut places: usize,
    fewest: usize,
    text: &mut String,
) -> std::fmt::Result {
    while places > fewest && digits.is_multiple_of(10) {
        (digits, places) = (digits / 10, places - 1);
    }
    match places {
        0 => Ok(()),
        _ => write!(text, ".{digits:0places$}"),
    }
}

/// Days in 400 years, and from 1 March of the year 0 to 1970. Years that start in March end in
/// their leap day, and their months follow a pattern of 153 days in five.
const ERA: i64 = 146_097;
const EPOCH: i64 = 719_468;

fn days_of(year: i64, month: i64, day: i64) -> i64 {
    let year = year - i64::from(month <= 2);
    let (era, year) = (year.div_euclid(400), year.rem_euclid(400));
    let day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    era * ERA + year * 365 + year / 4 - year / 100 + day_of_year - EPOCH
}

fn date_of(days: i64) -> (i64, i64, i64) {
    let (era, day) = (
        (days + EPOCH).div_euclid(ERA),
        (days + EPOCH).rem_euclid(ERA),
    );
    let year = (day - day / 1460 + day / 36_524 - day / (ERA - 1)) / 365;
    let day = day - (year * 365 + year / 4 - year / 100);
    let from_march = (5 * day + 2) / 153;
    let month = (from_march + 2) % 12 + 1;
    let year = era * 400 + year + i64::from(month <= 2);
    (year, month, day - (153 * from_march + 2) / 5 + 1)
}
