//! Reads one sheet of a workbook, by spelling it as the CSV that it would be saved as.
//!
//! Titles, headers, totals and gaps are then found as in any text. The [`package`] is checked
//! against the [`allowance`] before anything is unpacked in memory, the [`book`] gives a sheet's
//! cells, and the [`sheet`] holds their [`value`]s until they are spelt as [`csv`].

mod allowance;
mod book;
mod csv;
mod ods;
mod package;
mod padding;
mod sheet;
mod value;

use self::allowance::Allowance;
use self::book::Book;
use self::sheet::Sheet;
use super::draft::Draft;
use super::guard::unless_it_panics;
use super::sniff::Packaging;
use super::text;
use crate::data::error::{DataError, DataErrorKind, Location};
use crate::data::names;
use crate::data::options::{Format, ReadOptions};
use crate::data::problem::{ContainerProblem, DataProblem};
use crate::data::quote::{listed, printable, quoted};
use crate::data::table::TableOrigin;

pub(super) fn read(
    source: &str,
    file: &[u8],
    packaging: Packaging,
    options: &ReadOptions,
) -> Result<Draft, DataError> {
    let sheet = unless_it_panics(|| load(file, packaging, options.sheet.as_deref()))
        .unwrap_or_else(|| Err(unreadable("it is damaged").into()))?;
    let csv = csv::spell(&sheet, options.decimal);
    let as_text = ReadOptions {
        format: Some(Format::Delimited),
        sheet: None,
        separator: Some(b','),
        backslash: Some(false),
        encoding: Some("utf-8".into()),
        ..options.clone()
    };
    let mut draft =
        text::read(source, csv.as_bytes(), &as_text).map_err(|error| explained(error, &sheet))?;

    let origin = &mut draft.builder.origin;
    refuse_inexact_ids(&sheet, origin)?;
    origin.format = format!("workbook, sheet {}", quoted(&sheet.name));
    // A line break inside a cell puts the lines below it ahead of the sheet's rows.
    origin.has_lines = sheet.has_line_breaks();
    draft.builder.warnings.extend(sheet.formulas.warning());
    Ok(draft)
}

fn load(file: &[u8], packaging: Packaging, wanted: Option<&str>) -> Result<Sheet, DataProblem> {
    let allowance = Allowance::for_file(file);
    let mut book = Book::open(file, packaging, allowance)?;
    let name = match wanted {
        Some(wanted) => named_sheet(&book, wanted)?,
        None => only_sheet(&mut book)?,
    };
    Ok(Sheet::load(&mut book, name, allowance)?)
}

fn named_sheet(book: &Book<'_>, wanted: &str) -> Result<String, ContainerProblem> {
    let sheets: Vec<_> = book.tabs().into_iter().map(|tab| tab.name).collect();
    let index = names::by_name(wanted, &sheets).or_else(|| names::position(wanted));
    match index.and_then(|index| sheets.get(index)) {
        Some(name) => Ok(name.clone()),
        None => Err(ContainerProblem::NoSuchSheet {
            wanted: quoted(wanted),
            sheets: listed(&sheets),
        }),
    }
}

/// The one visible sheet that has values.
fn only_sheet(book: &mut Book<'_>) -> Result<String, DataProblem> {
    let mut visible = Vec::new();
    let mut hidden = Vec::new();
    for tab in book.tabs() {
        if book.has_values(&tab.name)? {
            let kind = if tab.is_visible {
                &mut visible
            } else {
                &mut hidden
            };
            kind.push(tab.name);
        }
    }
    match visible.as_slice() {
        [only] => Ok(only.clone()),
        [] if hidden.is_empty() => Err(DataProblem::NoRows),
        [] => Err(ContainerProblem::HiddenSheets(listed(hidden)).into()),
        several => Err(ContainerProblem::SeveralSheets(listed(several)).into()),
    }
}

/// In text, a value beside the table is a row with too many fields, and the advice for that is
/// about separators. It would not help here.
fn explained(error: DataError, sheet: &Sheet) -> DataError {
    match sheet.first_stray() {
        Some(cell) if error.kind() == DataErrorKind::Invalid => {
            ContainerProblem::StrayCell(cell).into()
        }
        _ => error,
    }
}

/// Every number in a sheet is floating-point, so a long id that was not typed as text is rounded.
fn refuse_inexact_ids(sheet: &Sheet, origin: &TableOrigin) -> Result<(), DataError> {
    for (field, name) in origin.fields.iter().enumerate() {
        if origin.id_columns.contains(name)
            && let Some((row, id)) = sheet.first_inexact_number(field)
        {
            let problem = DataProblem::from(ContainerProblem::InexactId(quoted(&id.to_string())));
            return Err(problem
                .in_column(name)
                .at(Location::Row(u64::from(row) + 1)));
        }
    }
    Ok(())
}

fn unreadable(cause: impl ToString) -> ContainerProblem {
    ContainerProblem::Workbook(printable(&cause.to_string()))
}
