//! Infers what each column holds, and how it writes numbers and dates, from one look at every cell.
//!
//! A single cell often cannot tell: `1,234` and `01/02/2024` each have two meanings. So every cell
//! is read under both notations, and a column takes the one that can read more of its cells.

use std::ops::RangeInclusive;

use super::CompactRows;
use crate::data::options::{DateOrder, DecimalMark};
use crate::data::value::date::Caveat;
use crate::data::value::{
    Candidates, Cell, CompactCell, Decimal, Notation, Reading, Unit, date, number,
};

/// A column with no more different numbers than this may be a scale such as 0, 1, 2, 3+.
const FEW_NUMBERS: usize = 12;
/// Up to this many different words among many numbers are more likely gaps than codes.
const FEW_WORDS: usize = 5;
/// If the numbers in a column of `Jan-10` and the like end here, they are more likely days than
/// years.
const LAST_DAYS: RangeInclusive<i8> = 28..=31;

/// What a whole column holds.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::data) struct InferredType {
    pub(in crate::data) composition: Composition,
    /// The unit that fits most cells.
    pub(in crate::data) unit: Unit,
    pub(in crate::data) notation: Notation,
    /// The cells that are values in that unit.
    pub(in crate::data) readable: u32,
    /// The cells that are neither such values nor gaps.
    pub(in crate::data) words: u32,
    /// Some value's meaning depends on a notation that nothing in the file shows.
    pub(in crate::data) is_ambiguous: bool,
    /// Some whole number has a leading zero.
    pub(in crate::data) has_leading_zeros: bool,
    pub(in crate::data) date_doubt: Option<DateDoubt>,
}

/// What had to be assumed of some of a column's dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::data) enum DateDoubt {
    /// The number in `Jan-10` is a year.
    YearOrDay,
    /// A zone whose offset is not known is UTC.
    UnknownZone,
}

/// How values, which are numbers or dates, and words are mixed in a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::data) enum Composition {
    #[default]
    Values,
    /// Values, and words that look like mistakes.
    ValuesWithStrays,
    Text,
}

impl InferredType {
    pub(in crate::data) fn reading(&self) -> Reading {
        Reading {
            unit: self.unit,
            notation: self.notation,
            text_is_missing: false,
        }
    }
}

/// How many cells can be read under each of the two notations of [`Candidates`].
#[derive(Default)]
struct NotationVotes {
    primary: u32,
    alternative: u32,
    /// Whether some cell has a different value under each.
    disagree: bool,
}

impl NotationVotes {
    fn add(&mut self, candidates: Candidates) {
        self.primary += u32::from(candidates.primary.is_some());
        self.alternative += u32::from(candidates.alternative.is_some());
        self.disagree |= candidates.disagree();
    }

    /// What [`add`](Self::add) does with the decimal's candidates.
    #[inline]
    fn add_decimal(&mut self, decimal: Decimal) {
        let may_group = decimal.may_group_thousands();
        let fits_both = may_group | (decimal.places == 0);
        self.primary += u32::from(fits_both | !decimal.has_comma);
        self.alternative += u32::from(fits_both | decimal.has_comma);
        self.disagree |= may_group;
    }

    /// Whichever of the two reads more cells. `None` on a tie.
    fn winner<T>(&self, primary: T, alternative: T) -> Option<T> {
        match self.primary.cmp(&self.alternative) {
            std::cmp::Ordering::Greater => Some(primary),
            std::cmp::Ordering::Less => Some(alternative),
            std::cmp::Ordering::Equal => None,
        }
    }
}

/// What the gaps and the text cells of one column show. Its other cells are numbers already.
#[derive(Default)]
struct Evidence<'a> {
    gaps: u32,
    texts: u32,
    numbers: NotationVotes,
    dates: NotationVotes,
    /// The dates that are like `2024Q1` or `Jan-10`.
    periods: u32,
    /// The greatest number in those like `Jan-10`.
    greatest_year_or_day: Option<i8>,
    has_unknown_zone: bool,
    /// The different numbers, until there are more than [`FEW_NUMBERS`].
    some_numbers: Vec<f64>,
    /// The different words, until there are more than [`FEW_WORDS`].
    some_words: Vec<&'a str>,
    has_leading_zeros: bool,
}

impl<'a> Evidence<'a> {
    #[inline]
    fn add(&mut self, cell: CompactCell<'a>) {
        match cell {
            // Once no more numbers are remembered, a decimal's value is of no use, and costs a division.
            CompactCell::Decimal(decimal) if self.some_numbers.len() > FEW_NUMBERS => {
                self.texts += 1;
                self.numbers.add_decimal(decimal);
            }
            CompactCell::Decimal(decimal) => {
                self.texts += 1;
                self.add_number(decimal.candidates());
            }
            CompactCell::Other(cell @ Cell::Text(text)) if !cell.is_gap() => self.add_text(text),
            CompactCell::Other(_) => self.gaps += 1,
        }
    }

    #[inline]
    fn add_number(&mut self, candidates: Candidates) {
        self.numbers.add(candidates);
        if let Some(value) = candidates.any() {
            remember(&mut self.some_numbers, value, FEW_NUMBERS);
        }
    }

    fn add_text(&mut self, text: &'a str) {
        self.texts += 1;
        let as_number = number::candidates(text);
        if as_number.any().is_some() {
            self.add_number(as_number);
            self.has_leading_zeros |=
                text.len() > 2 && text.starts_with('0') && number::is_digits(text);
            return;
        }
        let Some(as_date) = date::parse(text) else {
            remember(&mut self.some_words, text, FEW_WORDS);
            return;
        };
        self.dates.add(as_date.candidates);
        match as_date.caveat {
            None => {}
            Some(Caveat::UnknownZone) => self.has_unknown_zone = true,
            Some(Caveat::Period) => self.periods += 1,
            Some(Caveat::YearOrDay(number)) => {
                self.periods += 1;
                self.greatest_year_or_day = self.greatest_year_or_day.max(Some(number));
            }
        }
        // Among numbers, a period is a code like any other.
        if matches!(as_date.caveat, Some(Caveat::Period | Caveat::YearOrDay(_))) {
            remember(&mut self.some_words, text, FEW_WORDS);
        }
    }

    /// The notation under which more of this column can be read.
    fn notation(&self) -> Notation {
        Notation {
            decimal: self.numbers.winner(DecimalMark::Point, DecimalMark::Comma),
            date_order: self
                .dates
                .winner(DateOrder::DayFirst, DateOrder::MonthFirst),
        }
    }

    /// The type of the column, which has `rows` cells, if it is read in `notation`.
    fn conclude(&self, rows: u32, notation: Notation) -> InferredType {
        let filled = rows - self.gaps;
        let numbers_in_text = match notation.decimal {
            Some(DecimalMark::Point) | None => self.numbers.primary,
            Some(DecimalMark::Comma) => self.numbers.alternative,
        };
        let numbers = filled - self.texts + numbers_in_text;
        let dates = match notation.date_order {
            Some(DateOrder::DayFirst) | None => self.dates.primary,
            Some(DateOrder::MonthFirst) => self.dates.alternative,
        };

        let unit = if dates > numbers {
            Unit::Date
        } else {
            Unit::Number
        };
        let is_ambiguous = match unit {
            Unit::Date => self.dates.disagree && notation.date_order.is_none(),
            Unit::Number => self.numbers.disagree && notation.decimal.is_none(),
        };
        let readable = dates.max(numbers);
        let words = filled - readable;
        let composition = if unit == Unit::Date && self.are_periods_categories(readable, words) {
            Composition::Text
        } else if words == 0 {
            Composition::Values
        } else if self.are_strays(unit, readable.into(), words.into()) {
            Composition::ValuesWithStrays
        } else {
            Composition::Text
        };
        InferredType {
            composition,
            unit,
            notation,
            readable,
            words,
            is_ambiguous,
            has_leading_zeros: self.has_leading_zeros,
            date_doubt: self.date_doubt(),
        }
    }

    /// Periods are dates only where nothing else in their column speaks against it.
    fn are_periods_categories(&self, dates: u32, words: u32) -> bool {
        let may_be_days = self
            .greatest_year_or_day
            .is_some_and(|number| LAST_DAYS.contains(&number));
        self.periods > dates / 2 && (words > 0 || may_be_days)
    }

    fn date_doubt(&self) -> Option<DateDoubt> {
        if self.greatest_year_or_day.is_some() {
            Some(DateDoubt::YearOrDay)
        } else {
            self.has_unknown_zone.then_some(DateDoubt::UnknownZone)
        }
    }

    /// Whether the words are mistakes among values, rather than some categories among others.
    fn are_strays(&self, unit: Unit, readable: u64, words: u64) -> bool {
        let are_few_kinds = self.some_words.len() <= FEW_WORDS;
        let are_one_or_two = words <= 2 && words < readable;
        let are_rarer_than_one_in = |values| words * values < readable || are_one_or_two;
        match unit {
            Unit::Date => are_rarer_than_one_in(10) || (are_few_kinds && words < readable),
            Unit::Number if self.some_numbers.len() <= FEW_NUMBERS => are_rarer_than_one_in(100),
            Unit::Number => are_rarer_than_one_in(20) || are_few_kinds,
        }
    }
}

/// Collects different items until there are more than `few`.
fn remember<T: PartialEq>(seen: &mut Vec<T>, item: T, few: usize) {
    if seen.len() <= few && !seen.contains(&item) {
        seen.push(item);
    }
}

/// The type of each column. Its notation is the `stated` one, else its own, else the one that the
/// other columns agree on, else the `usual` one.
pub(super) fn infer_types(
    cells: &CompactRows,
    columns: usize,
    stated: Notation,
    usual: Notation,
) -> Vec<InferredType> {
    // Boxed, because the many columns of a sparse file hold only numbers and need none.
    let mut evidence: Vec<Option<Box<Evidence<'_>>>> = Vec::new();
    evidence.resize_with(columns, || None);
    for row in 0..cells.rows() {
        for (column, cell) in cells.row(row) {
            if !matches!(cell, CompactCell::Other(Cell::Number(_))) {
                evidence[column].get_or_insert_default().add(cell);
            }
        }
    }

    // Only a column that holds nothing but values has a say in the notation of the others.
    let rows = cells.rows() as u32;
    let mut shown = Vec::new();
    for column in evidence.iter().flatten() {
        let notation = column.notation();
        if column.conclude(rows, notation).composition == Composition::Values {
            shown.push(notation);
        }
    }
    let agreed = Notation {
        decimal: unanimous(shown.iter().filter_map(|notation| notation.decimal)),
        date_order: unanimous(shown.iter().filter_map(|notation| notation.date_order)),
    };

    let no_evidence = Evidence::default();
    let mut types = Vec::with_capacity(columns);
    for column in &evidence {
        let column = column.as_deref().unwrap_or(&no_evidence);
        let notation = stated.or(column.notation()).or(agreed).or(usual);
        types.push(column.conclude(rows, notation));
    }
    types
}

fn unanimous<T: PartialEq>(mut votes: impl Iterator<Item = T>) -> Option<T> {
    let first = votes.next()?;
    if votes.all(|vote| vote == first) {
        Some(first)
    } else {
        None
    }
}
