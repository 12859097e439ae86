//! Tables from matrices that a program already holds.

use sprs::{CsMat, CsVecView};

use super::{IdSource, Ids, RowKeys, Table, TableBuilder, TableOrigin};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::make_unique;
use crate::data::options::Duplicates;
use crate::data::problem::DataProblem;
use crate::data::quote::counted;
use crate::data::value::{Cell, Notation, Reading};

const SOURCE: &str = "the matrix";

impl Table {
    /// Takes a matrix as it would a sparse file whose columns are numbered from 1. NaN is a missing
    /// value.
    ///
    /// ```
    /// # use caesar_io::data::Table;
    /// let matrix = sprs::CsMat::new((2, 3), vec![0, 1, 3], vec![2, 0, 1], vec![1.0, 0.5, 1.0]);
    /// let table = Table::from_matrix(&matrix)?
    ///     .with_ids(["ann", "bo"])?
    ///     .with_labels(vec![true, false])?;
    /// assert_eq!(table.rows(), 2);
    /// # Ok::<(), caesar_io::data::DataError>(())
    /// ```
    pub fn from_matrix(matrix: &CsMat<f64>) -> Result<Self, DataError> {
        if matrix.cols() > MAX_COLUMNS {
            return Err(DataProblem::ManyColumns.in_source(SOURCE));
        }
        if matrix.is_csc() {
            return Self::from_matrix(&matrix.to_csr());
        }
        let origin = TableOrigin {
            source: SOURCE.into(),
            format: "sparse matrix".into(),
            ..TableOrigin::default()
        };
        let names: Vec<_> = (1..=matrix.cols())
            .map(|number| number.to_string())
            .collect();
        let mut builder = TableBuilder::new(origin, names.clone());
        for (number, row) in (1..).zip(matrix.outer_iterator()) {
            add_row(&mut builder, &names, number, row)
                .map_err(|error| error.at(Location::Row(number)).in_source(SOURCE))?;
        }
        builder.finish(Duplicates::Refuse, Notation::default(), Notation::default())
    }

    /// Gives each row its label.
    pub fn with_labels(mut self, labels: Vec<bool>) -> Result<Self, DataError> {
        self.require_length("labels", labels.len(), self.rows(), "row")?;
        self.labels = Some(labels);
        self.is_labelled = None;
        Ok(self)
    }

    /// Gives each row its id. Ids must be different and not empty.
    pub fn with_ids(mut self, ids: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, DataError> {
        let mut given = Ids::default();
        for id in ids {
            given.push(id.as_ref());
        }
        self.require_length("ids", given.len(), self.rows(), "row")?;
        if let Some(row) = given.iter().position(str::is_empty) {
            return Err(self.error_in_row(row, DataProblem::EmptyId.into()));
        }
        self.ids = Some(given);
        self.origin.id_source = IdSource::default();
        self.settle_ids(Duplicates::Refuse)?;
        Ok(self)
    }

    /// Renames the feature columns. A repeated name gets a number, as in `age (2)`.
    pub fn with_names(
        mut self,
        names: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, DataError> {
        let mut names: Vec<_> = names
            .into_iter()
            .map(|name| name.as_ref().to_owned())
            .collect();
        self.require_length("names", names.len(), self.columns.len(), "column")?;
        make_unique(&mut names);
        let mut column_gaps = std::mem::take(&mut self.origin.column_gaps);
        for (old, new) in self.columns.iter().zip(&names) {
            if let Some(words) = column_gaps.remove(old) {
                self.origin.column_gaps.insert(new.clone(), words);
            }
        }
        self.columns = names.into();
        Ok(self)
    }

    pub(super) fn require_length(
        &self,
        what: &'static str,
        given: usize,
        expected: usize,
        noun: &str,
    ) -> Result<(), DataError> {
        if given == expected {
            return Ok(());
        }
        Err(self.error(DataProblem::LengthMismatch {
            what,
            given,
            expected: counted(expected, noun),
        }))
    }
}

fn add_row(
    builder: &mut TableBuilder,
    names: &[String],
    number: u64,
    row: CsVecView<'_, f64>,
) -> Result<(), DataError> {
    for (column, &value) in row.iter() {
        let name = &names[column];
        let locate = |problem: DataProblem| problem.in_column(name);
        let cell = Cell::from_number(value);
        // Reading the cell refuses a value that is infinite or too large.
        Reading::default().value(cell).map_err(locate)?;
        builder.push(Some(column), name, cell).map_err(locate)?;
    }
    builder.end_row(number, &RowKeys::default())
}
