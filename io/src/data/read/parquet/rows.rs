//! Goes through a file's groups of rows, and decodes all columns in step.

use super::layout::ParquetFile;
use super::pandas::RangeIndex;
use super::stored::Chunk;
use crate::data::error::{DataError, Location};
use crate::data::problem::ContainerProblem;
use crate::data::read::columnar::{RowAssembler, Stored, in_column};
use crate::data::read::roles::FieldRoles;
use crate::data::table::TableBuilder;

/// Adds all rows to the `builder`. The fields are the `leaves`, and then the `range_index`.
pub(super) fn read(
    file: &ParquetFile,
    leaves: &[usize],
    range_index: Option<RangeIndex>,
    mut assembler: RowAssembler,
    roles: &mut FieldRoles,
    builder: &mut TableBuilder,
) -> Result<(), DataError> {
    let mut rows_read = 0;
    for group in file.groups() {
        let group = group?;
        if group.rows == 0 {
            continue;
        }
        let mut chunks = Vec::with_capacity(leaves.len());
        for &leaf in leaves {
            chunks.push(Chunk::open(&group, leaf)?);
        }
        let group_end = rows_read + group.rows;
        while rows_read < group_end {
            let count = (group_end - rows_read).min(assembler.batch_rows() as u64) as usize;
            for (index, chunk) in chunks.iter_mut().enumerate() {
                let mut batch = assembler.refill(index);
                chunk
                    .read(count, |value| batch.push(value))
                    .and_then(|()| batch.finish(rows_read).map_err(ContainerProblem::Parquet))
                    .map_err(|problem| in_column(problem, &roles.fields[index]))?;
            }
            if let Some(range_index) = &range_index {
                let mut batch = assembler.refill(leaves.len());
                for row in (rows_read..).take(count) {
                    batch.push(Stored::Int64(range_index.value(row)));
                }
            }
            for row in 0..count {
                rows_read += 1;
                assembler
                    .push_row(row, roles, builder)
                    .and_then(|()| builder.end_row(rows_read, &roles.keys))
                    .map_err(|error| error.at(Location::Row(rows_read)))?;
            }
        }
    }
    Ok(())
}
