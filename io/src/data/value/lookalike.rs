//! Tells text that a person would take for a date, whether or not it can be read as one.

use super::date::month_number;

/// A run of digits or of letters, by what it could be in a date.
#[derive(Clone, Copy, PartialEq)]
enum Run {
    Year,
    /// From 1 to 12.
    Small,
    /// Any other number of one or two digits.
    Short,
    Month,
    /// As long as a month's name in some language.
    Word,
    /// The W of `2024-W05`.
    Week,
    Other,
}

impl Run {
    fn of(run: &str) -> Self {
        match run.parse::<u32>() {
            Ok(1900..=2100) => Self::Year,
            Ok(1..=12) if run.len() <= 2 => Self::Small,
            Ok(_) if run.len() <= 2 => Self::Short,
            Ok(_) => Self::Other,
            Err(_) if month_number(run).is_some() => Self::Month,
            Err(_) if run == "W" => Self::Week,
            Err(_) if (3..=10).contains(&run.chars().count()) => Self::Word,
            Err(_) => Self::Other,
        }
    }
}

pub(in crate::data) fn resembles_date(text: &str) -> bool {
    use Run::{Month, Short, Small, Week, Word, Year};
    let runs: Vec<_> = runs(text).take(8).map(Run::of).collect();
    // With dots between them, three short numbers are more likely a version.
    let is_punctuated = text.matches(['-', '/']).count() >= 2;
    match runs[..] {
        [Year, Small | Short, Small | Short, ..]
        | [Small | Short, Small | Short | Word, Year, ..]
        | [Small | Short, Month, ..]
        | [Month, Small | Short, ..]
        | [Year, Week, Small | Short, ..]
        | [Small, Year] => true,
        [Small, Small | Short, Small | Short, ..]
        | [Short, Small, Small | Short, ..]
        | [Small | Short, Word, Small | Short, ..] => is_punctuated,
        [Year, ..] if text.contains(['年', '년']) => true,
        _ => runs.contains(&Month) && runs.contains(&Year),
    }
}

/// The runs of digits and of letters in `text`.
fn runs(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let is_numeric = text.chars().next()?.is_numeric();
        let ends_run = |c: char| !c.is_alphanumeric() || c.is_numeric() != is_numeric;
        let (run, rest) = text.split_at(text.find(ends_run).unwrap_or(text.len()));
        text = rest;
        Some(run)
    })
}
