//! Puts rows together from columns, which are decoded a batch at a time.

use super::batch::Batch;
use super::in_column;
use super::layout::ParquetFile;
use super::meaning::Meaning;
use super::pandas::RangeIndex;
use super::stored::Chunk;
use crate::data::error::{DataError, Location};
use crate::data::problem::ContainerProblem;
use crate::data::quote::quoted;
use crate::data::read::roles::FieldRoles;
use crate::data::read::typed::may_have_lost_digits;
use crate::data::table::TableBuilder;
use crate::data::value::Cell;

/// The batches of all columns have about this many fields, so that they stay in the cache.
const BATCH_FIELDS: usize = 1 << 15;
/// With fewer rows than this, starting a batch would cost more than decoding it.
const MIN_BATCH_ROWS: usize = 64;

pub(super) struct Column {
    /// Its index among the schema's leaves.
    pub(super) leaf: usize,
    pub(super) meaning: Meaning,
}

/// The batches in hand, and what is checked in each of their rows.
struct Rows {
    /// One for each field.
    batches: Vec<Batch>,
    /// Each id field that holds floating-point numbers, with the bits of their mantissa.
    float_ids: Vec<(usize, u32)>,
}

/// Adds all rows to the `builder`. The fields are the `columns`, and then the `range_index`.
pub(super) fn read(
    file: &ParquetFile,
    columns: &[Column],
    range_index: Option<RangeIndex>,
    roles: &mut FieldRoles,
    builder: &mut TableBuilder,
) -> Result<(), DataError> {
    let mut rows = Rows::new(columns, roles, &builder.origin.id_columns);
    let batch_rows = (BATCH_FIELDS / rows.batches.len()).max(MIN_BATCH_ROWS);
    let mut rows_read = 0;
    for group in file.groups() {
        let group = group?;
        if group.rows == 0 {
            continue;
        }
        let mut chunks = Vec::with_capacity(columns.len());
        for column in columns {
            chunks.push(Chunk::open(&group, column.leaf)?);
        }
        let group_end = rows_read + group.rows;
        while rows_read < group_end {
            let count = (group_end - rows_read).min(batch_rows as u64) as usize;
            for (index, chunk) in chunks.iter_mut().enumerate() {
                let batch = &mut rows.batches[index];
                fill(batch, chunk, columns[index].meaning, count, rows_read)
                    .map_err(|problem| in_column(problem, &roles.fields[index]))?;
            }
            if let Some(range_index) = &range_index {
                let batch = &mut rows.batches[columns.len()];
                batch.clear();
                for row in (rows_read..).take(count) {
                    batch.push_integer(range_index.value(row));
                }
            }
            for row in 0..count {
                rows_read += 1;
                rows.add(row, rows_read, roles, builder)
                    .map_err(|error| error.at(Location::Row(rows_read)))?;
            }
        }
    }
    Ok(())
}

/// Puts the next `count` values of the `chunk` in the `batch`. So many `rows_before` have been
/// read.
fn fill(
    batch: &mut Batch,
    chunk: &mut Chunk,
    meaning: Meaning,
    count: usize,
    rows_before: u64,
) -> Result<(), ContainerProblem> {
    batch.clear();
    let mut room = String::new();
    let mut misfit = None;
    chunk.read(count, |value| {
        if meaning.push(value, batch, &mut room).is_err() {
            misfit.get_or_insert(rows_before + batch.len() as u64 + 1);
        }
    })?;
    let Some(row) = misfit else { return Ok(()) };
    let kind = if meaning.is_text() {
        "UTF-8"
    } else {
        "of the column's type"
    };
    let cause = format!("the value in row {row} is not {kind}");
    Err(ContainerProblem::Parquet(cause))
}

impl Rows {
    fn new(columns: &[Column], roles: &FieldRoles, id_columns: &[String]) -> Self {
        let mut rows = Self {
            batches: roles.fields.iter().map(|_| Batch::default()).collect(),
            float_ids: Vec::new(),
        };
        for (index, column) in columns.iter().enumerate() {
            if let Meaning::Float(bits) = column.meaning
                && id_columns.contains(&roles.fields[index])
            {
                rows.float_ids.push((index, bits));
            }
        }
        rows
    }

    /// Adds a `row` of the batches, which has this `number` in the file.
    fn add(
        &self,
        row: usize,
        number: u64,
        roles: &mut FieldRoles,
        builder: &mut TableBuilder,
    ) -> Result<(), DataError> {
        for &(index, bits) in &self.float_ids {
            if let id @ Cell::Number(value) = self.batches[index].cell(row)
                && may_have_lost_digits(value, bits)
            {
                let problem = ContainerProblem::InexactId(quoted(&id.text()));
                return Err(in_column(problem, &roles.fields[index]));
            }
        }
        roles.read_keys(|index| self.batches[index].text(row))?;
        for (column, &index) in roles.others.iter().enumerate() {
            let cell = self.batches[index]
                .cell(row)
                .or_gap(roles.gaps.of_field(index));
            builder.push(Some(column), &roles.fields[index], cell)?;
        }
        builder.end_row(number, &roles.keys)
    }
}
