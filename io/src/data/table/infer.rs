//! One look at every cell, to learn what each column holds and how it writes numbers and dates.

use super::PackedRows;
use crate::data::options::{DateOrder, DecimalMark};
use crate::data::value::{Cell, Notation, Reading, Unit, date, number};

/// A column with no more different numbers than this may be a scale such as 0, 1, 2, 3+.
const FEW_NUMBERS: usize = 12;
/// Up to this many different words among many numbers are more likely gaps than codes.
const FEW_WORDS: usize = 5;

/// What a whole column holds.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::data) struct InferredType {
    pub(in crate::data) content: Composition,
    /// The unit that fits most cells.
    pub(in crate::data) unit: Unit,
    pub(in crate::data) notation: Notation,
    /// The cells that are values in that unit.
    pub(in crate::data) readable: u32,
    /// The cells that are neither such values nor gaps.
    pub(in crate::data) words: u32,
    /// Some value's meaning depends on a notation that nothing in the file shows.
    pub(in crate::data) unsettled: bool,
    /// Some whole number has a leading zero.
    pub(in crate::data) padded: bool,
}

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

/// How many cells each of two rival notations can read, and whether they disagree on any.
#[derive(Default)]
struct Rivals {
    readable: [u32; 2],
    disagree: bool,
}

impl Rivals {
    fn add(&mut self, values: [Option<f64>; 2]) -> Option<f64> {
        for (count, value) in self.readable.iter_mut().zip(values) {
            *count += u32::from(value.is_some());
        }
        self.disagree |= matches!(values, [Some(a), Some(b)] if a != b);
        values[0].or(values[1])
    }

    fn winner<T: Copy>(&self, rivals: [T; 2]) -> Option<T> {
        let [first, second] = self.readable;
        (first != second).then(|| rivals[usize::from(second > first)])
    }
}

#[derive(Default)]
struct Evidence<'a> {
    gaps: u32,
    texts: u32,
    numbers: Rivals,
    dates: Rivals,
    some_numbers: Vec<f64>,
    some_words: Vec<&'a str>,
    padded: bool,
}

impl<'a> Evidence<'a> {
    fn add(&mut self, cell: Cell<'a>) {
        let text = match cell {
            Cell::Text(text) if !cell.is_gap() => text,
            _ => return self.gaps += 1,
        };
        self.texts += 1;
        if let Some(value) = self.numbers.add(number::parse_both(text)) {
            self.padded |= text.len() > 2 && text.starts_with('0') && number::is_digits(text);
            remember(&mut self.some_numbers, value, FEW_NUMBERS);
        } else if self.dates.add(date::parse_both(text)).is_none() {
            remember(&mut self.some_words, text, FEW_WORDS);
        }
    }

    /// The notation under which more of this column can be read.
    fn notation(&self) -> Notation {
        Notation {
            decimal: self
                .numbers
                .winner([DecimalMark::Point, DecimalMark::Comma]),
            date_order: self
                .dates
                .winner([DateOrder::DayFirst, DateOrder::MonthFirst]),
        }
    }

    fn conclude(&self, rows: u32, notation: Notation) -> InferredType {
        let filled = rows - self.gaps;
        let numbers = filled - self.texts
            + self.numbers.readable[notation.decimal.map_or(0, |mark| mark as usize)];
        let dates = self.dates.readable[notation.date_order.map_or(0, |order| order as usize)];
        let (unit, readable, unsettled) = if dates > numbers {
            (
                Unit::Date,
                dates,
                self.dates.disagree && notation.date_order.is_none(),
            )
        } else {
            (
                Unit::Number,
                numbers,
                self.numbers.disagree && notation.decimal.is_none(),
            )
        };
        let words = filled - readable;
        let content = match words {
            0 => Composition::Values,
            _ if self.has_strays(unit, readable.into(), words.into()) => {
                Composition::ValuesWithStrays
            }
            _ => Composition::Text,
        };
        InferredType {
            content,
            unit,
            notation,
            readable,
            words,
            unsettled,
            padded: self.padded,
        }
    }

    /// Whether the words are mistakes among values, rather than some categories among others.
    fn has_strays(&self, unit: Unit, readable: u64, words: u64) -> bool {
        let few_words = self.some_words.len() <= FEW_WORDS;
        let rarer_than = |one_in| words * one_in < readable || (words <= 2 && words < readable);
        match unit {
            Unit::Date => rarer_than(10) || (few_words && words < readable),
            Unit::Number if self.some_numbers.len() <= FEW_NUMBERS => rarer_than(100),
            Unit::Number => rarer_than(20) || few_words,
        }
    }
}

/// Collects different items until there are more than `few`.
fn remember<T: PartialEq>(seen: &mut Vec<T>, item: T, few: usize) {
    if seen.len() <= few && !seen.contains(&item) {
        seen.push(item);
    }
}

/// A column's notation is the `stated` one, else its own, else that of the other columns, else the `usual` one.
pub(super) fn survey(
    cells: &PackedRows,
    columns: usize,
    stated: Notation,
    usual: Notation,
) -> Vec<InferredType> {
    // Boxed, because the many columns of a sparse file hold only numbers and need none.
    let mut evidence: Vec<Option<Box<Evidence<'_>>>> =
        std::iter::repeat_with(|| None).take(columns).collect();
    for (column, cell) in (0..cells.rows()).flat_map(|row| cells.row(row)) {
        if !matches!(cell, Cell::Number(_)) {
            evidence[column].get_or_insert_default().add(cell);
        }
    }
    let rows = cells.rows() as u32;
    let clean = evidence
        .iter()
        .flatten()
        .filter(|e| e.conclude(rows, e.notation()).content == Composition::Values);
    let shown: Vec<_> = clean.map(|e| e.notation()).collect();
    let others = Notation {
        decimal: unanimous(shown.iter().filter_map(|notation| notation.decimal)),
        date_order: unanimous(shown.iter().filter_map(|notation| notation.date_order)),
    };
    let none = Evidence::default();
    let columns = evidence.iter().map(|e| e.as_deref().unwrap_or(&none));
    columns
        .map(|e| e.conclude(rows, stated.or(e.notation()).or(others).or(usual)))
        .collect()
}

fn unanimous<T: PartialEq>(mut votes: impl Iterator<Item = T>) -> Option<T> {
    votes
        .next()
        .filter(|first| votes.all(|vote| vote == *first))
}
