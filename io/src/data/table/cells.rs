//! Rows of cells, packed so that memory follows the non-zeros: a 1 in a sparse file takes about
//! four bytes.

use serde::{Deserialize, Serialize};

use crate::data::value::Cell;

/// Gives the two commonest cells one byte each. Stream checkpoints store this form.
#[derive(Serialize, Deserialize)]
enum Packed<'a> {
    Zero,
    One,
    Other(#[serde(borrow)] Cell<'a>),
}

/// Appends a cell under its key, a column's index or name.
pub(in crate::data) fn pack(bytes: &mut Vec<u8>, key: impl Serialize, cell: Cell<'_>) {
    let packed = match cell {
        Cell::Number(0.0) => Packed::Zero,
        Cell::Number(1.0) => Packed::One,
        other => Packed::Other(other),
    };
    postcard::to_io(&(key, packed), bytes).expect("writing plain data to memory cannot fail");
}

/// The cells that [`pack`] appended, each after its key.
pub(in crate::data) fn unpack<'a, K: Deserialize<'a>>(
    mut bytes: &'a [u8],
) -> impl Iterator<Item = (K, Cell<'a>)> {
    std::iter::from_fn(move || {
        let ((key, packed), rest) = postcard::take_from_bytes(bytes).ok()?;
        bytes = rest;
        let cell = match packed {
            Packed::Zero => Cell::ZERO,
            Packed::One => Cell::Number(1.0),
            Packed::Other(cell) => cell,
        };
        Some((key, cell))
    })
}

/// A cell that is not stored is zero.
#[derive(Clone, Default)]
pub(in crate::data) struct PackedRows {
    bytes: Vec<u8>,
    /// Where in `bytes` each row ends.
    ends: Vec<usize>,
}

impl PackedRows {
    pub(in crate::data) fn push(&mut self, column: usize, cell: Cell<'_>) {
        if cell != Cell::ZERO {
            pack(&mut self.bytes, column, cell);
        }
    }

    pub(in crate::data) fn end_row(&mut self) {
        self.ends.push(self.bytes.len());
    }

    pub(in crate::data) fn rows(&self) -> usize {
        self.ends.len()
    }

    /// The stored cells of a row, each with its column's index.
    pub(in crate::data) fn row(&self, row: usize) -> impl Iterator<Item = (usize, Cell<'_>)> {
        unpack(self.packed_row(row))
    }

    pub(in crate::data) fn get(&self, row: usize, column: usize) -> Cell<'_> {
        match self.row(row).find(|&(index, _)| index == column) {
            Some((_, cell)) => cell,
            None => Cell::ZERO,
        }
    }

    pub(super) fn packed_row(&self, row: usize) -> &[u8] {
        &self.bytes[super::span(&self.ends, row)]
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut kept = Self::default();
        for &row in rows {
            kept.bytes.extend_from_slice(self.packed_row(row));
            kept.end_row();
        }
        kept
    }
}
