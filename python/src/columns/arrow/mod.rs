//! Columns that are read in place from an Arrow stream, as pandas, Polars and others export one.

mod values;

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{ArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{Array, ArrayReader, ArrayRef};
use arrow_schema::{ArrowError, DataType, Field};
use caesar_dataflow::frame::{FrameColumn, ValueType, Visitor};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::DataError;

pub(super) struct ArrowColumn {
    /// One for each batch of the stream.
    arrays: Vec<ArrayRef>,
    /// For each, the number of rows in it and before it.
    ends: Vec<usize>,
    value_type: Option<ValueType>,
}

/// Reads a stream to its end, and gives its columns with their names.
pub(super) fn import(capsule: &Bound<'_, PyCapsule>) -> PyResult<Vec<(String, ArrowColumn)>> {
    let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    #[allow(unsafe_code)]
    // SAFETY: a capsule of this name points to a stream, which a consumer may move out of it.
    let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.cast().as_ptr()) };
    // A producer may compute its batches now, on threads that need the interpreter.
    capsule
        .py()
        .detach(|| columns_of(stream))
        .map_err(|cause| DataError::new_err(format!("the frame's Arrow stream failed: {cause}")))
}

fn columns_of(stream: FFI_ArrowArrayStream) -> Result<Vec<(String, ArrowColumn)>, ArrowError> {
    let reader = ArrayStreamReader::try_new(stream)?;
    let field = reader.field().clone();
    let batches: Vec<ArrayRef> = reader.collect::<Result<_, _>>()?;
    let named = |field: &Field, arrays| (field.name().clone(), ArrowColumn::new(field, arrays));
    // A frame's rows are structs, and a series' are its values.
    let DataType::Struct(fields) = field.data_type() else {
        return Ok(vec![named(&field, batches)]);
    };
    let mut columns = Vec::new();
    for (index, field) in fields.iter().enumerate() {
        let of_batch = |batch: &ArrayRef| batch.as_struct().column(index).clone();
        columns.push(named(field, batches.iter().map(of_batch).collect()));
    }
    Ok(columns)
}

impl ArrowColumn {
    fn new(field: &Field, arrays: Vec<ArrayRef>) -> Self {
        let mut ends = Vec::new();
        for array in &arrays {
            ends.push(ends.last().unwrap_or(&0) + array.len());
        }
        Self {
            arrays,
            ends,
            value_type: values::type_of(field.data_type()),
        }
    }
}

impl FrameColumn for ArrowColumn {
    fn rows(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    fn value_type(&self) -> Option<ValueType> {
        self.value_type
    }

    fn read(&self, mut rows: Range<usize>, visit: Visitor<'_>) {
        if self.value_type.is_none() {
            return;
        }
        while !rows.is_empty() {
            let index = self.ends.partition_point(|&end| end <= rows.start);
            let array = &self.arrays[index];
            let first = self.ends[index] - array.len();
            let end = rows.end.min(self.ends[index]);
            values::read(array, rows.start - first..end - first, visit);
            rows.start = end;
        }
    }
}
