//! Warnings about columns that can be used, but perhaps not as the user means.

use std::collections::HashMap;

use super::fit::Analysis;
use super::plan::ColumnKind;
use super::stats::{NumberStats, ValueStats};
use crate::data::names::unnamed;
use crate::data::quote::{counted, listed, quoted};
use crate::data::table::{DateDoubt, TableShape};
use crate::data::value::Unit;
use crate::data::value::lookalike::resembles_date;
use crate::data::value::number::has_digit;
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Fewer rows than this say nothing about whether a column is an id.
const MIN_ROWS_FOR_ID: usize = 20;
/// Whole numbers from here on have 15 digits, as account and card numbers do and amounts do not.
const MIN_LONG_ID: f64 = 1e14;
/// More categories than this that all start with a digit are amounts with a unit, such as `3 kg`.
const MAX_NUMBERED_CATEGORIES: usize = 20;
/// A column with more categories than this is not searched for two spellings of one.
const MAX_COMPARED_CATEGORIES: usize = 1000;
/// The most warnings of one kind that are each about a single column.
const MAX_PER_KIND: usize = 8;

/// Something that can be amiss with a column. All columns that have it share one warning.
#[derive(Clone, Copy)]
enum Concern {
    NoFeatures,
    LooksLikeId,
    LeadingZeros,
    PartlyNumbers,
    AmbiguousDecimalMark,
    LooksLikeLabel,
    RowNames,
    MonthsOfYears,
    MonthsOrDays,
    UnknownZone,
    UnreadDates,
}

impl Concern {
    const ALL: [Self; 11] = [
        Self::NoFeatures,
        Self::LooksLikeId,
        Self::LeadingZeros,
        Self::PartlyNumbers,
        Self::AmbiguousDecimalMark,
        Self::LooksLikeLabel,
        Self::RowNames,
        Self::MonthsOfYears,
        Self::MonthsOrDays,
        Self::UnknownZone,
        Self::UnreadDates,
    ];

    /// The words that follow a list of the columns.
    fn diagnostic(self) -> Diagnostic {
        match self {
            Self::NoFeatures => Diagnostic::new("empty, constant or too rare, and so left out"),
            Self::LooksLikeId => Diagnostic::new(
                "looks like an id, which a model can only memorise",
            )
            .with_remedy(phrase!(
                "give it to {}, {} or {}",
                Parameter::Id,
                Parameter::Ignore,
                Parameter::Categorical
            )),
            Self::LeadingZeros => {
                Diagnostic::new("read as numbers, but leading zeros suggest codes")
                    .with_remedy(phrase!("if so, use {}", Parameter::Categorical))
            }
            Self::PartlyNumbers => Diagnostic::new(
                "read as categories, because not every value is a plain number or date",
            )
            .with_remedy(phrase!(
                "confirm with {}, or use {} to take the others as missing",
                Parameter::Categorical,
                Parameter::Numeric
            )),
            Self::AmbiguousDecimalMark => Diagnostic::new(
                "values such as 1.234 were read with a decimal point",
            )
            .with_remedy(phrase!(
                "if it groups thousands, use {}",
                Parameter::Decimal.set_to("comma")
            )),
            Self::LooksLikeLabel => Diagnostic::new("used as a feature").with_remedy(phrase!(
                "if it is the label, give it to {}",
                Parameter::Label
            )),
            Self::RowNames => Diagnostic::new(
                "used as a feature, but looks like an id: the row names of R or pandas",
            )
            .with_remedy(phrase!(
                "give it to {} or {}",
                Parameter::Ignore,
                Parameter::Id
            )),
            Self::MonthsOfYears => Diagnostic::new(
                "dates such as Jan-10 were read as a month and a year, January 2010",
            )
            .with_remedy(phrase!(
                "if they are a month and a day, add the year or use {}",
                Parameter::Categorical
            )),
            Self::MonthsOrDays => Diagnostic::new(
                "read as categories, because a date such as Jan-10 could end in a day or a year",
            )
            .with_remedy(phrase!(
                "use {} if it is the year, or confirm with {}",
                Parameter::Numeric,
                Parameter::Categorical
            )),
            Self::UnknownZone => Diagnostic::new(
                "dates name a time zone whose offset is not known, and were read as UTC",
            )
            .with_remedy("if the hours matter, export them with an offset such as +01:00"),
            Self::UnreadDates => Diagnostic::new(
                "read as categories, but the values look like dates in an unknown spelling",
            )
            .with_remedy(phrase!(
                "export them like 2024-01-31, or confirm with {}",
                Parameter::Categorical
            )),
        }
    }
}

impl Analysis<'_> {
    pub(in crate::data) fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        if self.table.origin.shape != TableShape::Sparse {
            for concern in Concern::ALL {
                warnings.extend(self.warning_of(concern));
            }
            let columns = 0..self.table.columns.len();
            let spellings = columns
                .clone()
                .filter_map(|column| self.two_spellings(column));
            warnings.extend(spellings.take(MAX_PER_KIND));
            let dropped_text = columns.filter_map(|column| self.text_taken_as_missing(column));
            warnings.extend(dropped_text.take(MAX_PER_KIND));
        }
        if self.encoding.width() == 0 && self.table.labels().is_none() {
            warnings.push(Diagnostic::new(
                "no column gives a feature, so this file adds nothing to a model",
            ));
        }
        warnings
    }

    fn warning_of(&self, concern: Concern) -> Option<Diagnostic> {
        let mut affected = Vec::new();
        for (column, name) in self.table.columns.iter().enumerate() {
            if self.has(concern, column) {
                affected.push(name);
            }
        }
        if affected.is_empty() {
            return None;
        }
        Some(
            concern
                .diagnostic()
                .prefixed(format!("{}: ", listed(affected))),
        )
    }

    fn has(&self, concern: Concern, column: usize) -> bool {
        let plan = &self.plans[column];
        let inferred = &self.table.types[column];
        let is_number = plan.kind == ColumnKind::Number;
        let is_date = plan.kind == ColumnKind::Date;
        let is_guessed_text = !plan.stated && plan.kind == ColumnKind::Category;
        let has_year_or_day =
            inferred.unit == Unit::Date && inferred.date_doubt == Some(DateDoubt::YearOrDay);
        match concern {
            Concern::NoFeatures => {
                let may_have_features =
                    !matches!(plan.kind, ColumnKind::Ignored | ColumnKind::Hashed);
                may_have_features && self.widths[column] == 0
            }
            Concern::LooksLikeId => {
                !plan.stated
                    && self.looks_like_id(column)
                    && !self.has(Concern::RowNames, column)
                    && !self.has(Concern::UnreadDates, column)
            }
            Concern::LeadingZeros => !plan.stated && is_number && inferred.has_leading_zeros,
            Concern::PartlyNumbers => {
                !plan.stated
                    && self.is_partly_numbers(column)
                    && !self.has(Concern::MonthsOrDays, column)
                    && !self.has(Concern::UnreadDates, column)
            }
            Concern::AmbiguousDecimalMark => is_number && inferred.is_ambiguous,
            Concern::LooksLikeLabel => !plan.stated && self.looks_like_label(column),
            Concern::RowNames => !plan.stated && self.holds_row_names(column),
            Concern::MonthsOfYears => !plan.stated && is_date && has_year_or_day,
            Concern::MonthsOrDays => is_guessed_text && has_year_or_day,
            Concern::UnknownZone => is_date && inferred.date_doubt == Some(DateDoubt::UnknownZone),
            Concern::UnreadDates => {
                is_guessed_text && !has_year_or_day && self.holds_unread_dates(column)
            }
        }
    }

    /// R and pandas write row names first, under an empty name. When pandas has read such a file,
    /// it writes a name of its own there.
    fn holds_row_names(&self, column: usize) -> bool {
        let name = &self.table.columns[column];
        let is_nameless = column == 0 && (*name == unnamed(0) || name == "Unnamed: 0");
        is_nameless && self.table.origin.shape == TableShape::Named && self.widths[column] > 0
    }

    /// Whether three categories in four resemble dates.
    fn holds_unread_dates(&self, column: usize) -> bool {
        let ValueStats::Categories { counts, .. } = &self.stats[column].values else {
            return false;
        };
        let mut others = counts.keys().filter(|value| !resembles_date(value));
        counts.len() > 1 && others.nth(counts.len() / 4).is_none()
    }

    fn looks_like_id(&self, column: usize) -> bool {
        let stats = &self.stats[column];
        let rows = self.table.rows();
        match (self.plans[column].kind, &stats.values) {
            (ColumnKind::Category, ValueStats::Categories { counts, .. }) => {
                // Nine values in ten are different.
                let filled = rows - stats.missing;
                10 * counts.len() >= 9 * filled.max(MIN_ROWS_FOR_ID)
            }
            (ColumnKind::Number, ValueStats::Numbers(numbers)) => {
                let has_sign_of_id = is_named_like_id(&self.table.columns[column])
                    || numbers.min >= MIN_LONG_ID
                    || (rows >= MIN_ROWS_FOR_ID && are_row_numbers(numbers, rows));
                numbers.whole && numbers.max - numbers.min > 1.0 && has_sign_of_id
            }
            _ => false,
        }
    }

    /// Whether a column of categories has a value for every four words, or amounts with units.
    fn is_partly_numbers(&self, column: usize) -> bool {
        let ValueStats::Categories { counts, .. } = &self.stats[column].values else {
            return false;
        };
        let inferred = &self.table.types[column];
        let is_amount = |value: &str| value.starts_with(char::is_numeric) && has_digit(value);
        let has_units =
            counts.len() > MAX_NUMBERED_CATEGORIES && counts.keys().all(|value| is_amount(value));
        inferred.readable >= inferred.words.div_ceil(4) || has_units
    }

    fn looks_like_label(&self, column: usize) -> bool {
        let name = &self.table.columns[column];
        let is_named_so = ["y", "label", "target"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(name));
        let has_two_values = match &self.stats[column].values {
            ValueStats::Numbers(numbers) => numbers.binary,
            ValueStats::Categories { counts, .. } => counts.len() == 2,
            ValueStats::Ignored => false,
        };
        is_named_so && has_two_values && self.table.origin.label_column.is_none()
    }

    /// Warns of two categories that differ only in letter case or a final full stop.
    fn two_spellings(&self, column: usize) -> Option<Diagnostic> {
        let ValueStats::Categories { counts, .. } = &self.stats[column].values else {
            return None;
        };
        if counts.len() > MAX_COMPARED_CATEGORIES {
            return None;
        }
        let mut values: Vec<_> = counts.keys().collect();
        values.sort_unstable();
        let mut seen = HashMap::new();
        for value in values {
            let normalised = value.trim_end_matches('.').to_lowercase();
            if let Some(earlier) = seen.insert(normalised, value) {
                let problem = format!(
                    "{}: {} and {} are different categories",
                    quoted(&self.table.columns[column]),
                    quoted(earlier),
                    quoted(value)
                );
                return Some(
                    Diagnostic::new(problem).with_remedy("spell them alike if they are one"),
                );
            }
        }
        None
    }

    fn text_taken_as_missing(&self, column: usize) -> Option<Diagnostic> {
        let reading = self.plans[column].reading;
        let words = self.table.types[column].words as usize;
        if !reading.text_is_missing || words == 0 {
            return None;
        }
        Some(Diagnostic::new(format!(
            "{}: took {} with other text than a {} as missing",
            quoted(&self.table.columns[column]),
            counted(words, "row"),
            reading.unit.noun()
        )))
    }
}

fn is_named_like_id(name: &str) -> bool {
    let last_word = name.rsplit(['_', ' ', '.', '-']).next().unwrap_or_default();
    last_word.eq_ignore_ascii_case("id") || name.ends_with("Id") || name.ends_with("ID")
}

/// Whether the numbers have the spread of `n` consecutive integers in any order. Those span
/// `n - 1`, and their squared distances from their mean add up to `n (n² - 1) / 12`.
fn are_row_numbers(numbers: &NumberStats, rows: usize) -> bool {
    let n = rows as f64;
    let expected_squares = n * (n * n - 1.0) / 12.0;
    numbers.max - numbers.min == n - 1.0 && (numbers.squares / expected_squares - 1.0).abs() < 1e-6
}
