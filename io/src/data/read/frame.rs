//! Tables from the typed columns that a program holds in memory, as Python's data frames are held.
//!
//! A frame is read as a Parquet file is, and so gives what its CSV gives. All of
//! [`ReadOptions`] applies, but for what concerns the layout of a file.

use std::io;
use std::ops::Range;

use half::f16;
use sprs::CsMatView;

use super::columnar::{Meaning, RowAssembler, in_column, is_unnamed_index, settle_decimal_mark};
pub use super::columnar::{Stored, Visitor};
use super::draft::Draft;
use super::roles::{FieldRoles, with_default_id};
use crate::data::error::{DataError, Location};
use crate::data::limits::MAX_COLUMNS;
use crate::data::names::column_names;
use crate::data::options::ReadOptions;
use crate::data::problem::DataProblem;
use crate::data::quote::{counted, listed};
use crate::data::table::{Table, TableBuilder, TableShape};
use crate::data::value::{Cell, Notation, Reading};
use crate::diagnostic::Diagnostic;

/// What a column's [`Stored`] values stand for.
#[derive(Clone, Copy, Debug)]
pub enum ValueType {
    /// Booleans or signed integers.
    Plain,
    /// Integers whose top bit is no sign.
    Unsigned,
    /// Floats of 16 bits.
    Float16,
    /// Floats of 32 bits.
    Float32,
    /// Floats of 64 bits.
    Float64,
    /// Exact decimals.
    Decimal {
        /// How many of the digits are a fraction.
        scale: u8,
    },
    /// Days since 1970 began.
    Date,
    /// Ticks since midnight.
    Time {
        /// The length of a tick, which is a second or a part of one.
        tick_nanos: i64,
    },
    /// Ticks since 1970 began.
    Timestamp {
        /// The length of a tick, which is a second or a part of one.
        tick_nanos: i64,
        /// Whether they are moments in UTC, and not readings of a local clock.
        is_utc: bool,
    },
    /// UTF-8.
    Text,
    /// Bytes, which may be text.
    Bytes,
    /// Booleans, signed integers, floats of 64 bits and text, in any mixture.
    Mixed,
}

/// The values of one column of a [`Frame`].
pub trait FrameColumn {
    /// How many there are.
    fn rows(&self) -> usize;

    /// `None` for a type that a table cannot hold. Such a column is skipped, with a warning.
    fn value_type(&self) -> Option<ValueType>;

    /// Hands over the value of each of these rows, in order.
    fn read(&self, rows: Range<usize>, visit: Visitor<'_>);
}

/// Which kind of file a [`Frame`] is read as.
pub enum FrameShape<'a> {
    /// A table with a header.
    Named,
    /// A table without one. Its features have empty names, and are known by their positions.
    Unnamed,
    /// A sparse file with these features, which are compressed by row and numbered from 1. The
    /// frame's columns are its leading fields.
    Sparse(CsMatView<'a, f64>),
}

/// Columns of one length, each with its name.
pub struct Frame<'a> {
    /// What messages call it.
    pub source: &'a str,
    /// The ids and the label are among these too.
    pub columns: Vec<(&'a str, &'a dyn FrameColumn)>,
    /// Where the features are.
    pub shape: FrameShape<'a>,
}

/// A column that a table can hold.
struct Field<'a> {
    name: &'a str,
    values: &'a dyn FrameColumn,
    value_type: ValueType,
}

impl Frame<'_> {
    /// Makes the table. `progress` hears how many rows have been read, and how many there are.
    pub fn read(
        &self,
        options: &ReadOptions,
        progress: &mut dyn FnMut(u64, Option<u64>),
    ) -> Result<Table, DataError> {
        self.draft(options, progress)
            .and_then(|draft| draft.finish(options))
            .map_err(|error| error.in_source(self.source))
    }

    /// Where a row of a frame's `table` stands in that frame, counted from 0. The two differ once a
    /// row has been left out.
    pub fn position(table: &Table, row: usize) -> usize {
        table.row_number(row) as usize - 1
    }

    fn draft(
        &self,
        options: &ReadOptions,
        progress: &mut dyn FnMut(u64, Option<u64>),
    ) -> Result<Draft, DataError> {
        let rows = self.checked_rows()?;
        let mut warnings = Vec::new();
        let fields = self.fields(&mut warnings);
        let header: Vec<String> = fields
            .iter()
            .map(|field| field.name.trim().into())
            .collect();
        let names = column_names(&header, &mut warnings);
        let (shape, format) = match self.shape {
            FrameShape::Named => (TableShape::Named, "data frame"),
            FrameShape::Unnamed => (TableShape::Unnamed, "matrix"),
            FrameShape::Sparse(_) => (TableShape::Sparse, "sparse matrix"),
        };
        let build = |options: &ReadOptions| FieldRoles::new(names.clone(), shape, options);
        let mut roles = with_default_id(options, build, |roles| Some(roles))?;
        roles
            .others
            .retain(|&index| shape != TableShape::Sparse && !is_unnamed_index(&header[index]));
        let mut builder = roles.builder(self.source);
        builder.origin.format = format.into();
        builder.warnings = warnings;

        let mut assembler =
            RowAssembler::new(meanings(&fields, &roles, options)?, &roles, &builder);
        let batch_rows = assembler.batch_rows();
        let mut sparse = SparseFeatures::of(&self.shape);
        for start in (0..rows).step_by(batch_rows) {
            let end = rows.min(start + batch_rows);
            for (index, field) in fields.iter().enumerate() {
                let mut batch = assembler.refill(index);
                field
                    .values
                    .read(start..end, &mut |value| batch.push(value));
                batch.finish(start as u64).map_err(|cause| {
                    DataProblem::Io(io::Error::other(cause)).in_column(&names[index])
                })?;
            }
            for row in start..end {
                let number = row as u64 + 1;
                let mut add_row = || {
                    assembler.push_row(row - start, &mut roles, &mut builder)?;
                    if let Some(sparse) = &mut sparse {
                        sparse.push_row(row, &roles, &mut builder)?;
                    }
                    builder.end_row(number, &roles.keys)
                };
                add_row().map_err(|error| error.at(Location::Row(number)))?;
            }
            progress(end as u64, Some(rows as u64));
        }
        Ok(Draft {
            builder,
            roles,
            // The frame's CSV would have commas between its fields.
            usual: Notation::POINT,
        })
    }

    /// The number of rows, unless the columns disagree on it or there are too many of them.
    fn checked_rows(&self) -> Result<usize, DataError> {
        let (rows, features) = match (&self.shape, self.columns.first()) {
            (FrameShape::Sparse(matrix), _) => matrix.shape(),
            (_, Some((_, first))) => (first.rows(), self.columns.len()),
            (_, None) => (0, 0),
        };
        if features > MAX_COLUMNS {
            return Err(DataProblem::ManyColumns.into());
        }
        for (name, values) in &self.columns {
            if values.rows() != rows {
                let problem = DataProblem::LengthMismatch {
                    what: "values",
                    given: values.rows(),
                    expected: counted(rows, "row"),
                };
                return Err(problem.in_column(name));
            }
        }
        Ok(rows)
    }

    fn fields(&self, warnings: &mut Vec<Diagnostic>) -> Vec<Field<'_>> {
        let mut fields = Vec::new();
        let mut skipped = Vec::new();
        for &(name, values) in &self.columns {
            match values.value_type() {
                Some(value_type) => fields.push(Field {
                    name,
                    values,
                    value_type,
                }),
                None => skipped.push(name),
            }
        }
        if !skipped.is_empty() {
            let problem = format!(
                "skipped columns of durations, nested values or the like: {}",
                listed(skipped)
            );
            warnings.push(Diagnostic::new(problem).with_remedy("convert them to numbers or text"));
        }
        fields
    }
}

fn meanings(
    fields: &[Field<'_>],
    roles: &FieldRoles,
    options: &ReadOptions,
) -> Result<Vec<Meaning>, DataError> {
    let scan = |index: usize, visit: Visitor<'_>| {
        let values = fields[index].values;
        values.read(0..values.rows(), visit);
        Ok(())
    };
    let mut meanings = Vec::with_capacity(fields.len());
    for (index, field) in fields.iter().enumerate() {
        let settled = declared_meaning(field.value_type).settled(&|visit| scan(index, visit));
        meanings.push(settled.map_err(|problem| in_column(problem, field.name))?);
    }
    settle_decimal_mark(&mut meanings, roles, options, scan)?;
    Ok(meanings)
}

fn declared_meaning(value_type: ValueType) -> Meaning {
    match value_type {
        ValueType::Plain => Meaning::Plain,
        ValueType::Unsigned => Meaning::Unsigned,
        ValueType::Float16 => Meaning::Float(f16::MANTISSA_DIGITS),
        ValueType::Float32 => Meaning::Float(f32::MANTISSA_DIGITS),
        ValueType::Float64 => Meaning::Float(f64::MANTISSA_DIGITS),
        ValueType::Decimal { scale } => Meaning::decimal(scale.into()),
        ValueType::Date => Meaning::Date,
        ValueType::Time { tick_nanos } => Meaning::Time { tick_nanos },
        ValueType::Timestamp { tick_nanos, is_utc } => Meaning::timestamp(tick_nanos, is_utc),
        ValueType::Text => Meaning::Text,
        ValueType::Bytes => Meaning::MostlyText,
        ValueType::Mixed => Meaning::Mixed,
    }
}

/// The pairs of a sparse frame. As in a file, a column is in the table only if some row has it.
struct SparseFeatures<'a> {
    matrix: CsMatView<'a, f64>,
    /// For each of the matrix's columns that has been met, its index in the table.
    indices: Vec<Option<usize>>,
}

impl<'a> SparseFeatures<'a> {
    fn of(shape: &FrameShape<'a>) -> Option<Self> {
        let &FrameShape::Sparse(matrix) = shape else {
            return None;
        };
        assert!(matrix.is_csr(), "the matrix must be compressed by row");
        let indices = vec![None; matrix.cols()];
        Some(Self { matrix, indices })
    }

    fn push_row(
        &mut self,
        row: usize,
        roles: &FieldRoles,
        builder: &mut TableBuilder,
    ) -> Result<(), DataError> {
        let pairs = self.matrix.outer_view(row).expect("the rows were counted");
        let mut room = itoa::Buffer::new();
        for (column, &value) in pairs.iter() {
            let name = room.format(column + 1);
            let cell = Cell::from_number(value).or_gap(roles.gaps.of_column(name));
            // Reading the cell refuses a value that is infinite or too large.
            Reading::default()
                .value(cell)
                .map_err(|problem| problem.in_column(name))?;
            let index = match self.indices[column] {
                Some(index) => index,
                None => builder.find_or_add(name)?,
            };
            self.indices[column] = Some(index);
            builder.push(Some(index), name, cell)?;
        }
        Ok(())
    }
}
