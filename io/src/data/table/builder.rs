//! Collects rows from any source, then settles what needs the whole file: duplicates, notations and times.

use indexmap::IndexSet;

use super::infer::survey;
use super::{Ids, PackedRows, Table, TableOrigin, TableShape, hints};
use crate::data::error::DataError;
use crate::data::limits::{MAX_COLUMNS, MAX_ROWS};
use crate::data::names::{counted, quoted};
use crate::data::options::Duplicates;
use crate::data::problem::DataProblem;
use crate::data::value::{Cell, Notation};
use crate::diagnostic::Diagnostic;

/// The fields of a row that are not features.
#[derive(Debug, Default)]
pub(in crate::data) struct RowKeys {
    pub(in crate::data) id: String,
    pub(in crate::data) label: Option<bool>,
    pub(in crate::data) time: String,
    pub(in crate::data) deleted: bool,
}

pub(in crate::data) struct TableBuilder {
    pub(in crate::data) origin: TableOrigin,
    pub(in crate::data) warnings: Vec<Diagnostic>,
    columns: IndexSet<String>,
    cells: PackedRows,
    numbers: Vec<u32>,
    ids: Ids,
    labels: Vec<bool>,
    times: PackedRows,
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
            columns: columns.into_iter().collect(),
            cells: PackedRows::default(),
            numbers: Vec::new(),
            ids: Ids::default(),
            labels: Vec::new(),
            times: PackedRows::default(),
        }
    }

    /// Adds a cell to the row in hand. A column without an `index` is found, or added, by its name.
    pub(in crate::data) fn push(
        &mut self,
        index: Option<usize>,
        name: &str,
        cell: Cell<'_>,
    ) -> Result<(), DataProblem> {
        let index = match index.or_else(|| self.columns.get_index_of(name)) {
            Some(index) => index,
            None if self.columns.len() < MAX_COLUMNS => self.columns.insert_full(name.into()).0,
            None => return Err(DataProblem::ManyColumns),
        };
        self.cells.push(index, cell);
        Ok(())
    }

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
        if let Some(column) = &self.origin.label_column {
            self.labels.push(
                keys.label
                    .ok_or_else(|| DataProblem::MissingLabel.in_column(column))?,
            );
        }
        if !self.origin.id_columns.is_empty() {
            self.ids.push(&keys.id);
        }
        if self.origin.time_column.is_some() {
            self.times.push(0, Cell::from_text(&keys.time));
            self.times.end_row();
        }
        self.numbers.push(number.try_into().unwrap_or(u32::MAX));
        self.cells.end_row();
        Ok(())
    }

    /// The user `stated` a notation; the `usual` one holds where neither they nor the file say otherwise.
    pub(in crate::data) fn finish(
        self,
        duplicates: Duplicates,
        stated: Notation,
        usual: Notation,
    ) -> Result<Table, DataError> {
        let Self {
            origin,
            warnings,
            columns,
            cells,
            numbers,
            ids,
            labels,
            times,
        } = self;
        if cells.rows() == 0 {
            return Err(DataProblem::NoRows.in_source(&origin.source));
        }
        let mut table = Table {
            columns: columns.into_iter().collect(),
            types: Vec::new(),
            cells,
            numbers,
            ids: (!origin.id_columns.is_empty()).then_some(ids),
            labels: origin.label_column.is_some().then_some(labels),
            times: None,
            warnings: warnings.iter().map(Diagnostic::to_string).collect(),
            diagnostics: warnings,
            origin,
        };
        if let Some(column) = &table.origin.time_column {
            let reading = survey(&times, 1, stated, usual)[0].reading();
            let time = |row| {
                reading
                    .value(times.get(row, 0))?
                    .ok_or(DataProblem::MissingTime)
            };
            let located = |row| time(row).map_err(|problem| table.error_at(row, column, problem));
            table.times = Some((0..table.rows()).map(located).collect::<Result<_, _>>()?);
        }
        table.settle_ids(duplicates)?;
        table.types = survey(&table.cells, table.columns.len(), stated, usual);
        Ok(table)
    }
}

impl Table {
    pub(super) fn settle_ids(&mut self, duplicates: Duplicates) -> Result<(), DataError> {
        let Some(ids) = &self.ids else { return Ok(()) };
        let damage = hints::damage(ids);
        let repeats = ids.repeats();
        for warning in &damage {
            self.warn(warning.clone());
        }
        let Some(&(first, second)) = repeats.first() else {
            return Ok(());
        };
        let rows = counted(repeats.len(), "row");
        let mut keep = vec![true; self.rows()];
        match duplicates {
            Duplicates::First => repeats.iter().for_each(|&(_, later)| keep[later] = false),
            Duplicates::Last => repeats
                .iter()
                .for_each(|&(earlier, _)| keep[earlier] = false),
            Duplicates::Refuse => {
                let ids = self.ids.as_ref().expect("only ids can repeat");
                let damage = damage.into_iter().next();
                let id = quoted(ids.get(first));
                let problem = DataProblem::DuplicateId {
                    id,
                    first: self.location(first),
                    repeats: repeats.len(),
                    damage,
                };
                return Err(self.error(problem).at(self.location(second)));
            }
        }
        self.warn(Diagnostic::new(format!(
            "dropped {rows} whose id another row has"
        )));
        self.select(
            &(0..self.rows())
                .filter(|&row| keep[row])
                .collect::<Vec<_>>(),
        );
        Ok(())
    }

    fn select(&mut self, rows: &[usize]) {
        fn picked<T: Copy>(items: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| items[row]).collect()
        }
        self.cells = self.cells.select(rows);
        self.numbers = picked(&self.numbers, rows);
        self.ids = self.ids.as_ref().map(|ids| ids.select(rows));
        self.labels = self.labels().map(|labels| picked(labels, rows));
        self.times = self.times().map(|times| picked(times, rows));
    }

    /// The feature columns' indices in the order that features take: the file's, or by name where it is sparse.
    pub(in crate::data) fn column_order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.columns.len()).collect();
        if self.origin.shape == TableShape::Sparse {
            // Shorter first, so that 9 comes before 10 and x9 before x10.
            order.sort_unstable_by_key(|&index| (self.columns[index].len(), &self.columns[index]));
        }
        order
    }
}
