//! A column of Python objects, which may be of several types.

use std::ops::Range;

use caesar_dataflow::frame::{FrameColumn, Stored, ValueType, Visitor};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt};

/// A value that is not a gap.
#[derive(PartialEq, IntoPyObject)]
pub(super) enum Object {
    Bool(bool),
    Integer(i64),
    Float(f64),
    Text(String),
}

impl Object {
    /// Whatever is neither a boolean nor a number is taken as its `str`, which is what pandas writes
    /// to a CSV file.
    fn of(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        if object.is_none() {
            return Ok(None);
        }
        if let Ok(flag) = object.cast::<PyBool>() {
            return Ok(Some(Self::Bool(flag.is_true())));
        }
        if let Ok(float) = object.cast::<PyFloat>() {
            return Ok(Self::of_float(float.value()));
        }
        if object.is_instance_of::<PyInt>()
            && let Ok(integer) = object.extract()
        {
            return Ok(Some(Self::Integer(integer)));
        }
        Ok(Some(Self::Text(object.str()?.to_str()?.to_owned())))
    }

    fn of_float(value: f64) -> Option<Self> {
        (!value.is_nan()).then_some(Self::Float(value))
    }

    /// `None` for a gap, and for a value that stands for something else, as a date's number does.
    pub(super) fn of_stored(value: Stored<'_>, value_type: ValueType) -> Option<Self> {
        use ValueType::{Mixed, Plain, Text, Unsigned};
        match (value_type, value) {
            (_, Stored::Bool(flag)) => Some(Self::Bool(flag)),
            (Plain, Stored::Int32(integer)) => Some(Self::Integer(integer.into())),
            (Plain | Mixed, Stored::Int64(integer)) => Some(Self::Integer(integer)),
            (Unsigned, Stored::Int64(integer @ 0..)) => Some(Self::Integer(integer)),
            // The library takes a short float for its shortest decimal too.
            (_, Stored::Float(float)) => Self::of_float(float.to_string().parse().ok()?),
            (_, Stored::Double(float)) => Self::of_float(float),
            (Text | Mixed, Stored::Bytes(text)) => {
                Some(Self::Text(str::from_utf8(text).ok()?.into()))
            }
            _ => None,
        }
    }

    fn stored(&self) -> Stored<'_> {
        match self {
            Self::Bool(flag) => Stored::Bool(*flag),
            Self::Integer(integer) => Stored::Int64(*integer),
            Self::Float(float) => Stored::Double(*float),
            Self::Text(text) => Stored::Bytes(text.as_bytes()),
        }
    }
}

pub(super) struct ObjectColumn(Vec<Option<Object>>);

impl ObjectColumn {
    pub(super) fn of(objects: &Bound<'_, PyAny>) -> PyResult<Self> {
        let copies = objects.try_iter()?.map(|object| Object::of(&object?));
        Ok(Self(copies.collect::<PyResult<_>>()?))
    }
}

impl FrameColumn for ObjectColumn {
    fn rows(&self) -> usize {
        self.0.len()
    }

    fn value_type(&self) -> Option<ValueType> {
        Some(ValueType::Mixed)
    }

    fn read(&self, rows: Range<usize>, visit: Visitor<'_>) {
        for object in &self.0[rows] {
            visit(object.as_ref().map_or(Stored::Null, Object::stored));
        }
    }
}
