//! Dates as exports write them, with or without a time of day, as days since 1970 began.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::Candidates;
use super::number::is_digits;
use crate::data::options::DateOrder;

const EPOCH: Date = Date::constant(1970, 1, 1);
const DAY_SECONDS: f64 = 86_400.0;
/// The bytes in a date: from `1/2/24` to a month's full name with nanoseconds and an offset.
const LENGTHS: RangeInclusive<usize> = 6..=48;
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

/// A run of digits or of letters in a date.
#[derive(Clone, Copy)]
enum Part {
    /// Four digits.
    Year(i16),
    /// One or two digits.
    Short(i8),
    /// A month's name, or at least three letters of it.
    Month(i8),
}

/// The value under each [`DateOrder`]. Most spellings give the same under both.
pub(in crate::data) fn candidates(text: &str) -> Candidates {
    if !LENGTHS.contains(&text.len()) {
        return Candidates::NONE;
    }
    let Some((date_text, seconds)) = split_time(text) else {
        return Candidates::NONE;
    };
    let Some(parts) = split_parts(date_text) else {
        return Candidates::NONE;
    };
    let days = |order| {
        let date = calendar_date(date_text, &parts, order)?;
        let midnight = date.duration_since(EPOCH).as_secs_f64();
        Some((midnight + seconds) / DAY_SECONDS)
    };
    Candidates {
        primary: days(DateOrder::DayFirst),
        alternative: days(DateOrder::MonthFirst),
    }
}

/// ISO 8601, with the time of day unless it is midnight.
pub(in crate::data) fn show(days: f64) -> String {
    let seconds = (days * DAY_SECONDS).round() as i64;
    match after_epoch(SignedDuration::from_secs(seconds)) {
        Some(moment) if moment == DateTime::from(moment.date()) => moment.date().to_string(),
        Some(moment) => moment.to_string(),
        None => format!("day {days}"),
    }
}

pub(in crate::data) fn after_epoch(elapsed: SignedDuration) -> Option<DateTime> {
    DateTime::from(EPOCH).checked_add(elapsed).ok()
}

/// The date that the `parts` of `text` spell. `order` counts only where the spelling leaves it
/// open.
fn calendar_date(text: &str, parts: &[Part], order: DateOrder) -> Option<Date> {
    use Part::{Month, Short, Year};
    let date = match *parts {
        [Year(year), Short(month) | Month(month), Short(day)] => Date::new(year, month, day),
        [Short(day), Month(month), last] | [Month(month), Short(day), last] => {
            Date::new(final_year(text, last)?, month, day)
        }
        [Month(month), Year(year)] => Date::new(year, month, 1),
        [Year(year), Short(month)]
            if text.len() == "2024-01".len() && text.contains(['-', '/']) =>
        {
            Date::new(year, month, 1)
        }
        // Dots always have the day first, and a short text such as 1.2.10 is a version.
        [Short(day), Short(month), last]
            if text.contains('.') && text.len() >= "31.01.24".len() =>
        {
            Date::new(final_year(text, last)?, month, day)
        }
        [Short(first), Short(second), last] if text.contains(['/', '-']) => {
            let year = final_year(text, last)?;
            match order {
                DateOrder::DayFirst => Date::new(year, second, first),
                DateOrder::MonthFirst => Date::new(year, first, second),
            }
        }
        _ => return None,
    };
    date.ok()
}

/// The `last` part of `text` as a year. Two-digit years are those of POSIX: 1969 to 2068.
fn final_year(text: &str, last: Part) -> Option<i16> {
    let ends_in_two_digits = text.bytes().rev().take(2).all(|byte| byte.is_ascii_digit());
    match last {
        Part::Year(year) => Some(year),
        Part::Short(year) if ends_in_two_digits => {
            let century = if year < 69 { 2000 } else { 1900 };
            Some(century + i16::from(year))
        }
        Part::Short(_) | Part::Month(_) => None,
    }
}

/// `None` if some part belongs in no date.
fn split_parts(text: &str) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    for word in text.split(['-', '/', '.', ',', ' ', '年', '月', '日']) {
        // 31JAN2024 has three parts in one word.
        for run in word
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
        {
            parts.push(parse_part(str::from_utf8(run).ok()?)?);
        }
    }
    Some(parts)
}

fn parse_part(run: &str) -> Option<Part> {
    match (is_digits(run), run.len()) {
        (true, 4) => run.parse().ok().map(Part::Year),
        (true, 1 | 2) => run.parse().ok().map(Part::Short),
        (false, 3..) => {
            let starts_with_run = |month: &&str| {
                month
                    .get(..run.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(run))
            };
            let index = MONTHS.iter().position(starts_with_run)?;
            Some(Part::Month(index as i8 + 1))
        }
        _ => None,
    }
}

/// The date, and the seconds from its midnight in UTC.
fn split_time(text: &str) -> Option<(&str, f64)> {
    let Some(colon) = text.find(':') else {
        return Some((text, 0.0));
    };
    let gap = match text[..colon].rfind(['T', ' ']) {
        Some(gap) if is_digits(&text[gap + 1..colon]) => gap,
        // SAS writes 31JAN2024:10:30:00.
        _ => colon,
    };
    Some((&text[..gap], seconds_after_midnight(&text[gap + 1..])?))
}

/// Reads `10:30`, `10:30:15.5 PM` or `10:30:15+01:00`. An offset can make the result negative.
fn seconds_after_midnight(time: &str) -> Option<f64> {
    let clock_end = time
        .find(|c| !matches!(c, '0'..='9' | ':' | '.'))
        .unwrap_or(time.len());
    let (clock, suffix) = time.split_at(clock_end);
    let mut fields = clock.splitn(3, ':');
    let mut hour = parse_below(24, fields.next()?)?;
    let mut minute = parse_below(60, fields.next()?)?;
    let second: f64 = fields.next().unwrap_or("0").parse().ok()?;
    // A leap second is number 60.
    if second >= 61.0 {
        return None;
    }
    match suffix.trim() {
        "" | "Z" | "UTC" | "GMT" => {}
        "AM" | "am" if hour <= 12 => hour %= 12,
        "PM" | "pm" if hour <= 12 => hour = hour % 12 + 12,
        offset => minute -= offset_minutes(offset)?,
    }
    Some(f64::from((hour * 60 + minute) * 60) + second)
}

/// Reads `+01`, `+0100` or `+01:00`.
fn offset_minutes(text: &str) -> Option<i32> {
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let (hours, rest) = text.strip_prefix(['+', '-'])?.split_at_checked(2)?;
    let hours = parse_below(24, hours)?;
    let minutes = match rest {
        "" => 0,
        _ => parse_below(60, rest.strip_prefix(':').unwrap_or(rest))?,
    };
    Some(sign * (hours * 60 + minutes))
}

fn parse_below(limit: i32, digits: &str) -> Option<i32> {
    digits
        .parse()
        .ok()
        .filter(|value| (0..limit).contains(value))
}
