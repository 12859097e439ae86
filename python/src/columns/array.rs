//! A column of a NumPy array, read in place through the array interface.
//!
//! The buffer protocol would not do: it has no dates, and Python 3.10's stable ABI lacks it.

#![allow(unsafe_code)]

use std::ops::Range;
use std::ptr;

use caesar_dataflow::frame::{FrameColumn, ValueType, Visitor};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use super::primitive::Primitive;

pub(super) struct ArrayColumn {
    /// The array, which keeps the memory alive.
    _owner: Py<PyAny>,
    address: usize,
    /// The bytes from one row to the next.
    stride: isize,
    rows: usize,
    /// `None` for values that no table can hold, such as complex numbers.
    element: Option<(Primitive, ValueType)>,
}

impl ArrayColumn {
    pub(super) fn of(array: Bound<'_, PyAny>) -> PyResult<Self> {
        // A subclass could describe memory that is not there.
        let ndarray = array.py().import("numpy")?.getattr("ndarray")?;
        if !array.is_exact_instance(&ndarray) {
            return Err(PyTypeError::new_err("expected a plain NumPy array"));
        }
        let interface = array.getattr("__array_interface__")?;
        let (address, _is_read_only): (usize, bool) = interface.get_item("data")?.extract()?;
        let (rows,) = array.getattr("shape")?.extract()?;
        let (stride,) = array.getattr("strides")?.extract()?;
        let element = element(&interface.get_item("typestr")?.extract::<String>()?);
        Ok(Self {
            _owner: array.unbind(),
            address,
            stride,
            rows,
            element,
        })
    }
}

/// What a type string such as `<f8` stands for. Its first character is the order of the bytes.
fn element(typestr: &str) -> Option<(Primitive, ValueType)> {
    let native = if cfg!(target_endian = "little") {
        '<'
    } else {
        '>'
    };
    let timestamp = |tick_nanos| {
        let is_utc = false;
        Some((
            Primitive::Ticks,
            ValueType::Timestamp { tick_nanos, is_utc },
        ))
    };
    let primitive = match typestr.strip_prefix(['|', native])? {
        "b1" => Primitive::Bool,
        "i1" => Primitive::I8,
        "i2" => Primitive::I16,
        "i4" => Primitive::I32,
        "i8" => Primitive::I64,
        "u1" => Primitive::U8,
        "u2" => Primitive::U16,
        "u4" => Primitive::U32,
        "u8" => Primitive::U64,
        "f2" => Primitive::F16,
        "f4" => Primitive::F32,
        "f8" => Primitive::F64,
        "M8[s]" => return timestamp(1_000_000_000),
        "M8[ms]" => return timestamp(1_000_000),
        "M8[us]" => return timestamp(1_000),
        "M8[ns]" => return timestamp(1),
        _ => return None,
    };
    Some((primitive, primitive.own_type()))
}

impl FrameColumn for ArrayColumn {
    fn rows(&self) -> usize {
        self.rows
    }

    fn value_type(&self) -> Option<ValueType> {
        self.element.map(|(_, value_type)| value_type)
    }

    fn read(&self, rows: Range<usize>, visit: Visitor<'_>) {
        assert!(rows.end <= self.rows, "the array has no such row");
        let Some((primitive, _)) = self.element else {
            return;
        };
        let start: *const u8 = ptr::with_exposed_provenance(self.address);
        for row in rows {
            // SAFETY: NumPy has an element of this type at each multiple of the stride, for every
            // row. It neither frees nor moves the memory of an array that somebody refers to.
            unsafe { primitive.read(start.offset(row as isize * self.stride), visit) }
        }
    }
}
