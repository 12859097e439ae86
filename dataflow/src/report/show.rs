//! Numbers and names as people read them.
//!
//! The `caesar` command prints with these too, so that it writes a figure as the report does. They
//! are not part of the library's interface, and any release may change them.
//!
//! The functions take `impl Borrow` because a template passes some values by reference.

use std::borrow::Borrow;

/// The most characters shown of a name or a value from the user's data.
const LONGEST_NAME: usize = 120;
/// Each is a thousand times the one before. `u64::MAX` bytes are 18 EB.
const BYTE_UNITS: [&str; 6] = ["kB", "MB", "GB", "TB", "PB", "EB"];

/// A whole number with its thousands separated, as in `12,345`.
pub fn thousands(number: u64) -> String {
    let mut text = number.to_string();
    let mut ungrouped_digits = text.len();
    while ungrouped_digits > 3 {
        ungrouped_digits -= 3;
        text.insert(ungrouped_digits, ',');
    }
    text
}

/// A number of things, as [`thousands`] writes it.
pub(super) fn count(count: impl Borrow<usize>) -> String {
    thousands(*count.borrow() as u64)
}

/// A size in decimal units, as in `999 B` or `3.20 MB`.
pub fn bytes(bytes: impl Borrow<u64>) -> String {
    let bytes = *bytes.borrow();
    if bytes < 1000 {
        return format!("{bytes} B");
    }
    let mut amount = bytes as f64 / 1000.0;
    let mut unit = 0;
    while amount >= 1000.0 {
        amount /= 1000.0;
        unit += 1;
    }
    format!("{amount:.2} {}", BYTE_UNITS[unit])
}

/// A length of time, as in `0.3 s` or `2 h 3 min`.
pub fn duration(seconds: impl Borrow<f64>) -> String {
    let seconds = *seconds.borrow();
    let whole = seconds.round() as u64;
    match whole {
        0..60 => format!("{seconds:.1} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

/// A share of one, as a percentage. A small share keeps two significant digits, since rare
/// positives are the usual case.
pub fn percent(share: impl Borrow<f64>) -> String {
    let percent = 100.0 * share.borrow();
    // From 0.95 on, one decimal rounds to 1.0 or more, which has two digits.
    let decimals = if 0.0 < percent && percent < 0.95 {
        decimals_for(2, percent).min(6)
    } else {
        1
    };
    format!("{percent:.decimals$}%")
}

/// Four significant digits, or the whole integer part, with an exponent at the extremes.
pub(crate) fn number(value: impl Borrow<f64>) -> String {
    let value = *value.borrow();
    let size = value.abs();
    let text = match size {
        0.0 => "0".into(),
        f64::INFINITY => value.to_string().replace("inf", "∞"),
        1e-4..1e7 => format!("{value:.*}", decimals_for(4, size)),
        _ => format!("{value:.3e}"),
    };
    text.replace('-', "−")
}

/// An odds ratio, with enough digits to tell it from one: a unit of income, say, changes the odds
/// very little.
pub(super) fn ratio(ratio: f64) -> String {
    let distance_from_one = (ratio - 1.0).abs();
    if (1e-9..0.01).contains(&distance_from_one) {
        format!("{ratio:.*}", decimals_for(2, distance_from_one))
    } else {
        number(ratio)
    }
}

/// A p-value, of which only the size matters once it is very small.
pub(super) fn p_value(p_value: impl Borrow<f64>) -> String {
    let p_value = *p_value.borrow();
    if p_value < 0.0001 {
        "<0.0001".to_owned()
    } else {
        format!("{p_value:.4}")
    }
}

/// The range between two figures, or the one figure if they read the same.
pub(super) fn span([low, high]: [String; 2]) -> String {
    if low == high {
        low
    } else {
        format!("{low} to {high}")
    }
}

/// The day of a moment that is written as in RFC 3339.
pub(super) fn day(moment: &str) -> &str {
    moment.split_once('T').map_or(moment, |(day, _)| day)
}

/// How many decimals show this many significant digits of a positive number.
fn decimals_for(significant_digits: u8, size: f64) -> usize {
    let integer_digits = size.log10().floor() + 1.0;
    (f64::from(significant_digits) - integer_digits).max(0.0) as usize
}

/// Text from the user's data, cut short and [escaped](escape).
pub(super) fn name(text: &str) -> String {
    match text.char_indices().nth(LONGEST_NAME) {
        Some((end, _)) => escape(&text[..end]) + "…",
        None => escape(text),
    }
}

/// `text` on one line, with each [active](is_active) character spelt out, as in `\u{1b}`.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_active(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Whether a terminal or a viewer would obey a character and not show it: a control character, or
/// one of Unicode's that break a line or reorder text.
pub fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_leading_digits_at_any_size() {
        let values = [0.0, -0.012_345_6, 1.5, 123_456.7, 3.2e-9, f64::INFINITY];
        assert_eq!(
            values.map(number),
            ["0", "−0.01235", "1.500", "123457", "3.200e−9", "∞"]
        );
        assert_eq!(
            [0.0, 0.000_123, 0.005, 0.25].map(percent),
            ["0.0%", "0.012%", "0.50%", "25.0%"]
        );
        assert_eq!(
            [0.999_970_25, 1.0, 2.436_1].map(ratio),
            ["0.999970", "1.000", "2.436"]
        );
        assert_eq!(
            [0.26, 59.7, 7384.0].map(duration),
            ["0.3 s", "1 min 0 s", "2 h 3 min"]
        );
    }

    #[test]
    fn names_are_short_and_visible() {
        assert_eq!(name("a\u{202e}b\0"), r"a\u{202e}b\u{0}");
        assert_eq!(name(&"é".repeat(500)), "é".repeat(LONGEST_NAME) + "…");
    }

    #[test]
    fn counts_and_sizes_are_grouped_in_thousands() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(thousands),
            ["0", "999", "1,000", "123,456", "1,234,567"]
        );
        assert_eq!(
            [999, 1000, 999_999, 3_200_000, u64::MAX].map(bytes),
            ["999 B", "1.00 kB", "1000.00 kB", "3.20 MB", "18.45 EB"]
        );
    }

    #[test]
    fn only_active_characters_are_spelt_out() {
        assert_eq!(
            escape("âge \"年\"\x1b[2J\r\n\u{9b}\u{202e}"),
            r#"âge "年"\u{1b}[2J\r\n\u{9b}\u{202e}"#
        );
    }
}
