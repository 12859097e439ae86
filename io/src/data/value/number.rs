//! Numbers as exports write them: `-1.5e3`, `1 234,5`, `$1,200`, `(35)`, `35-`, `12%`.

use crate::data::options::DecimalMark;

const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '￥', '₹'];
const GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// The value under each [`DecimalMark`], in the order of its variants.
pub(in crate::data) fn parse_both(text: &str) -> [Option<f64>; 2] {
    let point = parse(text, DecimalMark::Point);
    [
        point,
        if text.contains(['.', ',']) {
            parse(text, DecimalMark::Comma)
        } else {
            point
        },
    ]
}

/// Never NaN, but possibly infinite. A percentage keeps its number: `12%` is 12.
pub(in crate::data) fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    if (mark == DecimalMark::Point || !text.contains('.'))
        && let Ok(value) = text.parse::<f64>()
    {
        return (!value.is_nan()).then_some(value);
    }
    if text.contains(|c| WIDE_ASCII.contains(&c)) {
        return parse(&text.chars().map(narrowed).collect::<String>(), mark);
    }
    let (sign, digits) = split_sign(undecorated(text));
    unsigned(undecorated(digits), mark).map(|value| sign * value)
}

const WIDE_ASCII: std::ops::RangeInclusive<char> = '！'..='～';

fn narrowed(c: char) -> char {
    if WIDE_ASCII.contains(&c) {
        char::from((u32::from(c) - 0xfee0) as u8)
    } else {
        c
    }
}

fn undecorated(text: &str) -> &str {
    let bare = text
        .strip_prefix(CURRENCIES)
        .or_else(|| text.strip_suffix(CURRENCIES));
    bare.or_else(|| text.strip_suffix('%'))
        .map_or(text, str::trim)
}

fn split_sign(text: &str) -> (f64, &str) {
    let bracketed = || text.strip_prefix('(')?.strip_suffix(')');
    match text
        .strip_prefix(['-', '−'])
        .or_else(|| text.strip_suffix('-'))
        .or_else(bracketed)
    {
        Some(digits) => (-1.0, digits),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn unsigned(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    if !text.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let is_mark = |c| c == thousands || GROUP_MARKS.contains(&c);
    let well_formed = if whole.contains(is_mark) {
        is_grouped(whole.split(is_mark))
    } else {
        is_digits(whole)
    };
    if !well_formed {
        return None;
    }
    let mut plain: String = whole.split(is_mark).collect();
    plain.extend([".", fraction]);
    plain.parse().ok()
}

/// One to three digits with no leading zero, then threes.
fn is_grouped<'a>(mut groups: impl Iterator<Item = &'a str>) -> bool {
    groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first)
    }) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Whether `text` holds nothing but ASCII digits.
pub(in crate::data) fn is_digits(text: &str) -> bool {
    text.bytes().all(|b| b.is_ascii_digit())
}
