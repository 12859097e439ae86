//! Reads the flat columns of a Parquet file, so that they give what the same table's CSV gives.
//!
//! The [`layout`] says which columns there are, and [`pandas`] may know of one more. [`stored`]
//! decodes a column's values some rows at a time, and its [`meaning`] turns each into a number or
//! into the text that a CSV file would have. The rows are then put together from those [`batch`]es.
//! What was stored by [`earlier`] releases needs the spellings that they had.

mod batch;
mod decimal;
mod earlier;
mod layout;
mod meaning;
mod pandas;
mod rows;
mod stored;

use parquet::errors::ParquetError;

pub use self::earlier::ParquetSource;
use self::layout::ParquetFile;
use self::meaning::Meaning;
use self::pandas::RangeIndex;
use self::rows::Column;
use super::draft::Draft;
use super::guard::unless_it_panics;
use super::roles::{FieldRoles, with_default_id};
use super::typed::evident_mark;
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::column_names;
use crate::data::options::{DecimalMark, ReadOptions};
use crate::data::problem::{ContainerProblem, DataProblem};
use crate::data::quote::printable;
use crate::data::table::TableShape;
use crate::data::value::Notation;

const DAMAGED_PAGES: &str = "its pages are damaged";

#[derive(Clone, Copy, PartialEq)]
enum Spellings {
    AsCsv,
    Earlier,
}

pub(super) fn read(source: &str, file: Vec<u8>, options: &ReadOptions) -> Result<Draft, DataError> {
    read_with(source, file, options, Spellings::AsCsv)
}

fn read_with(
    source: &str,
    file: Vec<u8>,
    options: &ReadOptions,
    spellings: Spellings,
) -> Result<Draft, DataError> {
    unless_it_panics(|| decode(source, file, options, spellings))
        .unwrap_or_else(|| Err(ContainerProblem::Parquet(DAMAGED_PAGES.into()).into()))
}

fn decode(
    source: &str,
    file: Vec<u8>,
    options: &ReadOptions,
    spellings: Spellings,
) -> Result<Draft, DataError> {
    let file = ParquetFile::open(file)?;
    let mut warnings = Vec::new();
    let leaves = file.flat_leaves(&mut warnings)?;
    let mut header = Vec::with_capacity(leaves.len());
    for &leaf in &leaves {
        header.push(file.column(leaf).name().trim().to_owned());
    }
    // An index that has a column's name was made from that column.
    let range_index = RangeIndex::of(&file).filter(|index| !header.contains(&index.name));
    let range_index = range_index.filter(|_| spellings == Spellings::AsCsv);
    header.extend(range_index.iter().map(|index| index.name.clone()));
    if header.is_empty() {
        return Err(ContainerProblem::NoFlatColumn.into());
    }
    if header.len() > MAX_COLUMNS {
        return Err(DataProblem::ManyColumns.into());
    }

    let names = column_names(&header, &mut warnings);
    let build = |options: &ReadOptions| FieldRoles::new(names.clone(), TableShape::Named, options);
    let mut roles = with_default_id(options, build, |roles| Some(roles))?;
    roles
        .others
        .retain(|&index| !pandas::is_unnamed_index(&header[index]));
    let mut builder = roles.builder(source);
    builder.origin.format = "Parquet".into();
    builder.origin.is_parquet = true;
    builder.warnings = warnings;

    let mut columns = Vec::with_capacity(leaves.len());
    for (&leaf, name) in leaves.iter().zip(&names) {
        let meaning = match spellings {
            Spellings::AsCsv => {
                Meaning::of(&file, leaf).map_err(|problem| in_column(problem, name))?
            }
            Spellings::Earlier => earlier::meaning(&file.column(leaf)),
        };
        columns.push(Column { leaf, meaning });
    }
    let usual = settle_decimal_mark(&file, &mut columns, &roles, options)?;
    rows::read(&file, &columns, range_index, &mut roles, &mut builder)?;
    Ok(Draft {
        builder,
        roles,
        usual,
    })
}

/// Sees to it that the point in a decimal's text is never taken to group thousands, and returns the
/// file's usual notation.
///
/// A decimal stays text so that its category is `1.50`, as in a CSV file. But where a comma may be
/// the decimal mark, the features' decimals must be numbers from the start.
fn settle_decimal_mark(
    file: &ParquetFile,
    columns: &mut [Column],
    roles: &FieldRoles,
    options: &ReadOptions,
) -> Result<Notation, DataError> {
    let places = |column: &Column| column.meaning.places();
    if columns.iter().all(|column| places(column) == 0) {
        return Ok(Notation::default());
    }
    let is_at_risk = match options.decimal {
        Some(mark) => mark == DecimalMark::Comma,
        // With any other number of places, a column shows its own mark.
        None if columns.iter().any(|column| places(column) == 3) => {
            has_decimal_comma(file, columns)?
        }
        None => false,
    };
    if is_at_risk {
        for (index, column) in columns.iter_mut().enumerate() {
            if roles.others.binary_search(&index).is_ok() {
                column.meaning.give_decimals_as_numbers();
            }
        }
    }
    Ok(Notation::POINT)
}

/// Whether any text in the file is a number with a decimal comma.
fn has_decimal_comma(file: &ParquetFile, columns: &[Column]) -> Result<bool, ContainerProblem> {
    let mut is_found = false;
    for column in columns.iter().filter(|column| column.meaning.is_text()) {
        stored::scan(file, column.leaf, |value| {
            let mark = value.as_text().and_then(evident_mark);
            is_found |= mark == Some(DecimalMark::Comma);
        })?;
    }
    Ok(is_found)
}

fn in_column(problem: ContainerProblem, name: &str) -> DataError {
    DataProblem::from(problem).in_column(name)
}

/// The crate's words for an error, fit to show.
fn cause(error: &ParquetError) -> String {
    printable(error.to_string().trim_start_matches("Parquet error: "))
}
