//! The time of day that may follow a date, and its zone.

use super::is_among;
use super::number::is_digits;

/// The zones that are known by name, with their hours east of UTC. The American ones are those of
/// RFC 2822.
const ZONES: [(&str, i32); 24] = [
    ("Z", 0),
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("WET", 0),
    ("WEST", 1),
    ("BST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("MSK", 3),
    ("HKT", 8),
    ("SGT", 8),
    ("JST", 9),
    ("KST", 9),
    ("EDT", -4),
    ("EST", -5),
    ("CDT", -5),
    ("CST", -6),
    ("MDT", -6),
    ("MST", -7),
    ("PDT", -7),
    ("PST", -8),
];

#[derive(Clone, Copy, Default)]
pub(super) struct TimeOfDay {
    /// From the date's midnight in UTC. An offset can make this negative.
    pub(super) seconds: f64,
    /// Whether it names a zone whose offset is not known, and which was taken for UTC.
    pub(super) has_unknown_zone: bool,
}

/// Reads `10:30`, `10:30:15.5 PM`, `10.30.15.000000 AM +01:00` or `10:30:15 EST`.
pub(super) fn parse(time: &str) -> Option<TimeOfDay> {
    let is_in_clock = |byte: &u8| matches!(byte, b'0'..=b'9' | b':' | b'.' | b',');
    let (clock, suffix) = time.split_at(time.bytes().take_while(is_in_clock).count());
    let (hour, rest) = clock.split_once([':', '.'])?;
    let (minute, second) = rest.split_once([':', '.']).unwrap_or((rest, "0"));
    from_fields(hour, minute, second, suffix)
}

/// Reads ISO 8601's basic form: `1030`, `103015Z` or `103015.5+0100`.
pub(super) fn parse_basic(time: &str) -> Option<TimeOfDay> {
    let is_in_clock = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b',');
    let (clock, suffix) = time.split_at(time.bytes().take_while(is_in_clock).count());
    let (hour, rest) = clock.split_at_checked(2)?;
    match rest.split_at_checked(2)? {
        (minute, "") => from_fields(hour, minute, "0", suffix),
        (minute, second) => from_fields(hour, minute, second, suffix),
    }
}

fn from_fields(hour: &str, minute: &str, second: &str, suffix: &str) -> Option<TimeOfDay> {
    let (hour, zone) = in_24_hours(parse_below(24, hour)?, suffix.trim())?;
    let offset = offset_seconds(zone);
    if offset.is_none() && !is_zone_name(zone) {
        return None;
    }
    let minutes = hour * 60 + parse_below(60, minute)?;
    let whole_seconds = minutes * 60 - offset.unwrap_or(0);
    Some(TimeOfDay {
        seconds: f64::from(whole_seconds) + parse_seconds(second)?,
        has_unknown_zone: offset.is_none(),
    })
}

/// A fraction follows a point, a comma, or in SQL Server a colon.
fn parse_seconds(text: &str) -> Option<f64> {
    let seconds: f64 = match text.parse() {
        Ok(seconds) => seconds,
        Err(_) => text.replacen([',', ':'], ".", 1).parse().ok()?,
    };
    // A leap second is number 60.
    (seconds < 61.0).then_some(seconds)
}

/// The hour after any AM or PM at the start of `suffix`, and the rest of that.
fn in_24_hours(hour: i32, suffix: &str) -> Option<(i32, &str)> {
    let (word, rest) = suffix.split_once(' ').unwrap_or((suffix, ""));
    let noon = if is_among(&["AM", "a.m."], word) {
        0
    } else if is_among(&["PM", "p.m."], word) {
        12
    } else {
        return Some((hour, suffix));
    };
    (hour <= 12).then_some((hour % 12 + noon, rest.trim_start()))
}

/// Reads `+01`, `+0100`, `+01:00`, `CET`, JavaScript's `GMT+0100` or Go's `+0100 CET`.
fn offset_seconds(zone: &str) -> Option<i32> {
    if zone.is_empty() {
        return Some(0);
    }
    if let Some((_, hours)) = ZONES.iter().find(|(name, _)| *name == zone) {
        return Some(hours * 3600);
    }
    let signed = zone.trim_start_matches("GMT").trim_start_matches("UTC");
    let sign = if signed.starts_with('-') { -1 } else { 1 };
    let unsigned = signed.strip_prefix(['+', '-'])?;
    // Java puts a region in brackets after the offset.
    let digits = match unsigned.split_once([' ', '[']) {
        Some((digits, name)) if is_zone_name(name.trim_end_matches(']')) => digits,
        Some(_) => return None,
        None => unsigned,
    };
    let (hours, rest) = digits.split_at_checked(2)?;
    let rest = rest.strip_prefix(':').unwrap_or(rest);
    // PostgreSQL gives the offsets of local mean times to the second.
    let (minutes, seconds) = match rest {
        "" => ("0", "0"),
        _ => rest.split_once(':').unwrap_or((rest, "0")),
    };
    let minutes = parse_below(24, hours)? * 60 + parse_below(60, minutes)?;
    Some(sign * (minutes * 60 + parse_below(60, seconds)?))
}

/// Whether `text` is like `IST` or `Europe/Paris`.
fn is_zone_name(text: &str) -> bool {
    let is_in_region = |c: char| c.is_ascii_alphabetic() || matches!(c, '/' | '_' | '-');
    let is_region = text.contains('/') && text.chars().all(is_in_region);
    let is_abbreviation = (3..=5).contains(&text.len())
        && text.ends_with('T')
        && text.bytes().all(|byte| byte.is_ascii_uppercase());
    is_region || is_abbreviation || ZONES.iter().any(|(name, _)| *name == text)
}

fn parse_below(limit: i32, digits: &str) -> Option<i32> {
    let value = digits.parse().ok()?;
    (is_digits(digits) && value < limit).then_some(value)
}
