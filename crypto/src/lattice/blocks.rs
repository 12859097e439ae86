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

/// The height and the width of a block, and how many vectors it multiplies at once. The product of
/// the three is at most 2,048.
///
/// Cell `(i, j)` of a block is the coefficient of `x^(i·width + j)`. So a polynomial with `w[j]` at
/// `x^-j` moves each cell to the start of its row, where the product's coefficient is then
/// `Σ X[i, j]·w[j]`. One with `e[i]` at `x^(-i·width)` moves each cell to the top of its column,
/// and gives `Σ X[i, j]·e[i]` there. The other coefficients are never used.
///
/// Those other coefficients lie less than a block's size away from the wanted ones. So in `Xᵀ·e` a
/// small block leaves room for more vectors, each a block's size above the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlockShape {
    width: u16,
    vectors: u16,
}

impl BlockShape {
    /// The most vectors that can be multiplied at once.
    pub const MOST_VECTORS: usize = DEGREE;

    /// Every shape for one vector, the tallest first.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::all_for(1)
    }

    fn all_for(vectors: usize) -> impl Iterator<Item = Self> {
        assert!((1..=Self::MOST_VECTORS).contains(&vectors));
        (1..=DEGREE / vectors).map(move |width| Self {
            width: width as u16,
            vectors: vectors as u16,
        })
    }

    /// The shape in which a matrix of so many `rows` and `columns` takes the fewest polynomials to
    /// be multiplied by so many `vectors`, in an [`Unrounded`](super::Unrounded) product.
    pub fn cheapest_for_vectors(rows: usize, columns: usize, vectors: usize) -> Self {
        let polynomials =
            |shape: &Self| shape.rows().pieces(rows) + shape.columns().pieces(columns);
        let shapes = Self::all_for(vectors);
        shapes.min_by_key(polynomials).expect("there are shapes")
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
        DEGREE / (self.width() * self.vectors())
    }

    /// Vectors that are multiplied at once.
    pub fn vectors(self) -> usize {
        self.vectors.into()
    }

    /// Where a vector with an entry for each of a block's rows lies.
    pub(super) fn rows(self) -> Positions {
        Positions {
            count: self.height(),
            stride: self.width(),
            shape: self,
        }
    }

    /// Where a vector with an entry for each of a block's columns lies.
    pub(super) fn columns(self) -> Positions {
        Positions {
            count: self.width(),
            stride: 1,
            shape: self,
        }
    }
}

/// The powers of `x` that stand for a piece of a vector: `count` multiples of `stride`. A piece of
/// several vectors lists their first entries, then their second ones, and so on.
#[derive(Clone, Copy)]
pub(super) struct Positions {
    pub(super) count: usize,
    stride: usize,
    shape: BlockShape,
}

impl Positions {
    /// How many polynomials it takes if each vector has so many `entries`.
    pub(super) fn pieces(self, entries: usize) -> usize {
        entries.div_ceil(self.count)
    }

    /// The entries of all the vectors in one piece.
    pub(super) fn piece_length(self) -> usize {
        self.count * self.shape.vectors()
    }

    /// For each entry of a piece in turn, the power at which its vector starts, and how far the entry
    /// lies from that.
    fn places(self) -> impl Iterator<Item = (usize, usize)> {
        let block = self.shape.height() * self.shape.width();
        let starts = (0..self.shape.vectors()).map(move |vector| vector * block);
        let distances = (0..self.count).map(move |k| k * self.stride);
        distances.flat_map(move |distance| starts.clone().map(move |start| (start, distance)))
    }

    /// The polynomial with entry `k` of each vector in a `piece` at `x^(start - k·stride)`.
    pub(super) fn write_reversed(self, piece: &[u64]) -> Polynomial {
        let mut polynomial = Polynomial::zero();
        let residues = polynomial.residues_mut();
        for ((start, distance), &entry) in self.places().zip(piece) {
            match start.checked_sub(distance) {
                Some(power) => residues[power] = entry,
                // `x^2048` is -1, so `x^-n` is `-x^(2048 - n)`.
                None => residues[DEGREE + start - distance] = modular::subtract(0, entry),
            }
        }
        polynomial
    }

    /// The coefficients of `x^(start + k·stride)`.
    pub(super) fn read(self, polynomial: &Polynomial) -> impl Iterator<Item = u64> {
        let residues = polynomial.residues();
        self.places()
            .map(|(start, distance)| residues[start + distance])
    }
}
