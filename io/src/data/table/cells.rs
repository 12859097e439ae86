//! Rows of cells, held so that memory follows the non-zeros, at the few bytes each of
//! [`codec`](super::codec).
//!
//! Rows lie end to end in segments. One vector would have to be copied each time that it doubled,
//! and would then need three times the room of its content.

use super::codec::{RowCells, write_cell};
use crate::data::value::{Cell, CompactCell, Spelling};

/// A segment is closed by the first row that brings it to this size, so no row lies in two.
const SEGMENT_BYTES: usize = 1 << 20;

/// A cell that is not stored is zero. So is a number that equals zero, whatever its sign.
#[derive(Clone, Default)]
pub(in crate::data) struct CompactRows {
    closed: Vec<Box<[u8]>>,
    /// The segment after those, which ends with the row in hand.
    open: Vec<u8>,
    starts: Vec<RowStart>,
    /// Where in `open` the row in hand starts.
    row_offset: usize,
    /// The column after that of its last cell.
    next_column: usize,
}

#[derive(Clone, Copy)]
struct RowStart {
    segment: u32,
    /// Less than [`SEGMENT_BYTES`], however long the row is.
    offset: u32,
}

impl CompactRows {
    #[inline(always)]
    pub(in crate::data) fn push(&mut self, column: usize, cell: Cell<'_>) {
        if cell != Cell::ZERO {
            write_cell(&mut self.open, self.next_column, column, cell);
            self.next_column = column + 1;
        }
    }

    pub(in crate::data) fn end_row(&mut self) {
        self.starts.push(self.start_of_row_in_hand());
        if self.open.len() >= SEGMENT_BYTES {
            // The copy has no spare room, and `open` keeps its own for the next segment.
            self.closed.push(self.open.as_slice().into());
            self.open.clear();
        }
        self.row_offset = self.open.len();
        self.next_column = 0;
    }

    pub(in crate::data) fn rows(&self) -> usize {
        self.starts.len()
    }

    /// The stored cells of a row, each with its column's index.
    pub(in crate::data) fn row(&self, row: usize) -> RowCells<'_> {
        RowCells::new(self.row_bytes(row))
    }

    pub(in crate::data) fn get(&self, row: usize, column: usize) -> CompactCell<'_> {
        match self.row(row).find(|&(index, _)| index == column) {
            Some((_, cell)) => cell,
            None => CompactCell::Other(Cell::ZERO),
        }
    }

    /// The cells that have been pushed since the last row ended.
    pub(super) fn row_in_hand(&self) -> RowCells<'_> {
        RowCells::new(&self.open[self.row_offset..])
    }

    /// Adds the rows of `later`, each of whose columns has the index here that `columns` gives.
    pub(super) fn append(&mut self, later: &Self, columns: &[usize]) {
        let is_same_order = columns.iter().copied().eq(0..columns.len());
        for row in 0..later.rows() {
            if is_same_order {
                self.open.extend_from_slice(later.row_bytes(row));
            } else {
                for (column, cell) in later.row(row) {
                    self.push(columns[column], cell.expand(&mut Spelling::default()));
                }
            }
            self.end_row();
        }
    }

    /// Keeps only these rows, which must rise. Each segment is freed as soon as it has been passed,
    /// so that the table is never held twice.
    pub(super) fn retain(&mut self, rows: &[usize]) {
        let mut kept = Self::default();
        let mut freed = 0;
        for &row in rows {
            let segment = self.starts[row].segment as usize;
            self.closed[freed..segment].fill_with(Box::default);
            freed = segment;
            kept.open.extend_from_slice(self.row_bytes(row));
            kept.end_row();
        }
        *self = kept;
    }

    /// The bytes that the cells take.
    #[cfg(test)]
    pub(in crate::data) fn size(&self) -> usize {
        (0..self.rows()).map(|row| self.row_bytes(row).len()).sum()
    }

    fn start_of_row_in_hand(&self) -> RowStart {
        RowStart {
            segment: self.closed.len() as u32,
            offset: self.row_offset as u32,
        }
    }

    fn row_bytes(&self, row: usize) -> &[u8] {
        let start = self.starts[row];
        let next = match self.starts.get(row + 1) {
            Some(&next) => next,
            None => self.start_of_row_in_hand(),
        };
        let segment: &[u8] = match self.closed.get(start.segment as usize) {
            Some(closed) => closed,
            None => &self.open,
        };
        let end = if next.segment == start.segment {
            next.offset as usize
        } else {
            segment.len()
        };
        &segment[start.offset as usize..end]
    }
}
