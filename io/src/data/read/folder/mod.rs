//! Reads a folder of parts, as Spark and Hive write a table.
//!
//! Each part is read as a file by itself, and must have the columns of the first. What a column
//! holds is inferred only afterwards, from all the rows, so the table is what one file would give.

pub(super) mod listing;

use std::collections::HashSet;
use std::fs::File;
use std::path::Path;

use listing::Part;

use super::draft::{Draft, JoinedDrafts};
use super::file;
use super::progress::ProgressReader;
use crate::data::error::DataError;
use crate::data::options::ReadOptions;
use crate::data::problem::{DataProblem, FolderProblem};
use crate::data::quote::{counted, escaped, listed};
use crate::data::table::{Table, TableOrigin, TableShape};
use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

pub(super) fn read(
    folder: &Path,
    options: &ReadOptions,
    progress: &mut dyn FnMut(u64, Option<u64>),
) -> Result<Table, DataError> {
    let parts = listing::list(folder)?;
    let total = parts.iter().map(|part| part.size).sum();
    let mut done = 0;
    let mut options = options.clone();
    let mut joined: Option<JoinedDrafts> = None;
    let mut parts_with_rows = 0;
    for part in &parts {
        let source = part.path.display().to_string();
        let in_part = |error: DataError| error.in_source(&source);
        options.partition.clone_from(&part.partition);
        let mut report = |bytes, _| progress(done + bytes, Some(total));
        let draft = read_part(part, &source, &options, &mut report).map_err(in_part)?;
        done += part.size;
        let Some(draft) = draft else { continue };
        parts_with_rows += 1;

        if let Some(joined) = &mut joined {
            require_alike(&joined.builder.origin, &draft.builder.origin).map_err(in_part)?;
            joined.append(draft, &options).map_err(in_part)?;
            continue;
        }
        // A small part says little about whether its first line is a header.
        match draft.builder.origin.shape {
            TableShape::Named => options.header = Some(true),
            TableShape::Unnamed => options.header = Some(false),
            TableShape::Sparse => {}
        }
        joined = Some(JoinedDrafts::new(draft, &options));
    }

    let mut joined = joined.ok_or(FolderProblem::NoParts)?;
    let origin = &mut joined.builder.origin;
    origin.source = folder.display().to_string();
    origin.format += &format!(", in {}", counted(parts_with_rows, "part"));
    if origin.id_columns.is_empty() && parts_with_rows > 1 {
        let problem = "rows are taken in the order of the parts' names, and match by position";
        let remedy = phrase!("an export seldom keeps its order, so use {}", Parameter::Id);
        let warning = Diagnostic::new(problem).with_remedy(remedy);
        joined.builder.warnings.push(warning);
    }
    joined.finish(&options)
}

/// `None` for a part without rows, which a job writes for each task that had none.
fn read_part(
    part: &Part,
    source: &str,
    options: &ReadOptions,
    progress: &mut dyn FnMut(u64, Option<u64>),
) -> Result<Option<Draft>, DataError> {
    let opened = File::open(&part.path).map_err(DataProblem::Io)?;
    let bytes = ProgressReader::new(opened, Some(part.size), progress);
    let mut draft = match file::read(source, Box::new(bytes), options) {
        Err(error) if error.is_no_rows() => return Ok(None),
        read => read?,
    };
    if draft.builder.rows() == 0 {
        return Ok(None);
    }
    draft.builder.name_as_part();
    Ok(Some(draft))
}

/// The columns may be in any order, since they are found by name.
fn require_alike(first: &TableOrigin, next: &TableOrigin) -> Result<(), DataError> {
    let only_in = |one: &TableOrigin, other: &TableOrigin| -> Vec<String> {
        let shared: HashSet<_> = other.fields.iter().collect();
        let own = one.fields.iter().filter(|name| !shared.contains(name));
        own.cloned().collect()
    };
    let lacking = only_in(first, next);
    let extra = only_in(next, first);
    let difference = if (first.shape, first.is_parquet) != (next.shape, next.is_parquet) {
        format!("is {}", next.format)
    } else if !lacking.is_empty() {
        format!("lacks {}", listed(lacking))
    } else if !extra.is_empty() {
        format!("has {}", listed(extra))
    } else if !has_same_roles(first, next) {
        "has its columns in another order".to_owned()
    } else {
        return Ok(());
    };
    let first = escaped(&first.source);
    Err(FolderProblem::UnlikeParts { first, difference }.into())
}

/// A role that is given by position falls to another column if the order changes.
fn has_same_roles(first: &TableOrigin, next: &TableOrigin) -> bool {
    first.id_columns == next.id_columns
        && first.label_column == next.label_column
        && first.time_column == next.time_column
        && first.weight_column == next.weight_column
        && first.column_gaps == next.column_gaps
}
