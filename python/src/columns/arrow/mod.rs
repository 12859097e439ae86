//! Columns that are read in place from an Arrow stream, as pandas, Polars and others export one.
//!
//! Arrow's own crates would do this too, but they take longer to build than the rest of this one.

#![allow(unsafe_code)]

mod ffi;
mod layout;

use std::ops::Range;
use std::sync::Arc;

use caesar_dataflow::frame::{FrameColumn, ValueType, Visitor};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use self::ffi::{Array, Schema, Stream};
use self::layout::Layout;
use crate::errors::DataError;

/// The format of a stream whose rows have several columns.
const STRUCT: &str = "+s";

/// All the arrays of a stream.
struct Batches {
    arrays: Vec<Array>,
    /// For each, the number of rows in it and before it.
    ends: Vec<usize>,
}

pub(super) struct ArrowColumn {
    batches: Arc<Batches>,
    /// Which child of each array it is, unless the stream has only this column.
    child: Option<usize>,
    format: Option<(Layout, ValueType)>,
}

/// Reads a stream to its end, and gives its columns with their names.
pub(super) fn import(capsule: &Bound<'_, PyCapsule>) -> PyResult<Vec<(String, ArrowColumn)>> {
    let stream = Stream::take(capsule)?;
    // A producer may compute its batches now, on threads that need the interpreter.
    capsule
        .py()
        .detach(|| columns_of(stream))
        .map_err(|cause| DataError::new_err(format!("the frame's Arrow stream failed: {cause}")))
}

fn columns_of(mut stream: Stream) -> Result<Vec<(String, ArrowColumn)>, String> {
    let schema = stream.schema()?;
    let mut arrays = Vec::new();
    let mut ends = Vec::new();
    while let Some(array) = stream.next_array()? {
        ends.push(ends.last().unwrap_or(&0) + array.len());
        arrays.push(array);
    }
    let batches = Arc::new(Batches { arrays, ends });
    let named_column = |field: &Schema, child| {
        let column = ArrowColumn {
            batches: Arc::clone(&batches),
            child,
            format: Layout::of(field),
        };
        (field.name(), column)
    };
    if schema.format() != STRUCT {
        return Ok(vec![named_column(&schema, None)]);
    }
    let fields = schema.children().enumerate();
    Ok(fields
        .map(|(child, field)| named_column(field, Some(child)))
        .collect())
}

impl FrameColumn for ArrowColumn {
    fn rows(&self) -> usize {
        self.batches.ends.last().copied().unwrap_or(0)
    }

    fn value_type(&self) -> Option<ValueType> {
        self.format.as_ref().map(|&(_, value_type)| value_type)
    }

    fn read(&self, mut rows: Range<usize>, visit: Visitor<'_>) {
        let Some((layout, _)) = &self.format else {
            return;
        };
        let Batches { arrays, ends } = &*self.batches;
        while !rows.is_empty() {
            let index = ends.partition_point(|&end| end <= rows.start);
            let batch = &arrays[index];
            let batch_start = ends[index] - batch.len();
            let end = rows.end.min(ends[index]);
            // A frame's own offset counts in each of its columns too.
            let (array, skipped) = match self.child {
                Some(child) => (batch.child(child), batch.offset()),
                None => (batch, 0),
            };
            for row in rows.start..end {
                // SAFETY: every array of a stream has its schema.
                unsafe { layout.read(array, skipped + row - batch_start, visit) }
            }
            rows.start = end;
        }
    }
}
