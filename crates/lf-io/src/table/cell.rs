//! One line to cells, and one cell to a number or a name.

use std::borrow::Cow;
use std::str::FromStr;

use crate::error::quoted;

/// What makes a spreadsheet take a cell for a formula, and the apostrophe that stops it.
const GUARDED: [char; 5] = ['=', '+', '-', '@', '\''];

/// The trimmed, unquoted cells of a line. A space as `delimiter` stands for any run of blanks.
pub(super) fn split(line: &str, delimiter: char) -> impl Iterator<Item = Cow<'_, str>> {
    let padding = move |c: char| c.is_whitespace() && (c != delimiter || c == ' ');
    let ends_cell = move |c: char| c == delimiter || (delimiter == ' ' && c.is_whitespace());
    let mut rest = Some(line.trim_end_matches(padding));
    std::iter::from_fn(move || {
        let text = rest?.trim_start_matches(padding);
        let closing = closing_quote(text);
        let from = closing.unwrap_or(0);
        let end = text[from..].char_indices().find(|&(_, c)| ends_cell(c));
        rest = end.map(|(at, c)| &text[from + at + c.len_utf8()..]);
        let cell = text[..end.map_or(text.len(), |(at, _)| from + at)].trim_end();
        Some(match closing {
            Some(at) if at + 1 == cell.len() => cell[1..at].trim().replace("\"\"", "\"").into(),
            _ => cell.into(),
        })
    })
}

/// Where the quote that opens `text` is closed.
fn closing_quote(text: &str) -> Option<usize> {
    text.strip_prefix('"')?;
    let mut at = 1;
    loop {
        at += text[at..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// Whether a quoted cell runs on into the next line.
pub(super) fn ends_inside_quotes(line: &str) -> bool {
    let opens_cell = |before: &str| {
        let before = before.trim_end_matches(' ');
        before.is_empty() || before.ends_with([',', ';', '\t', '|'])
    };
    let mut from = 0;
    while let Some(at) = line[from..].find('"').map(|at| from + at) {
        from = at + 1;
        if opens_cell(&line[..at]) {
            match closing_quote(&line[at..]) {
                Some(closing) => from += closing,
                None => return true,
            }
        }
    }
    false
}

/// Reads a number with either decimal mark. An empty cell and the usual words for one are NaN.
pub(crate) fn number<T: FromStr>(cell: &str) -> Option<T> {
    if let Ok(value) = cell.parse() {
        return Some(value);
    }
    if is_missing(cell) {
        return "NaN".parse().ok();
    }
    if cell.ends_with(',') {
        return None;
    }
    cell.replace(',', ".").replace('\u{2212}', "-").parse().ok()
}

/// Whether a cell is empty, or holds one of the usual words for that.
pub(crate) fn is_missing(cell: &str) -> bool {
    const MISSING: [&str; 8] = ["", "nan", "na", "n/a", "#n/a", "<na>", "null", "none"];
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Reads a run, step or target. Programs that know only floats write them as `1.0` or `1e0`.
pub(crate) fn label(cell: &str) -> Option<u64> {
    cell.parse().ok().or_else(|| whole(number(cell)?))
}

/// The whole number that `value` is exactly, if any.
pub(crate) fn whole(value: f64) -> Option<u64> {
    let exact = (0.0..=(1u64 << f64::MANTISSA_DIGITS) as f64).contains(&value);
    (exact && value.fract() == 0.0).then_some(value as u64)
}

/// Watches a file's decimal marks, to catch a thousands separator posing as one.
#[derive(Default)]
pub(super) struct DecimalMarks {
    /// For the point and the comma: whether it was seen, and if so whether ever beyond doubt.
    certain: [Option<bool>; 2],
}

impl DecimalMarks {
    /// Whether the file's decimal mark is the point beyond doubt.
    pub(super) fn is_point(&self) -> bool {
        self.certain == [Some(true), None]
    }

    pub(super) fn check(&mut self, cell: &str, delimiter: char) -> Result<(), String> {
        let Some(mark) = cell.bytes().position(|byte| matches!(byte, b'.' | b',')) else {
            return Ok(());
        };
        let (before, after, comma) = (
            &cell[..mark],
            &cell[mark + 1..],
            cell.as_bytes()[mark] == b',',
        );
        let digits = before.trim_start_matches(['-', '+', '\u{2212}']);
        let could_group = (1..=3).contains(&digits.len())
            && !digits.starts_with('0')
            && after.len() == 3
            && after.bytes().all(|byte| byte.is_ascii_digit());
        *self.certain[usize::from(comma)].get_or_insert(false) |= !could_group;
        let doubtful = match self.certain {
            [Some(point), Some(comma)] => !(point && comma),
            [None, Some(comma)] => !comma && delimiter == ',',
            _ => false,
        };
        if doubtful {
            return Err(format!(
                "at {} it is unclear whether the file has decimal commas or thousands separators; \
                 save it with one decimal mark and no thousands separators",
                quoted(cell)
            ));
        }
        Ok(())
    }
}

/// The text of a cell, without the guard that [`encode`] adds.
pub(crate) fn text(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(GUARDED))
        .unwrap_or(cell)
}

/// The form in which names are compared.
pub(crate) fn key(name: &str) -> String {
    name.trim().to_lowercase()
}

/// `x` for `x (m)` or `x [m]`.
pub(crate) fn without_unit(name: &str) -> &str {
    match name.rfind(['(', '[']) {
        Some(at) if name.ends_with([')', ']']) => name[..at].trim_end(),
        _ => name,
    }
}

/// Appends `name` as [`encode`] would, but leaves off quotes that no reader needs.
pub(crate) fn write_name(out: &mut Vec<u8>, name: &str) {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-:.() ".contains(&byte);
    if name.bytes().all(is_plain) && !name.starts_with(['-', ' ']) {
        out.extend_from_slice(name.as_bytes());
    } else {
        out.extend_from_slice(encode(&name.replace(char::is_control, "\u{FFFD}")).as_bytes());
    }
}

/// A cell that spreadsheets and this crate both read as the text `name`.
pub(crate) fn encode(name: &str) -> String {
    let name = name.trim();
    let guard = if name.starts_with(GUARDED) { "'" } else { "" };
    if name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        name.to_owned()
    } else {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    }
}
