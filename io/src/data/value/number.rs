//! Numbers as exports write them: `-1.5e3`, `1 234,5`, `$1,200`, `(35)`, `35-`, `12%`.

use std::ops::RangeInclusive;

use super::Candidates;
use crate::data::options::DecimalMark;

const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '￥', '₹'];
/// What may group thousands under either decimal mark.
const GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];
/// The full-width forms of `!` to `~`, in the same order.
const FULL_WIDTH: RangeInclusive<char> = '！'..='～';

/// The value under each [`DecimalMark`].
pub(in crate::data) fn candidates(text: &str) -> Candidates {
    let point = parse(text, DecimalMark::Point);
    let comma = if text.contains(['.', ',']) {
        parse(text, DecimalMark::Comma)
    } else {
        point
    };
    Candidates {
        primary: point,
        alternative: comma,
    }
}

/// Never NaN, but possibly infinite. A percentage keeps its number: `12%` is 12.
pub(in crate::data) fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    let may_be_plain = mark == DecimalMark::Point || !text.contains('.');
    if may_be_plain && let Ok(value) = text.parse::<f64>() {
        return if value.is_nan() { None } else { Some(value) };
    }
    if text.contains(|c| FULL_WIDTH.contains(&c)) {
        let narrow: String = text.chars().map(to_half_width).collect();
        return parse(&narrow, mark);
    }
    // A currency may stand outside the sign or inside it: `$-5` and `-$5`.
    let (sign, digits) = split_sign(without_symbol(text));
    let magnitude = parse_unsigned(without_symbol(digits), mark)?;
    Some(sign * magnitude)
}

fn to_half_width(c: char) -> char {
    if !FULL_WIDTH.contains(&c) {
        return c;
    }
    let index = u32::from(c) - u32::from(*FULL_WIDTH.start());
    char::from(b'!' + index as u8)
}

/// Removes one currency symbol or per cent sign.
fn without_symbol(text: &str) -> &str {
    let stripped = text
        .strip_prefix(CURRENCIES)
        .or_else(|| text.strip_suffix(CURRENCIES))
        .or_else(|| text.strip_suffix('%'));
    match stripped {
        Some(stripped) => stripped.trim(),
        None => text,
    }
}

/// The sign as ±1, and the rest. Accountants write -35 as `35-` or `(35)`.
fn split_sign(text: &str) -> (f64, &str) {
    let negated = text
        .strip_prefix(['-', '−'])
        .or_else(|| text.strip_suffix('-'))
        .or_else(|| text.strip_prefix('(')?.strip_suffix(')'));
    match negated {
        Some(digits) => (-1.0, digits),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn parse_unsigned(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let is_group_mark = |c| c == thousands || GROUP_MARKS.contains(&c);
    let is_well_formed = if whole.contains(is_group_mark) {
        are_thousands(whole.split(is_group_mark))
    } else {
        is_digits(whole)
    };
    if !is_well_formed {
        return None;
    }
    let mut plain: String = whole.split(is_group_mark).collect();
    plain.push('.');
    plain.push_str(fraction);
    plain.parse().ok()
}

/// Whether the groups are one to three digits with no leading zero, and then three digits each.
fn are_thousands<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    let Some(first) = groups.next() else {
        return false;
    };
    let starts_well = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first);
    starts_well && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Whether `text` holds nothing but ASCII digits.
pub(in crate::data) fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` holds any ASCII digit.
pub(in crate::data) fn has_digit(text: &str) -> bool {
    text.bytes().any(|byte| byte.is_ascii_digit())
}
