//! Dates as exports write them, with or without a time of day, as days since 1970 began.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::number::is_digits;

const EPOCH: Date = Date::constant(1970, 1, 1);
const DAY_SECONDS: f64 = 86_400.0;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy)]
enum Part {
    /// Four digits.
    Year(i16),
    /// One or two digits.
    Short(i8),
    Month(i8),
}

/// The value under each `DateOrder`, in the order of its variants. Most spellings give the same under both.
pub(in crate::data) fn parse_both(text: &str) -> [Option<f64>; 2] {
    let parsed = (6..=48)
        .contains(&text.len())
        .then(|| split_time(text))
        .flatten();
    let Some((date, seconds)) = parsed else {
        return [None; 2];
    };
    let days = |(year, month, day)| {
        let midnight = Date::new(year, month, day)
            .ok()?
            .duration_since(EPOCH)
            .as_secs_f64();
        Some((midnight + seconds) / DAY_SECONDS)
    };
    calendar_dates(date).map_or([None; 2], |dates| dates.map(days))
}

/// ISO 8601, with the time of day unless it is midnight.
pub(in crate::data) fn show(days: f64) -> String {
    match after_epoch(SignedDuration::from_secs(
        (days * DAY_SECONDS).round() as i64
    )) {
        Some(moment) if moment == DateTime::from(moment.date()) => moment.date().to_string(),
        Some(moment) => moment.to_string(),
        None => format!("day {days}"),
    }
}

pub(in crate::data) fn after_epoch(elapsed: SignedDuration) -> Option<DateTime> {
    DateTime::from(EPOCH).checked_add(elapsed).ok()
}

/// Year, month and day under each order.
fn calendar_dates(text: &str) -> Option<[(i16, i8, i8); 2]> {
    use Part::{Month, Short, Year};
    // Two-digit years are those of POSIX: 1969 to 2068.
    let year = |part| match part {
        Year(year) => Some(year),
        Short(year) if text.bytes().rev().take(2).all(|b| b.is_ascii_digit()) => {
            Some(i16::from(year) + if year < 69 { 2000 } else { 1900 })
        }
        Short(_) | Month(_) => None,
    };
    let date = match *parts(text)? {
        [Year(y), Short(m) | Month(m), Short(d)] => (y, m, d),
        [Short(d), Month(m), y] | [Month(m), Short(d), y] => (year(y)?, m, d),
        [Month(m), Year(y)] => (y, m, 1),
        [Year(y), Short(m)] if text.len() == 7 && text.contains(['-', '/']) => (y, m, 1),
        // Dots always have the day first, and 1.2.10 is a version.
        [Short(d), Short(m), y] if text.contains('.') && text.len() >= 8 => (year(y)?, m, d),
        [Short(a), Short(b), y] if text.contains(['/', '-']) => {
            return Some([(year(y)?, b, a), (year(y)?, a, b)]);
        }
        _ => return None,
    };
    Some([date; 2])
}

fn parts(text: &str) -> Option<Vec<Part>> {
    let words = text.split(['-', '/', '.', ',', ' ', '年', '月', '日']);
    let runs = words.flat_map(|word| {
        word.as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
    });
    runs.map(|run| {
        let run = str::from_utf8(run).ok()?;
        match (is_digits(run), run.len()) {
            (true, 4) => run.parse().ok().map(Part::Year),
            (true, 1 | 2) => run.parse().ok().map(Part::Short),
            (false, 3..) => {
                let named = |month: &str| {
                    month
                        .get(..run.len())
                        .is_some_and(|start| start.eq_ignore_ascii_case(run))
                };
                (1..)
                    .zip(MONTHS)
                    .find(|(_, month)| named(month))
                    .map(|(number, _)| Part::Month(number))
            }
            _ => None,
        }
    })
    .collect()
}

/// The date, and the seconds from its midnight in UTC.
fn split_time(text: &str) -> Option<(&str, f64)> {
    let Some((before, _)) = text.split_once(':') else {
        return Some((text, 0.0));
    };
    let (date, time) = match before.rfind(['T', ' ']) {
        Some(gap) if is_digits(&before[gap + 1..]) => (&text[..gap], &text[gap + 1..]),
        // SAS writes 31JAN2024:10:30:00.
        _ => (before, &text[before.len() + 1..]),
    };
    let (clock, suffix) = time.split_at(
        time.find(|c| !matches!(c, '0'..='9' | ':' | '.'))
            .unwrap_or(time.len()),
    );
    let mut fields = clock.splitn(3, ':');
    let hour = below(24, fields.next()?)?;
    let minute = below(60, fields.next()?)?;
    let second = fields.next().map_or(Some(0.0), |second| {
        second.parse().ok().filter(|&s: &f64| s < 61.0)
    })?;
    let (hour, offset) = match suffix.trim() {
        "" | "Z" | "UTC" | "GMT" => (hour, 0),
        "AM" | "am" if hour <= 12 => (hour % 12, 0),
        "PM" | "pm" if hour <= 12 => (hour % 12 + 12, 0),
        offset => (hour, offset_minutes(offset)?),
    };
    Some((date, f64::from((hour * 60 + minute - offset) * 60) + second))
}

/// `+01`, `+0100` or `+01:00`.
fn offset_minutes(text: &str) -> Option<i32> {
    let (hours, minutes) = text.strip_prefix(['+', '-'])?.split_at_checked(2)?;
    let minutes = if minutes.is_empty() {
        0
    } else {
        below(60, minutes.strip_prefix(':').unwrap_or(minutes))?
    };
    Some((below(24, hours)? * 60 + minutes) * if text.starts_with('-') { -1 } else { 1 })
}

fn below(limit: i32, digits: &str) -> Option<i32> {
    digits
        .parse()
        .ok()
        .filter(|value| (0..limit).contains(value))
}
