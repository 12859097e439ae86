//! Months and quarters in spellings that are also used for codes and for the names of columns:
//! `Jan-10`, `2024Q1`, `Q1 2024` and Stata's `2024m1`.

use std::ops::RangeInclusive;

use jiff::civil::Date;

use super::date::{Caveat, full_year, month_number};
use super::number::is_digits;

/// Other numbers before a letter are more likely part of a code.
const YEARS: RangeInclusive<i16> = 1900..=2100;
/// The bytes in a period: from `JAN10` to `2024-Q1`.
const LENGTHS: RangeInclusive<usize> = 5..=7;

/// The period's first day.
pub(super) fn parse(text: &str) -> Option<(Date, Caveat)> {
    if !LENGTHS.contains(&text.len()) || !text.is_ascii() {
        return None;
    }
    if let Some(date) = year_first(text).or_else(|| quarter_first(text)) {
        return Some((date, Caveat::Period));
    }
    let (name, rest) = text.split_at(3);
    let digits = rest.strip_prefix('-').unwrap_or(rest);
    if digits.len() != 2 || !is_digits(digits) {
        return None;
    }
    let number = digits.parse().ok()?;
    let date = Date::new(full_year(number), month_number(name)?, 1).ok()?;
    Some((date, Caveat::YearOrDay(number)))
}

fn year_first(text: &str) -> Option<Date> {
    let (year, rest) = text.split_at(4);
    let month = match rest.strip_prefix(['m', 'M']) {
        Some(month) if is_digits(month) => month.parse().ok()?,
        _ => first_month(rest.trim_start_matches(['-', ' ', '/']))?,
    };
    first_day(year, month)
}

fn quarter_first(text: &str) -> Option<Date> {
    let (quarter, rest) = text.split_at(2);
    let month = first_month(quarter)?;
    first_day(rest.trim_start_matches(['-', ' ', '/']), month)
}

/// The month that a quarter such as `Q2` starts with.
fn first_month(quarter: &str) -> Option<i8> {
    match quarter.strip_prefix(['q', 'Q'])? {
        "1" => Some(1),
        "2" => Some(4),
        "3" => Some(7),
        "4" => Some(10),
        _ => None,
    }
}

fn first_day(year: &str, month: i8) -> Option<Date> {
    let year = year.parse().ok().filter(|year| YEARS.contains(year))?;
    Date::new(year, month, 1).ok()
}
