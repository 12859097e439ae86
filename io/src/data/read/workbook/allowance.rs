//! How large a workbook may become in memory.
//!
//! A small file can describe a great deal: by compression, by one text that many cells share, or by
//! a single value far from the others. So the limit follows the file's size.

use crate::data::problem::ContainerProblem;

const MIN_BYTES: u64 = 256 << 20;
/// Real sheets are compressed about tenfold, and one of nothing but zeros some thirtyfold.
const MAX_GROWTH: u64 = 100;
/// What `calamine` takes for each cell in the rectangle around the values of an xls or ods sheet.
const CELL_BYTES: u64 = 32;

#[derive(Clone, Copy)]
pub(super) struct Allowance {
    bytes: u64,
}

impl Allowance {
    pub(super) fn for_file(file: &[u8]) -> Self {
        let bytes = (file.len() as u64).saturating_mul(MAX_GROWTH);
        Self {
            bytes: bytes.max(MIN_BYTES),
        }
    }

    pub(super) fn cells(self) -> u64 {
        self.bytes / CELL_BYTES
    }

    pub(super) fn check_bytes(self, bytes: u64) -> Result<(), ContainerProblem> {
        if bytes > self.bytes {
            return Err(ContainerProblem::LargeWorkbook(self.bytes));
        }
        Ok(())
    }

    /// The refusal of more than so many [`cells`](Self::cells), which may end at a known `corner`.
    pub(super) fn too_many_cells(self, corner: Option<String>) -> ContainerProblem {
        ContainerProblem::LargeSheet {
            corner,
            most_cells: self.cells(),
        }
    }
}
