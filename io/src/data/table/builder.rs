//! Collects rows from any source, then settles what needs the whole file: the rows to leave out,
//! duplicates, notations, times and weights.

use indexmap::IndexSet;

use super::incomplete::{self, IncompleteRows, Label, Omission};
use super::infer::infer_types;
use super::places::RowPlaces;
use super::{CompactRows, Ids, RowMatching, Table, TableOrigin, TableShape, select};
use crate::data::error::DataError;
use crate::data::limits::{MAX_COLUMNS, MAX_ROWS};
use crate::data::options::Duplicates;
use crate::data::problem::DataProblem;
use crate::data::quote::escaped;
use crate::data::value::{Cell, CompactCell, Notation, Reading};
use crate::diagnostic::Diagnostic;

/// The most warnings that the parts of a folder may add up to.
const MAX_WARNINGS_OF_PARTS: usize = 32;

/// The fields of a row that are not features.
#[derive(Debug, Default)]
pub(in crate::data) struct RowKeys {
    pub(in crate::data) id: String,
    pub(in crate::data) label: Label,
    pub(in crate::data) time: String,
    pub(in crate::data) weight: String,
    pub(in crate::data) deleted: bool,
}

pub(in crate::data) struct TableBuilder {
    pub(in crate::data) origin: TableOrigin,
    pub(in crate::data) warnings: Vec<Diagnostic>,
    pub(in crate::data) incomplete: IncompleteRows,
    columns: IndexSet<String>,
    /// The columns that have the same text in every row, each with that text.
    constants: Vec<(usize, String)>,
    cells: CompactRows,
    places: RowPlaces,
    ids: Ids,
    labels: Vec<Option<bool>>,
    /// The time column, as a table of its own so that its notation is inferred like any other.
    times: CompactRows,
    /// The weight column, likewise.
    weights: CompactRows,
    /// The rows that are to be left out, in order. They stay until the end, to keep their positions.
    omitted: Vec<(usize, Omission)>,
}

impl TableBuilder {
    /// `columns` are the feature columns known in advance, all different.
    pub(in crate::data) fn new(
        origin: TableOrigin,
        columns: impl IntoIterator<Item = String>,
    ) -> Self {
        Self {
            origin,
            warnings: Vec::new(),
            incomplete: IncompleteRows::default(),
            columns: columns.into_iter().collect(),
            constants: Vec::new(),
            cells: CompactRows::default(),
            places: RowPlaces::default(),
            ids: Ids::default(),
            labels: Vec::new(),
            times: CompactRows::default(),
            weights: CompactRows::default(),
            omitted: Vec::new(),
        }
    }

    /// Adds a last column, which has `text` in every row.
    pub(in crate::data) fn add_constant(&mut self, name: &str, text: &str) {
        let (column, _) = self.columns.insert_full(name.into());
        self.constants.push((column, text.into()));
    }

    pub(in crate::data) fn rows(&self) -> usize {
        self.cells.rows()
    }

    /// Adds a cell to the row in hand. A column without an `index` is found, or added, by its name.
    #[inline(always)]
    pub(in crate::data) fn push(
        &mut self,
        index: Option<usize>,
        name: &str,
        cell: Cell<'_>,
    ) -> Result<(), DataProblem> {
        let index = match index {
            Some(index) => index,
            None => self.find_or_add(name)?,
        };
        self.cells.push(index, cell);
        Ok(())
    }

    /// The index of the column with this name, which is added if it is new.
    pub(in crate::data) fn find_or_add(&mut self, name: &str) -> Result<usize, DataProblem> {
        match self.columns.get_index_of(name) {
            Some(index) => Ok(index),
            None if self.columns.len() < MAX_COLUMNS => {
                self.columns.insert(name.into());
                Ok(self.columns.len() - 1)
            }
            None => Err(DataProblem::ManyColumns),
        }
    }

    /// `number` is the row's line, or its number where the source has no lines.
    pub(in crate::data) fn end_row(
        &mut self,
        number: u64,
        keys: &RowKeys,
    ) -> Result<(), DataError> {
        if self.cells.rows() == MAX_ROWS {
            return Err(DataProblem::ManyRows.into());
        }
        if keys.deleted {
            return Err(DataProblem::DeletionInTable.into());
        }
        if let Some(reason) = self.omission(keys)? {
            self.omitted.push((self.rows(), reason));
        }
        for (column, text) in &self.constants {
            self.cells.push(*column, Cell::from_text(text));
        }
        if self.origin.label_column.is_some() {
            self.labels.push(keys.label.class());
        }
        if !self.origin.id_columns.is_empty() {
            self.ids.push(&keys.id);
        }
        if self.origin.time_column.is_some() {
            self.times.push(0, Cell::from_text(&keys.time));
            self.times.end_row();
        }
        if self.origin.weight_column.is_some() {
            self.weights.push(0, Cell::from_text(&keys.weight));
            self.weights.end_row();
        }
        self.places.push(number);
        self.cells.end_row();
        Ok(())
    }

    /// Why the row in hand is to be left out, if it is.
    fn omission(&self, keys: &RowKeys) -> Result<Option<Omission>, DataError> {
        let origin = &self.origin;
        let is_skipping = self.incomplete.are_skipped;
        if !origin.id_columns.is_empty() && keys.id.is_empty() {
            return Ok(Some(Omission::NoId));
        }
        if let Some(column) = &origin.label_column
            && !self.incomplete.may_be_unlabelled
        {
            match keys.label {
                Label::Class(_) => {}
                Label::Other => return Ok(Some(Omission::OtherLabel)),
                Label::Blank if is_skipping || self.is_blank_row() => {
                    return Ok(Some(Omission::NoLabel));
                }
                Label::Blank => return Err(DataProblem::MissingLabel.in_column(column)),
            }
        }
        let lacks = |column: &Option<String>, text| {
            is_skipping && column.is_some() && Cell::from_text(text).is_gap()
        };
        if lacks(&origin.time_column, &keys.time) {
            return Ok(Some(Omission::NoTime));
        }
        Ok(lacks(&origin.weight_column, &keys.weight).then_some(Omission::NoWeight))
    }

    /// Whether the row in hand has no id and only gaps, so that leaving it out loses nothing.
    fn is_blank_row(&self) -> bool {
        let is_gap = |(_, cell): &(_, _)| matches!(cell, CompactCell::Other(Cell::Missing));
        let gaps = self.cells.row_in_hand().filter(is_gap).count();
        let own_columns = self.columns.len() - self.constants.len();
        self.origin.id_columns.is_empty() && gaps > 0 && gaps == own_columns
    }

    /// From now on, messages name these rows' source as one part of a folder.
    pub(in crate::data) fn name_as_part(&mut self) {
        self.places.name_as_part(self.origin.source.clone());
    }

    /// Adds the rows of a `later` part, whose fields have the same roles.
    pub(in crate::data) fn append(&mut self, later: Self) -> Result<(), DataError> {
        let rows = self.rows();
        if rows + later.rows() > MAX_ROWS {
            return Err(DataProblem::ManyRows.into());
        }
        let mut columns = Vec::with_capacity(later.columns.len());
        for name in &later.columns {
            columns.push(self.find_or_add(name)?);
        }
        self.cells.append(&later.cells, &columns);
        self.times.append(&later.times, &[0]);
        self.weights.append(&later.weights, &[0]);
        self.places.append(later.places);
        later.ids.iter().for_each(|id| self.ids.push(id));
        self.labels.extend(later.labels);
        let moved = |(row, reason)| (rows + row, reason);
        self.omitted.extend(later.omitted.into_iter().map(moved));
        for warning in later.warnings {
            if self.warnings.len() < MAX_WARNINGS_OF_PARTS && !self.warnings.contains(&warning) {
                let part = escaped(&later.origin.source);
                self.warnings.push(warning.prefixed(format!("{part}: ")));
            }
        }
        Ok(())
    }

    /// The user `stated` a notation; the `usual` one holds where neither they nor the file say
    /// otherwise.
    pub(in crate::data) fn finish(
        mut self,
        duplicates: Duplicates,
        stated: Notation,
        usual: Notation,
    ) -> Result<Table, DataError> {
        let origin = self.origin;
        let omissions = incomplete::describe(&self.omitted, &origin.other_labels);
        if self.cells.rows() == 0 {
            return Err(DataProblem::NoRows.in_source(&origin.source));
        }
        if self.cells.rows() == self.omitted.len() {
            return Err(DataProblem::NoRowsLeft(omissions).in_source(&origin.source));
        }
        let has_ids = !origin.id_columns.is_empty();
        let has_labels = origin.label_column.is_some();
        let classes = self.labels.iter().map(|&label| label == Some(true));
        let mut table = Table {
            origin,
            columns: self.columns.into_iter().collect(),
            types: Vec::new(),
            cells: self.cells,
            places: self.places,
            ids: has_ids.then_some(self.ids),
            matching: RowMatching::default(),
            labels: has_labels.then(|| classes.collect()),
            is_labelled: has_labels.then(|| self.labels.iter().map(Option::is_some).collect()),
            times: None,
            weights: None,
            diagnostics: Vec::new(),
            warnings: Vec::new(),
        };
        for warning in self.warnings {
            table.warn(warning);
        }

        // Rows that are left out or dropped have no say in the types.
        if !self.omitted.is_empty() {
            table.warn(Diagnostic::new(format!("left out {omissions}")));
            let omitted = self.omitted.iter().map(|&(row, _)| row);
            table.matching.omitted = omitted.clone().map(|row| row as u32).collect();
            let kept = table.remove_rows(omitted);
            if table.origin.time_column.is_some() {
                self.times.retain(&kept);
            }
            if table.origin.weight_column.is_some() {
                self.weights.retain(&kept);
            }
        }
        if let Some(column) = &table.origin.time_column {
            let reading = infer_types(&self.times, 1, stated, usual)[0].reading();
            table.times = Some(table.read_times(column, &self.times, reading)?);
        }
        if let Some(column) = &table.origin.weight_column {
            let notation = infer_types(&self.weights, 1, stated, usual)[0].notation;
            table.weights = Some(table.read_weights(column, &self.weights, notation)?);
        }
        table.settle_ids(duplicates)?;
        table.types = infer_types(&table.cells, table.columns.len(), stated, usual);
        Ok(table)
    }
}

impl Table {
    fn read_times(
        &self,
        column: &str,
        cells: &CompactRows,
        reading: Reading,
    ) -> Result<Vec<f64>, DataError> {
        let mut times = Vec::with_capacity(self.rows());
        for row in 0..self.rows() {
            match reading.compact_value(cells.get(row, 0)) {
                Ok(Some(time)) => times.push(time),
                Ok(None) => return Err(self.error_at(row, column, DataProblem::MissingTime)),
                Err(problem) => return Err(self.error_at(row, column, problem)),
            }
        }
        Ok(times)
    }

    /// Returns the rows that are kept, by the indices that they had.
    pub(super) fn remove_rows(&mut self, dropped: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut is_kept = vec![true; self.rows()];
        for row in dropped {
            is_kept[row] = false;
        }
        let kept: Vec<_> = (0..self.rows()).filter(|&row| is_kept[row]).collect();
        self.cells.retain(&kept);
        self.places.retain(&kept);
        self.ids = self.ids.as_ref().map(|ids| ids.select(&kept));
        self.labels = self.labels().map(|labels| select(labels, &kept));
        self.is_labelled = self.is_labelled.as_ref().map(|flags| select(flags, &kept));
        self.times = self.times().map(|times| select(times, &kept));
        self.weights = self.weights().map(|weights| select(weights, &kept));
        kept
    }

    /// The feature columns' indices in the order that features take: the file's, or by name where
    /// it is sparse.
    pub(in crate::data) fn column_order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.columns.len()).collect();
        if self.origin.shape == TableShape::Sparse {
            // Shorter first, so that 9 comes before 10 and x9 before x10.
            order.sort_unstable_by_key(|&index| (self.columns[index].len(), &self.columns[index]));
        }
        order
    }
}
