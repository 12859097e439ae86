//! Dates as exports write them, with or without a time of day, as days since 1970 began.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::clock::{self, TimeOfDay};
use super::number::{has_digit, is_digits};
use super::{Candidates, period};
use crate::data::options::DateOrder;

pub(in crate::data) const EPOCH: Date = Date::constant(1970, 1, 1);
const DAY_SECONDS: f64 = 86_400.0;
/// The bytes in a date: from `JAN24` to JavaScript's, which spells out its zone.
const LENGTHS: RangeInclusive<usize> = 5..=80;
/// No date with a day in it is shorter than `1/2/24`.
const MIN_DAY_BYTES: usize = 6;
/// What may stand between the parts of a date.
const PUNCTUATION: [char; 8] = ['-', '/', '.', ',', ' ', '年', '月', '日'];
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

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// A text that has been read as a date.
pub(in crate::data) struct ParsedDate {
    /// The value under each [`DateOrder`]. Most spellings give the same under both.
    pub(in crate::data) candidates: Candidates,
    pub(in crate::data) caveat: Option<Caveat>,
}

/// Why a text may not be the date that it was read as.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::data) enum Caveat {
    /// It is like `2024Q1`, and could be a code.
    Period,
    /// It is like `Jan-10`. This number was taken for the year, and could be a day.
    YearOrDay(i8),
    /// Its time is in a zone whose offset is not known.
    UnknownZone,
}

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

/// The value under each [`DateOrder`].
pub(in crate::data) fn candidates(text: &str) -> Candidates {
    parse(text).map_or(Candidates::NONE, |date| date.candidates)
}

/// Whether `text` is a date, and could be neither a code nor the name of a column.
pub(in crate::data) fn is_evident(text: &str) -> bool {
    parse(text).is_some_and(|date| matches!(date.caveat, None | Some(Caveat::UnknownZone)))
}

pub(in crate::data) fn parse(text: &str) -> Option<ParsedDate> {
    if !LENGTHS.contains(&text.len()) || !has_digit(text) {
        return None;
    }
    if let Some((date, caveat)) = period::parse(text) {
        return Some(ParsedDate {
            caveat: Some(caveat),
            ..ParsedDate::new(Some(date), Some(date), TimeOfDay::default())?
        });
    }
    if let Some((date, time)) = parse_basic(text) {
        return ParsedDate::new(Some(date), Some(date), time);
    }
    if text.len() < MIN_DAY_BYTES {
        return None;
    }
    let (date_text, time_text) = split_time(without_weekday(text));
    let mut parts = split_parts(date_text)?;
    let time = match (time_text, parts.as_slice()) {
        (None, _) => TimeOfDay::default(),
        // C and Java put the year last: Jan 31 10:30:00 UTC 2024.
        (Some(time_text), [Part::Month(_), Part::Short(_)]) => {
            let (time_text, year) = time_text.rsplit_once(' ')?;
            parts.push(parse_part(year).filter(|part| matches!(part, Part::Year(_)))?);
            clock::parse(time_text)?
        }
        (Some(time_text), _) => clock::parse(without_remark(time_text))?,
    };
    let day_first = calendar_date(date_text, &parts, DateOrder::DayFirst);
    let month_first = match parts.as_slice() {
        [Part::Short(_), Part::Short(_), _] => {
            calendar_date(date_text, &parts, DateOrder::MonthFirst)
        }
        _ => day_first,
    };
    ParsedDate::new(day_first, month_first, time)
}

impl ParsedDate {
    /// From the date under each [`DateOrder`]. `None` if there is none under either.
    fn new(day_first: Option<Date>, month_first: Option<Date>, time: TimeOfDay) -> Option<Self> {
        let days = |date: Date| {
            let midnight = date.duration_since(EPOCH).as_secs_f64();
            (midnight + time.seconds) / DAY_SECONDS
        };
        let candidates = Candidates {
            primary: day_first.map(days),
            alternative: month_first.map(days),
        };
        candidates.any().is_some().then_some(Self {
            candidates,
            caveat: time.has_unknown_zone.then_some(Caveat::UnknownZone),
        })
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
        [Month(month), Year(year)] | [Year(year), Month(month)] => Date::new(year, month, 1),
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

/// The `last` part of `text` as a year.
fn final_year(text: &str, last: Part) -> Option<i16> {
    let ends_in_two_digits = text.bytes().rev().take(2).all(|byte| byte.is_ascii_digit());
    match last {
        Part::Year(year) => Some(year),
        Part::Short(year) if ends_in_two_digits => Some(full_year(year)),
        Part::Short(_) | Part::Month(_) => None,
    }
}

/// Two-digit years are those of POSIX: 1969 to 2068.
pub(super) fn full_year(short: i8) -> i16 {
    let century = if short < 69 { 2000 } else { 1900 };
    century + i16::from(short)
}

/// `None` if some part belongs in no date.
fn split_parts(text: &str) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    let mut rest = text.trim_start_matches(PUNCTUATION);
    // 31JAN2024 has three parts in one word.
    while let Some(first) = rest.bytes().next() {
        let is_alike = |byte: &u8| {
            byte.is_ascii_alphanumeric() && byte.is_ascii_digit() == first.is_ascii_digit()
        };
        let (run, after) = rest.split_at(rest.bytes().take_while(is_alike).count());
        parts.push(parse_part(run)?);
        rest = after.trim_start_matches(PUNCTUATION);
    }
    Some(parts)
}

fn parse_part(run: &str) -> Option<Part> {
    match (is_digits(run), run.len()) {
        (true, 4) => run.parse().ok().map(Part::Year),
        (true, 1 | 2) => run.parse().ok().map(Part::Short),
        (false, _) => month_number(run).map(Part::Month),
        _ => None,
    }
}

/// From 1, for a month's name or at least three letters of it.
pub(super) fn month_number(name: &str) -> Option<i8> {
    let index = MONTHS.iter().position(|month| abbreviates(name, month))?;
    Some(index as i8 + 1)
}

/// `name` is in lower case.
fn abbreviates(short: &str, name: &str) -> bool {
    let mut letters = short.bytes().zip(name.bytes());
    (3..=name.len()).contains(&short.len()) && letters.all(|(a, b)| a.to_ascii_lowercase() == b)
}

fn without_weekday(text: &str) -> &str {
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    let (word, rest) = text.split_at(letters);
    if letters > 0 && WEEKDAYS.iter().any(|day| abbreviates(word, day)) {
        rest.trim_start_matches([',', ' '])
    } else {
        text
    }
}

/// Mail and JavaScript may name the zone in brackets, after its offset.
fn without_remark(time: &str) -> &str {
    let remarked = time
        .strip_suffix(')')
        .and_then(|rest| rest.split_once(" ("));
    remarked.map_or(time, |(time, _)| time)
}

/// Reads ISO 8601's basic form, `20240131T103000Z`. Without its time it is a number.
fn parse_basic(text: &str) -> Option<(Date, TimeOfDay)> {
    let (digits, rest) = text.split_at_checked("20240131".len())?;
    let time = rest.strip_prefix('T').filter(|_| is_digits(digits))?;
    let year = digits[..4].parse().ok()?;
    let month = digits[4..6].parse().ok()?;
    let day = digits[6..].parse().ok()?;
    let time = clock::parse_basic(time).or_else(|| clock::parse(time))?;
    Some((Date::new(year, month, day).ok()?, time))
}

/// The date, and the time if one follows it.
///
/// Most put a blank or a `T` between the two. SAS writes `31JAN2024:10:30:00`, and DB2
/// `2024-01-31-10.30.00`.
fn split_time(text: &str) -> (&str, Option<&str>) {
    let bytes = text.as_bytes();
    let mut dashes = 0;
    for gap in 1..bytes.len() {
        let may_part = match bytes[gap] {
            b' ' => true,
            // The first two dashes are the date's own, as in 31-JAN-24:10:30:00.
            b'-' => {
                dashes += 1;
                dashes > 2
            }
            b'T' | b':' => bytes[gap - 1].is_ascii_digit(),
            _ => false,
        };
        if may_part && starts_with_clock(&bytes[gap + 1..]) {
            return (&text[..gap], Some(&text[gap + 1..]));
        }
    }
    (text, None)
}

/// Whether `bytes` start like `10:30` or `10.30.00`.
fn starts_with_clock(bytes: &[u8]) -> bool {
    let digits = bytes.iter().take_while(|byte| byte.is_ascii_digit());
    let (hour, rest) = bytes.split_at(digits.count());
    let has_minutes = matches!(rest, [b':', ..] | [b'.', _, _, b'.', b'0'..=b'9', ..]);
    matches!(hour.len(), 1 | 2) && has_minutes
}
