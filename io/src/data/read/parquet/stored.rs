//! A column's values as Parquet stores them, before their logical type gives them a meaning.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, Int96};
use parquet::errors::ParquetError;

use super::layout::{ParquetFile, RowGroup};
use super::{DAMAGED_PAGES, cause};
use crate::data::problem::ContainerProblem;
use crate::data::read::columnar::{Stored, Visitor};

/// The rows that a scan decodes at once.
const SCAN_ROWS: usize = 4096;

/// One flat column of one group of rows.
pub(super) struct Chunk {
    reader: ColumnReader,
    rows_left: u64,
}

impl Chunk {
    pub(super) fn open(group: &RowGroup<'_>, leaf: usize) -> Result<Self, ContainerProblem> {
        Ok(Self {
            reader: group.reader.get_column_reader(leaf).map_err(damaged)?,
            rows_left: group.rows,
        })
    }

    /// Hands the values of the next `most` rows to `visit`, or of all that are left.
    pub(super) fn read(
        &mut self,
        most: usize,
        mut visit: impl FnMut(Stored<'_>),
    ) -> Result<(), ContainerProblem> {
        let rows = self.rows_left.min(most as u64) as usize;
        self.rows_left -= rows as u64;
        // Asking for one more at the end shows whether the pages have rows that the footer hides.
        let asked = rows + usize::from(self.rows_left == 0);
        if self.decode(asked, &mut visit).map_err(damaged)? != rows {
            let cause = format!("{DAMAGED_PAGES}: they have more or fewer rows than it says");
            return Err(ContainerProblem::Parquet(cause));
        }
        Ok(())
    }

    /// Returns the number of rows that there were.
    fn decode(
        &mut self,
        rows: usize,
        visit: &mut impl FnMut(Stored<'_>),
    ) -> Result<usize, ParquetError> {
        use ColumnReader as Reader;
        match &mut self.reader {
            Reader::BoolColumnReader(reader) => decode(reader, rows, |&x| Stored::Bool(x), visit),
            Reader::Int32ColumnReader(reader) => decode(reader, rows, |&x| Stored::Int32(x), visit),
            Reader::Int64ColumnReader(reader) => decode(reader, rows, |&x| Stored::Int64(x), visit),
            Reader::Int96ColumnReader(reader) => decode(reader, rows, int96, visit),
            Reader::FloatColumnReader(reader) => decode(reader, rows, |&x| Stored::Float(x), visit),
            Reader::DoubleColumnReader(reader) => {
                decode(reader, rows, |&x| Stored::Double(x), visit)
            }
            Reader::ByteArrayColumnReader(reader) => {
                decode(reader, rows, |bytes| Stored::Bytes(bytes.data()), visit)
            }
            Reader::FixedLenByteArrayColumnReader(reader) => {
                decode(reader, rows, |bytes| Stored::Bytes(bytes.data()), visit)
            }
        }
    }
}

/// Hands every value of a column to `visit`.
pub(super) fn scan(
    file: &ParquetFile,
    leaf: usize,
    mut visit: Visitor<'_>,
) -> Result<(), ContainerProblem> {
    for group in file.groups() {
        let mut chunk = Chunk::open(&group?, leaf)?;
        while chunk.rows_left > 0 {
            chunk.read(SCAN_ROWS, &mut visit)?;
        }
    }
    Ok(())
}

fn decode<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    wrap: impl Fn(&T::T) -> Stored<'_>,
    visit: &mut impl FnMut(Stored<'_>),
) -> Result<usize, ParquetError> {
    let mut levels = Vec::with_capacity(rows);
    let mut values = Vec::with_capacity(rows);
    let (found, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values)?;
    // Nulls have no values. A level of 1 marks a row that has one, and a column that cannot be null
    // has no levels.
    levels.resize(found, 1);
    let mut values = values.iter();
    for level in levels {
        let value = match level {
            0 => Some(Stored::Null),
            1 => values.next().map(&wrap),
            _ => None,
        };
        match value {
            Some(value) => visit(value),
            None => return Err(ParquetError::General("a row has no value".into())),
        }
    }
    Ok(found)
}

fn int96(stamp: &Int96) -> Stored<'_> {
    Stored::Int96(stamp.data().try_into().expect("it has three words"))
}

fn damaged(error: ParquetError) -> ContainerProblem {
    let cause = cause(&error);
    // The crate has no error of its own for this.
    if cause.contains("CRC checksum") {
        return ContainerProblem::ParquetChecksum;
    }
    ContainerProblem::Parquet(format!("{DAMAGED_PAGES}: {cause}"))
}
