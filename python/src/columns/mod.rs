//! The columns of a frame, wherever Python keeps their values.
//!
//! A column is read in place if it is in [`arrow`]'s layout or in a NumPy [`array`](mod@array) of
//! [`primitive`]s. Other Python [`objects`] are copied. This module only says what each value is.
//! The library decides what it means, as it does for a Parquet file.

mod array;
mod arrow;
mod objects;
mod primitive;

use caesar_dataflow::frame::{FrameColumn, Stored};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use self::array::ArrayColumn;
use self::objects::{Object, ObjectColumn};

/// The values of one column, without its name.
#[pyclass(frozen, module = "caesar._native")]
pub(crate) struct Column(Box<dyn FrameColumn + Send + Sync>);

#[pymethods]
impl Column {
    /// Lends the values of a NumPy array of one dimension.
    #[staticmethod]
    fn of_array(array: Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(Box::new(ArrayColumn::of(array)?)))
    }

    /// Copies whatever an iterable gives.
    #[staticmethod]
    fn of_objects(objects: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(Box::new(ObjectColumn::of(objects)?)))
    }

    /// Takes the columns, with their names, out of an Arrow stream's capsule.
    #[staticmethod]
    fn all_of_stream(capsule: &Bound<'_, PyCapsule>) -> PyResult<Vec<(String, Self)>> {
        let columns = arrow::import(capsule)?.into_iter();
        Ok(columns
            .map(|(name, column)| (name, Self(Box::new(column))))
            .collect())
    }

    fn __len__(&self) -> usize {
        self.0.rows()
    }

    /// The boolean, number or text in a row. A gap is `None`, and so is any other type of value.
    fn value(&self, row: usize) -> Option<Object> {
        let value_type = self.0.value_type()?;
        let mut found = None;
        if row < self.0.rows() {
            let mut keep = |value: Stored<'_>| {
                found = Object::of_stored(value, value_type);
            };
            self.0.read(row..row + 1, &mut keep);
        }
        found
    }

    /// The first few different values, in the order of their rows.
    fn distinct(&self, most: usize) -> Vec<Object> {
        let mut found = Vec::new();
        for value in (0..self.0.rows()).filter_map(|row| self.value(row)) {
            if found.len() == most {
                break;
            }
            if !found.contains(&value) {
                found.push(value);
            }
        }
        found
    }
}

impl Column {
    pub(crate) fn values(&self) -> &dyn FrameColumn {
        &*self.0
    }
}
