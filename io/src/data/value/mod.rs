//! What one cell means: a gap, a number, a date or a category.

mod clock;
mod compact;
pub(super) mod date;
mod decimal;
mod gaps;
pub(super) mod lookalike;
pub(super) mod number;
mod period;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use unicode_normalization::{UnicodeNormalization, is_nfkc};

pub(super) use compact::CompactCell;
pub(super) use decimal::{Decimal, Spelling};
pub(super) use gaps::{ColumnGaps, GapWords};

use super::limits::MAX_MAGNITUDE;
use super::options::{DateOrder, DecimalMark, ReadOptions};
use super::problem::DataProblem;
use super::quote::quoted;

/// Missing in any column.
const GAPS: [&str; 10] = [
    "", "NA", "N/A", "NULL", "?", "NaN", "NaT", "#N/A", "<NA>", "\\N",
];

/// Missing among numbers and dates, but a category like any other among text.
const PLACEHOLDERS: [&str; 5] = ["None", "nil", ".", "-", "--"];

/// What MySQL and PostgreSQL write for no date in particular. Among numbers, infinity is still read
/// as a number, and refused.
const NON_DATES: [&str; 6] = [
    "0000-00-00",
    "0000-00-00 00:00:00",
    "0000-00-00 00:00:00.000",
    "0000-00-00 00:00:00.000000",
    "infinity",
    "-infinity",
];

/// Text stays text until the whole column has been seen, or a model says what it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Cell<'a> {
    Missing,
    Number(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    /// The cell that tables do not store.
    pub(super) const ZERO: Self = Self::Number(0.0);

    // Unless this and `or_gap` are inlined, each cell goes through memory, and text is read a third slower.
    #[inline(always)]
    pub(super) fn from_text(text: &'a str) -> Self {
        // No word for a gap ends in a digit, which spares numbers the search.
        let ends_in_digit = text.as_bytes().last().is_some_and(u8::is_ascii_digit);
        match text {
            "0" => Self::ZERO,
            "1" => Self::Number(1.0),
            _ if is_zero_with_decimals(text) => Self::ZERO,
            _ if !ends_in_digit && is_among(&GAPS, text) => Self::Missing,
            _ => Self::Text(text),
        }
    }

    /// This cell, or a gap if it is one of the user's own words for one.
    #[inline(always)]
    pub(super) fn or_gap(self, gaps: &GapWords) -> Self {
        if gaps.matches(self) {
            Self::Missing
        } else {
            self
        }
    }

    pub(super) fn from_number(value: f64) -> Self {
        if value.is_nan() {
            Self::Missing
        } else {
            Self::Number(value)
        }
    }

    /// Whether this is a gap when it stands among numbers or dates.
    pub(super) fn is_gap(self) -> bool {
        match self {
            Self::Missing => true,
            Self::Number(_) => false,
            Self::Text(text) => is_among(&PLACEHOLDERS, text) || NON_DATES.contains(&text),
        }
    }

    pub(super) fn text(self) -> Cow<'a, str> {
        match self {
            Self::Missing => "".into(),
            Self::Number(value) if value.abs() > MAX_MAGNITUDE => format!("{value:e}").into(),
            Self::Number(value) => value.to_string().into(),
            Self::Text(text) => text.into(),
        }
    }

    /// The category, spelled alike whichever program wrote it: pandas turns 12 into 12.0, Excel
    /// turns true into TRUE, and Unicode has several ways to write é or Ａ.
    pub(super) fn category(self) -> Option<Cow<'a, str>> {
        let text = match self {
            Self::Missing => return None,
            Self::Number(_) => return Some(self.text()),
            Self::Text(text) => text,
        };
        if !text.is_ascii() && !is_nfkc(text) {
            return Some(text.nfkc().collect());
        }
        if let Some(whole) = text.strip_suffix(".0")
            && whole.parse::<i64>().is_ok()
        {
            return Some(whole.into());
        }
        for word in ["true", "false"] {
            if word.eq_ignore_ascii_case(text) {
                return Some(word.into());
            }
        }
        Some(text.into())
    }
}

/// Whether `text` is one of the `words`, in any letter case.
pub(super) fn is_among(words: &[&str], text: &str) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether `text` is like `0.0` or NumPy's `0.000000e+00`.
fn is_zero_with_decimals(text: &str) -> bool {
    match text.strip_prefix("0.0") {
        Some(rest) => rest.bytes().all(|byte| b"0e+".contains(&byte)),
        None => false,
    }
}

/// What a text means under each of the two ways to write a number, or a date.
#[derive(Clone, Copy)]
pub(super) struct Candidates {
    /// With a decimal point, or with the day first.
    pub(super) primary: Option<f64>,
    /// With a decimal comma, or with the month first.
    pub(super) alternative: Option<f64>,
}

impl Candidates {
    const NONE: Self = Self {
        primary: None,
        alternative: None,
    };

    /// The primary value, or else the alternative.
    pub(super) fn any(self) -> Option<f64> {
        self.primary.or(self.alternative)
    }

    /// Whether the text has two different meanings.
    pub(super) fn disagree(self) -> bool {
        self.primary.is_some() && self.alternative.is_some() && self.primary != self.alternative
    }
}

/// What is known of how a column writes numbers and dates.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(super) struct Notation {
    pub(super) decimal: Option<DecimalMark>,
    pub(super) date_order: Option<DateOrder>,
}

impl Notation {
    pub(super) const POINT: Self = Self {
        decimal: Some(DecimalMark::Point),
        date_order: None,
    };

    pub(super) fn stated(options: &ReadOptions) -> Self {
        Self {
            decimal: options.decimal,
            date_order: options.date_order,
        }
    }

    /// This notation, with whatever it leaves open taken from `other`.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            decimal: self.decimal.or(other.decimal),
            date_order: self.date_order.or(other.date_order),
        }
    }

    /// With no mark known, 1.234 is taken as it nearly always is meant, and 1,234 is refused.
    fn number(self, text: &str) -> Result<Option<f64>, DataProblem> {
        if let Some(mark) = self.decimal {
            return Ok(number::parse(text, mark));
        }
        let candidates = number::candidates(text);
        if candidates.disagree() && text.contains(',') {
            return Err(DataProblem::AmbiguousNumber(quoted(text)));
        }
        Ok(candidates.any())
    }

    fn date(self, text: &str) -> Result<Option<f64>, DataProblem> {
        let candidates = date::candidates(text);
        match self.date_order {
            Some(DateOrder::DayFirst) => Ok(candidates.primary),
            Some(DateOrder::MonthFirst) => Ok(candidates.alternative),
            None if candidates.disagree() => Err(DataProblem::AmbiguousDate(quoted(text))),
            None => Ok(candidates.any()),
        }
    }
}

/// What the values of a numeric column stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Unit {
    #[default]
    Number,
    /// Days since 1970 began, in UTC.
    Date,
}

impl Unit {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Date => "date",
        }
    }

    pub(super) fn show(self, value: f64) -> String {
        match self {
            Self::Number if value != 0.0 && !(1e-6..1e16).contains(&value.abs()) => {
                format!("{value:e}")
            }
            Self::Number => value.to_string(),
            Self::Date => date::show(value),
        }
    }
}

/// How the cells of a numeric column become values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Reading {
    pub(super) unit: Unit,
    #[serde(flatten)]
    pub(super) notation: Notation,
    pub(super) text_is_missing: bool,
}

impl Reading {
    /// The same reading for a file whose own notation may differ.
    pub(super) fn preferring(self, notation: Notation) -> Self {
        Self {
            notation: notation.or(self.notation),
            ..self
        }
    }

    /// `None` for a gap.
    pub(super) fn value(self, cell: Cell<'_>) -> Result<Option<f64>, DataProblem> {
        let value = match (cell, self.unit) {
            (Cell::Number(value), Unit::Number) => Some(value),
            (Cell::Text(text), Unit::Number) => self.notation.number(text)?,
            (Cell::Text(text), Unit::Date) => self.notation.date(text)?,
            (Cell::Missing | Cell::Number(_), _) => None,
        };
        match value {
            Some(value) if value.is_infinite() => Err(DataProblem::Infinite(quoted(&cell.text()))),
            Some(value) if value.abs() > MAX_MAGNITUDE => {
                Err(DataProblem::LargeValue(quoted(&cell.text())))
            }
            None if !self.text_is_missing && !cell.is_gap() => Err(DataProblem::Unparsable {
                value: quoted(&cell.text()),
                unit: self.unit.noun(),
            }),
            value => Ok(value),
        }
    }
}
