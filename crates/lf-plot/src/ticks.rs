//! Round numbers along an axis, and their labels.
//!
//! `plotters` chooses ticks too, but none at 2 and 5 on a log axis, and none in a span below 10⁻¹⁶.

pub(crate) struct Tick {
    pub value: f64,
    pub label: String,
}

impl Tick {
    /// A tick labelled with as many digits as it needs, up to six.
    pub fn plain(value: f64) -> Self {
        let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
        let short = rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs());
        Self::new(
            value,
            if short {
                (rounded + 0.0).to_string()
            } else {
                format!("{rounded:e}")
            },
        )
    }

    /// Typesets `number`, so that `-2e-5` reads `−2×10⁻⁵`.
    fn new(value: f64, number: String) -> Self {
        const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
        let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
        let label = match number.split_once('e') {
            None => number,
            Some(_) if value == 0.0 => "0".into(),
            Some((mantissa, exponent)) => {
                let power: String = "10".chars().chain(exponent.chars().map(raise)).collect();
                if mantissa == "1" {
                    power
                } else {
                    format!("{mantissa}×{power}")
                }
            }
        };
        Self {
            value,
            label: label.replace('-', "−"),
        }
    }
}

/// The multiples of 1, 2 or 5 times a power of ten that cut `low..high` into at most `count` parts.
pub(crate) fn linear(low: f64, high: f64, count: f64, whole: bool) -> Vec<Tick> {
    let least = ((high - low) / count).max(if whole { 1.0 } else { f64::MIN_POSITIVE });
    let power = least.log10().floor() as i32;
    let (factor, power) = [(1.0, power), (2.0, power), (5.0, power)]
        .into_iter()
        .find(|&(factor, power)| factor * 10_f64.powi(power) >= least)
        .unwrap_or((1.0, power + 1));
    let step = factor * 10_f64.powi(power);
    let size = low.abs().max(high.abs());
    let tick = |multiple: i64| {
        let value = multiple as f64 * step;
        let number = if (1e-3..1e7).contains(&size) {
            format!("{value:.*}", (-power).max(0) as usize)
        } else {
            let digits = value.abs().max(step).log10() + 1e-12;
            format!(
                "{value:.*e}",
                (digits.floor() as i32 - power).max(0) as usize
            )
        };
        Tick::new(value, number)
    };
    ((low / step).floor() as i64..=(high / step).ceil() as i64)
        .map(tick)
        .collect()
}

/// Ticks from `10^low` to `10^high`: powers of ten, and values between them where there is room.
pub(crate) fn logarithmic(low: f64, high: f64, count: f64) -> Vec<Tick> {
    let decades = high - low;
    if decades < 0.8 {
        return linear(10_f64.powf(low), 10_f64.powf(high), count, false);
    }
    let factors: &[f64] = match count / decades {
        2.5.. => &[1.0, 2.0, 5.0],
        1.5.. => &[1.0, 3.0],
        _ => &[1.0],
    };
    let stride = (decades / count).ceil() as i32;
    let tick = |factor: f64, power: i32| {
        let value = factor * 10_f64.powi(power);
        if low > -4.5 && high < 5.5 {
            Tick::plain(value)
        } else {
            Tick::new(value, format!("{factor}e{power}"))
        }
    };
    (low.floor() as i32..=high.ceil() as i32)
        .filter(|power| power % stride == 0)
        .flat_map(|power| factors.iter().map(move |&factor| tick(factor, power)))
        .collect()
}
