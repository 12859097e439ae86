//! Numbers and names as people read them. The report's templates escape whatever these return.

use std::borrow::Borrow;

use indicatif::{DecimalBytes, HumanCount};

use crate::console::escape;

/// The most characters shown of a name or a value from the user's data.
const LONGEST_NAME: usize = 120;

/// A count, with its thousands separated.
pub(super) fn count(count: impl Borrow<usize>) -> HumanCount {
    HumanCount(*count.borrow() as u64)
}

pub(crate) fn bytes(bytes: impl Borrow<u64>) -> DecimalBytes {
    DecimalBytes(*bytes.borrow())
}

pub(crate) fn duration(seconds: impl Borrow<f64>) -> String {
    let seconds = *seconds.borrow();
    match seconds.round() as u64 {
        0..60 => format!("{seconds:.1} s"),
        whole @ 60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

/// A share of one, as a percentage. A small share keeps two digits, since rare positives are the usual case.
pub(crate) fn percent(share: impl Borrow<f64>) -> String {
    match 100.0 * share.borrow() {
        small if 0.0 < small && small < 0.95 => format!(
            "{small:.*}%",
            (1.0 - small.log10().floor()).min(6.0) as usize
        ),
        percent => format!("{percent:.1}%"),
    }
}

/// Four significant digits, or the whole integer part, with an exponent at the extremes.
pub(super) fn number(value: impl Borrow<f64>) -> String {
    let value = *value.borrow();
    let text = match value.abs() {
        0.0 => "0".into(),
        f64::INFINITY => "∞".into(),
        size @ 1e-4..1e7 => format!("{value:.*}", (3.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    };
    text.replace('-', "−")
}

/// An odds ratio, with enough digits to tell it from one: a unit of income, say, changes the odds very little.
pub(super) fn ratio(ratio: f64) -> String {
    match (ratio - 1.0).abs() {
        small @ 1e-9..0.01 => format!("{ratio:.*}", (1.0 - small.log10().floor()) as usize),
        _ => number(ratio),
    }
}

/// Text from the user's data, cut short, with the characters that hide or reorder their neighbours spelt out.
pub(super) fn name(text: &str) -> String {
    match text.char_indices().nth(LONGEST_NAME) {
        Some((cut, _)) => escape(&text[..cut]) + "…",
        None => escape(text),
    }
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
}
