//! What the sources with typed columns share, so that each gives what the same table's CSV gives.
//!
//! A source hands over its [`stored`] values some rows at a time. Their column's [`meaning`] turns
//! each into a number, or into the text that a CSV file would have. The [`rows`] are then put
//! together from those [`batch`]es.

mod batch;
mod decimal;
mod earlier;
mod meaning;
mod rows;
mod stored;

pub(super) use earlier::EarlierMeaning;
pub(super) use meaning::Meaning;
pub(super) use rows::RowAssembler;
pub use stored::{Stored, Visitor};

use super::roles::FieldRoles;
use super::typed::evident_mark;
use crate::data::error::DataError;
use crate::data::options::{DecimalMark, ReadOptions};
use crate::data::problem::{ContainerProblem, DataProblem};
use crate::data::value::Notation;

/// Sees to it that the point in a decimal's text is never taken to group thousands, and returns the
/// source's usual notation. `scan` hands over all values of the column with some index.
///
/// A decimal stays text so that its category is `1.50`, as in a CSV file. But where a comma may be
/// the decimal mark, the features' decimals must be numbers from the start.
pub(super) fn settle_decimal_mark(
    meanings: &mut [Meaning],
    roles: &FieldRoles,
    options: &ReadOptions,
    scan: impl Fn(usize, Visitor<'_>) -> Result<(), ContainerProblem>,
) -> Result<Notation, DataError> {
    if meanings.iter().all(|meaning| meaning.places() == 0) {
        return Ok(Notation::default());
    }
    let is_at_risk = match options.decimal {
        Some(mark) => mark == DecimalMark::Comma,
        // With any other number of places, a column shows its own mark.
        None if meanings.iter().any(|meaning| meaning.places() == 3) => {
            has_decimal_comma(meanings, scan)?
        }
        None => false,
    };
    if is_at_risk {
        for (index, meaning) in meanings.iter_mut().enumerate() {
            if roles.others.binary_search(&index).is_ok() {
                meaning.give_decimals_as_numbers();
            }
        }
    }
    Ok(Notation::POINT)
}

/// Whether any text in the source is a number with a decimal comma.
fn has_decimal_comma(
    meanings: &[Meaning],
    scan: impl Fn(usize, Visitor<'_>) -> Result<(), ContainerProblem>,
) -> Result<bool, ContainerProblem> {
    let mut is_found = false;
    for index in (0..meanings.len()).filter(|&index| meanings[index].is_text()) {
        scan(index, &mut |value| {
            let mark = value.as_text().and_then(evident_mark);
            is_found |= mark == Some(DecimalMark::Comma);
        })?;
    }
    Ok(is_found)
}

/// Whether a column holds the row labels of a pandas index without a name.
pub(super) fn is_unnamed_index(column: &str) -> bool {
    column.starts_with("__index_level_")
}

pub(super) fn in_column(problem: ContainerProblem, name: &str) -> DataError {
    DataProblem::from(problem).in_column(name)
}
