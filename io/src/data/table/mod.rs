//! A data file in memory.
//!
//! A reader hands each row to a [`TableBuilder`], which keeps the cells as they were written.
//! Whether `1,234` is a number, and which, can only be told from a whole column, so that is
//! inferred once all rows are in.

mod builder;
mod cells;
mod codec;
mod digest;
mod hints;
mod ids;
mod incomplete;
mod infer;
mod lost_ids;
mod matching;
mod matrix;
mod packed;
mod places;
mod weights;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(super) use builder::{RowKeys, TableBuilder};
pub(super) use cells::CompactRows;
pub(super) use codec::RowCells;
pub use hints::id_hints;
pub use ids::Ids;
pub(super) use incomplete::{IncompleteRows, Label};
pub(super) use infer::{Composition, DateDoubt, InferredType};
pub use lost_ids::lost_id_hints;
pub(super) use matching::push_key_part;
pub use matching::{RowMatching, folded_id};
pub(super) use packed::{pack, unpack};
use places::RowPlaces;

use super::error::{DataError, Location};
use super::options::IdFolding;
use super::problem::DataProblem;
use super::quote::escaped;
use super::read::ParquetSource;
use crate::diagnostic::Diagnostic;

/// The rows of one party: ids, labels and the cells of the feature columns. It is never empty.
#[derive(Clone)]
pub struct Table {
    pub(super) origin: TableOrigin,
    /// The feature columns' names. An encoding knows a table again by this allocation.
    pub(super) columns: Arc<[String]>,
    /// What each of them holds.
    pub(super) types: Vec<InferredType>,
    pub(super) cells: CompactRows,
    places: RowPlaces,
    ids: Option<Ids>,
    matching: RowMatching,
    labels: Option<Vec<bool>>,
    /// For each row, if the labels were read from a file.
    is_labelled: Option<Vec<bool>>,
    times: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    diagnostics: Vec<Diagnostic>,
    /// The text of each of the `diagnostics`, which [`Table::warnings`] lends out.
    warnings: Vec<String>,
}

/// Where a table came from, and what its columns are for.
#[derive(Clone, Debug, Default)]
pub(super) struct TableOrigin {
    pub(super) source: String,
    /// How it was read, in words.
    pub(super) format: String,
    pub(super) shape: TableShape,
    /// Whether rows are known by their lines, rather than by their numbers.
    pub(super) has_lines: bool,
    pub(super) is_parquet: bool,
    pub(super) parquet_source: Option<Arc<ParquetSource>>,
    /// The names of all fields in the file's order. In a sparse file, only those before the pairs.
    pub(super) fields: Vec<String>,
    pub(super) id_columns: Vec<String>,
    pub(super) id_source: IdSource,
    pub(super) label_column: Option<String>,
    /// The positive class as the file spells it.
    pub(super) positive: Option<String>,
    /// Some of the labels that were of neither class.
    pub(super) other_labels: Vec<String>,
    pub(super) time_column: Option<String>,
    pub(super) weight_column: Option<String>,
    /// The user's own words for a gap.
    pub(super) gaps: Vec<String>,
    /// More such words, for each feature column that has some of its own.
    pub(super) column_gaps: BTreeMap<String, Vec<String>>,
    /// Whether more rows will follow, as after a stream's warm-up.
    pub(super) partial: bool,
}

/// Where a table's ids came from.
#[derive(Clone, Debug, Default)]
pub struct IdSource {
    /// The id columns, each by its name, or by its position if it has none. Empty if the ids were
    /// given as a list, or if there are none.
    pub columns: Vec<String>,
    /// Whether they are the [`default_id`](super::ReadOptions::default_id), which the user did not
    /// ask for.
    pub is_default: bool,
    /// The differences between them that do not count.
    pub folding: IdFolding,
}

impl IdSource {
    /// Where the ids of `table` came from.
    pub fn of(table: &Table) -> &Self {
        &table.origin.id_source
    }
}

/// How a cell finds its column.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(super) enum TableShape {
    /// Each row names the columns that are not zero.
    #[default]
    Sparse,
    /// A header names the columns.
    Named,
    /// Columns are known only by their positions.
    Unnamed,
}

impl Table {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.cells.rows()
    }

    /// The ids as they were written, if id columns were named. No two are equal, except under
    /// [`Duplicates::Keep`](super::Duplicates::Keep).
    pub fn ids(&self) -> Option<&Ids> {
        self.ids.as_ref()
    }

    /// Whether each row is of the positive class, if a label column was named.
    pub fn labels(&self) -> Option<&[bool]> {
        self.labels.as_deref()
    }

    /// Whether a row is of the positive class. It is `None` without a label column, and for a row
    /// that [`keep_unlabelled`](super::ReadOptions::keep_unlabelled) has kept, which
    /// [`labels`](Self::labels) gives as `false`.
    ///
    /// # Panics
    /// If there are labels, and no such row.
    pub fn label(&self, row: usize) -> Option<bool> {
        let is_labelled = self.is_labelled.as_ref().is_none_or(|flags| flags[row]);
        is_labelled.then_some(self.labels()?[row])
    }

    /// The values of the time column, if one was named. Dates are days since 1970 began.
    pub fn times(&self) -> Option<&[f64]> {
        self.times.as_deref()
    }

    /// What was guessed, skipped or suspected while reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The [`warnings`](Self::warnings), with the options that they speak of.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// This party's own reasons why few ids may match. They quote ids, so they must not go to the
    /// peer.
    pub fn id_hints(&self) -> Vec<String> {
        id_hints(self).iter().map(Diagnostic::to_string).collect()
    }

    /// Fails unless every row has a label, and both classes occur in rows that have some weight.
    pub fn require_both_classes(&self) -> Result<(), DataError> {
        let mut is_labelled = self.is_labelled.iter().flatten();
        if let Some(row) = is_labelled.position(|is_labelled| !is_labelled) {
            return Err(self.error_in_row(row, DataProblem::MissingLabel.into()));
        }
        let problem = match self.labels() {
            None => DataProblem::NoLabels,
            Some(labels) if !labels.contains(&true) => DataProblem::SingleClass("negative"),
            Some(labels) if !labels.contains(&false) => DataProblem::SingleClass("positive"),
            Some(_) if !self.has_weight_in(true) => DataProblem::NoWeight("positive"),
            Some(_) if !self.has_weight_in(false) => DataProblem::NoWeight("negative"),
            Some(_) => return Ok(()),
        };
        Err(self.error(problem))
    }

    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.push(warning.to_string());
        self.diagnostics.push(warning);
    }

    pub(super) fn error(&self, problem: DataProblem) -> DataError {
        problem.in_source(&self.origin.source)
    }

    pub(super) fn error_in_column(&self, column: &str, problem: DataProblem) -> DataError {
        problem.in_column(column).in_source(&self.origin.source)
    }

    pub(super) fn error_at(&self, row: usize, column: &str, problem: DataProblem) -> DataError {
        self.error_in_row(row, problem.in_column(column))
    }

    fn error_in_row(&self, row: usize, error: DataError) -> DataError {
        let source = self.places.part(row).unwrap_or(&self.origin.source);
        error.in_source(source).at(self.location(row))
    }

    /// Such as "line 7", or "row 7 of loans/part-1.parquet".
    pub(super) fn place(&self, row: usize) -> String {
        match self.places.part(row) {
            Some(part) => format!("{} of {}", self.location(row), escaped(part)),
            None => self.location(row).to_string(),
        }
    }

    pub(super) fn checked_row(&self, row: u32) -> Result<usize, DataError> {
        if (row as usize) < self.rows() {
            Ok(row as usize)
        } else {
            Err(self.error(DataProblem::NoSuchRow(row)))
        }
    }

    /// A row's line, or its number where the source has no lines.
    pub(super) fn row_number(&self, row: usize) -> u64 {
        self.places.number(row)
    }

    fn location(&self, row: usize) -> Location {
        let number = self.row_number(row);
        if self.origin.has_lines {
            Location::Line(number)
        } else {
            Location::Row(number)
        }
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("source", &self.origin.source)
            .field("rows", &self.rows())
            .field("columns", &self.columns.len())
            .finish_non_exhaustive()
    }
}

/// Where an item lies in a buffer of items laid end to end.
fn span(ends: &[usize], item: usize) -> Range<usize> {
    let start = if item == 0 { 0 } else { ends[item - 1] };
    start..ends[item]
}

fn select<T: Copy>(items: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| items[row]).collect()
}
