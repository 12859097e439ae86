//! Reads the flat columns of a Parquet file, so that they give what the same table's CSV gives.
//!
//! The [`layout`] says which columns there are, and [`pandas`] may know of one more. [`stored`]
//! decodes a column's values some rows at a time, and the [`schema`] says what they mean. From there
//! on, the [`rows`] are read as any [`columnar`](super::columnar) source's are.
//! What was stored by [`earlier`] releases needs the spellings that they had.

mod earlier;
mod layout;
mod pandas;
mod rows;
mod schema;
mod stored;

use parquet::errors::ParquetError;

pub use self::earlier::ParquetSource;
use self::layout::ParquetFile;
use self::pandas::RangeIndex;
use self::schema::declared_meaning;
use super::columnar::{Meaning, RowAssembler, in_column, is_unnamed_index, settle_decimal_mark};
use super::draft::Draft;
use super::guard::unless_it_panics;
use super::roles::{FieldRoles, with_default_id};
use crate::data::error::DataError;
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::column_names;
use crate::data::options::ReadOptions;
use crate::data::problem::{ContainerProblem, DataProblem};
use crate::data::quote::printable;
use crate::data::table::TableShape;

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
        .retain(|&index| !is_unnamed_index(&header[index]));
    let mut builder = roles.builder(source);
    builder.origin.format = "Parquet".into();
    builder.origin.is_parquet = true;
    builder.warnings = warnings;

    let mut meanings = Vec::with_capacity(leaves.len());
    for (&leaf, name) in leaves.iter().zip(&names) {
        meanings.push(match spellings {
            Spellings::AsCsv => declared_meaning(&file.column(leaf))
                .settled(&|visit| stored::scan(&file, leaf, visit))
                .map_err(|problem| in_column(problem, name))?,
            Spellings::Earlier => earlier::meaning(&file.column(leaf)),
        });
    }
    let usual = settle_decimal_mark(&mut meanings, &roles, options, |index, visit| {
        stored::scan(&file, leaves[index], visit)
    })?;
    // The index is one more column of integers.
    meanings.extend(range_index.iter().map(|_| Meaning::Plain));
    let assembler = RowAssembler::new(meanings, &roles, &builder);
    rows::read(
        &file,
        &leaves,
        range_index,
        assembler,
        &mut roles,
        &mut builder,
    )?;
    Ok(Draft {
        builder,
        roles,
        usual,
    })
}

/// The crate's words for an error, fit to show.
fn cause(error: &ParquetError) -> String {
    printable(error.to_string().trim_start_matches("Parquet error: "))
}
