//! How a block of a matrix and a piece of a vector become polynomials.

use serde::{Deserialize, Serialize};

use super::product::{Backward, Direction, Forward};
use super::ring::{DEGREE, Polynomial, modular};

/// Which of a matrix's two products is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Orientation {
    /// `X·w` takes an entry for each column, and gives one for each row.
    Forward,
    /// `Xᵀ·e` takes an entry for each row, and gives one for each column.
    Backward,
}

/// The height and the width of a block, whose product is at most 2,048.
///
/// Cell `(i, j)` of a block is the coefficient of `x^(i·width + j)`. So a polynomial with `w[j]` at
/// `x^-j` moves each cell to the start of its row, where the product's coefficient is then
/// `Σ X[i, j]·w[j]`. One with `e[i]` at `x^(-i·width)` moves each cell to the top of its column,
/// and gives `Σ X[i, j]·e[i]` there. The other coefficients are never used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlockShape {
    width: u16,
}

impl BlockShape {
    /// Every shape, the tallest first.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=DEGREE as u16).map(|width| Self { width })
    }

    /// The shape in which a matrix's two products send the fewest bytes. It takes the heights of
    /// the chunks into which the rows are cut, each of which has blocks of its own.
    ///
    /// There is a polynomial each way for every block's height of rows and for every block's width
    /// of columns. So the best blocks have about the proportions of the matrix, and the bytes for a
    /// row go as `√(columns / rows)`.
    pub fn cheapest(chunk_heights: &[usize], columns: usize) -> Self {
        let bits = |shape: &Self| {
            let for_rows = (Forward::REPLY_BITS + Backward::INPUT_BITS) as usize;
            let for_columns = (Forward::INPUT_BITS + Backward::REPLY_BITS) as usize;
            let pieces = chunk_heights.iter().map(|&rows| shape.rows().pieces(rows));
            pieces.sum::<usize>() * for_rows + shape.columns().pieces(columns) * for_columns
        };
        Self::all().min_by_key(bits).expect("there are shapes")
    }

    /// Columns in a block.
    pub fn width(self) -> usize {
        self.width.into()
    }

    /// Rows in a block.
    pub fn height(self) -> usize {
        DEGREE / self.width()
    }

    /// Where a vector with an entry for each of a block's rows lies.
    pub(super) fn rows(self) -> Positions {
        Positions {
            count: self.height(),
            stride: self.width(),
        }
    }

    /// Where a vector with an entry for each of a block's columns lies.
    pub(super) fn columns(self) -> Positions {
        Positions {
            count: self.width(),
            stride: 1,
        }
    }
}

/// The powers of `x` that stand for a piece of a vector: `count` multiples of `stride`.
#[derive(Clone, Copy)]
pub(super) struct Positions {
    pub(super) count: usize,
    stride: usize,
}

impl Positions {
    /// How many polynomials a vector with so many `entries` takes.
    pub(super) fn pieces(self, entries: usize) -> usize {
        entries.div_ceil(self.count)
    }

    /// The polynomial with entry `k` of a `piece` at `x^(-k·stride)`.
    pub(super) fn write_reversed(self, piece: &[u64]) -> Polynomial {
        let mut polynomial = Polynomial::zero();
        let residues = polynomial.residues_mut();
        residues[0] = piece[0];
        for (k, &entry) in piece.iter().enumerate().skip(1) {
            // `x^2048` is -1, so `x^-n` is `-x^(2048 - n)`.
            residues[DEGREE - k * self.stride] = modular::subtract(0, entry);
        }
        polynomial
    }

    /// The coefficients of `x^(k·stride)`.
    pub(super) fn read(self, polynomial: &Polynomial) -> impl Iterator<Item = u64> {
        let at_stride = polynomial.residues().iter().step_by(self.stride);
        at_stride.take(self.count).copied()
    }
}
