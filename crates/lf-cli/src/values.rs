//! Parsers for the values of flags, which refuse a bad one before any work is done.

use clap::builder::{OsStringValueParser, PossibleValuesParser, TypedValueParser};
use lf_eval::{FilterKind, FlockChoice};
use lf_io::Role;
use lf_models::limits::TARGETS;

/// A whole number from 1 to `limit`.
pub fn count(limit: usize) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let count = text.parse().ok();
        let count = count.filter(|count| (1..=limit).contains(count));
        count.ok_or_else(|| format!("must be a whole number from 1 to the limit of {limit}"))
    }
}

/// A number of targets, or `auto`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Targets {
    Known(usize),
    Auto,
}

impl Targets {
    pub fn known(self) -> Option<usize> {
        match self {
            Self::Known(count) => Some(count),
            Self::Auto => None,
        }
    }
}

pub fn targets(text: &str) -> Result<Targets, String> {
    match text.parse() {
        Ok(count @ 1..=TARGETS) => Ok(Targets::Known(count)),
        _ if text == "auto" => Ok(Targets::Auto),
        _ => Err(format!(
            "must be a whole number from 1 to the limit of {TARGETS}, or `auto`"
        )),
    }
}

fn number(text: &str, holds: impl Fn(f64) -> bool, wanted: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| holds(*number));
    number.ok_or_else(|| format!("must be {wanted}"))
}

pub fn finite(text: &str) -> Result<f64, String> {
    number(text, f64::is_finite, "a finite number")
}

pub fn seconds(text: &str) -> Result<f64, String> {
    number(text, |x| x >= 1e-6, "a number of seconds from 0.000001 up")
}

pub fn seconds_or_zero(text: &str) -> Result<f64, String> {
    number(text, |x| x >= 0.0 && x.is_finite(), "a number from 0 up")
}

pub fn fraction(text: &str) -> Result<f64, String> {
    number(text, |x| (0.0..=1.0).contains(&x), "a number from 0 to 1")
}

pub fn cutoff(text: &str) -> Result<f64, String> {
    match text {
        "none" => Ok(f64::INFINITY),
        _ => number(text, |x| x > 0.0, "a positive number, or `none`"),
    }
}

pub fn order(text: &str) -> Result<f64, String> {
    number(text, |x| x >= 1.0, "a number from 1 up")
}

pub fn column(text: &str) -> Result<(Role, String), String> {
    let (role, name) = text
        .split_once('=')
        .ok_or("must be ROLE=NAME, as in time=stamp")?;
    Ok((role.parse()?, name.into()))
}

pub fn filter() -> impl TypedValueParser<Value = FilterKind> {
    PossibleValuesParser::new(FilterKind::all().map(FilterKind::name)).try_map(|name| name.parse())
}

pub fn flock() -> impl TypedValueParser<Value = FlockChoice> {
    OsStringValueParser::new().map(FlockChoice::parse)
}
