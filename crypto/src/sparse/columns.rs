//! A matrix's columns, split by sign and cut into digits.

use super::Matrix;

/// A wider digit needs a table of over 4,000 entries, more than a usual batch has rows to use.
const WIDEST_DIGIT: u32 = 11;

/// The columns that have positive entries, and those that have negative ones. A column may be both.
pub(super) struct SignedColumns<'a> {
    pub(super) positive: Vec<SignedColumn<'a>>,
    pub(super) negative: Vec<SignedColumn<'a>>,
}

impl<'a> SignedColumns<'a> {
    pub(super) fn of(matrix: &'a Matrix) -> Self {
        assert!(matrix.is_csc(), "features are stored by column");
        Self {
            positive: SignedColumn::all(matrix, 1),
            negative: SignedColumn::all(matrix, -1),
        }
    }
}

/// The entries of one column that have one sign.
pub(super) struct SignedColumn<'a> {
    /// The column's position in the matrix.
    pub(super) index: usize,
    /// 1 or -1. Entries of `values` with another sign are passed over.
    sign: i32,
    rows: &'a [u32],
    values: &'a [i32],
}

/// A non-zero digit of an entry's magnitude, to which it adds `value·2^shift`.
pub(super) struct Digit {
    pub(super) row: u32,
    pub(super) shift: u32,
    pub(super) value: u32,
}

impl<'a> SignedColumn<'a> {
    /// The columns that have an entry with this sign.
    fn all(matrix: &'a Matrix, sign: i32) -> Vec<Self> {
        let mut columns = Vec::new();
        for index in 0..matrix.cols() {
            let span = matrix.indptr().outer_inds_sz(index);
            let column = Self {
                index,
                sign,
                rows: &matrix.indices()[span.clone()],
                values: &matrix.data()[span],
            };
            if column.magnitudes().next().is_some() {
                columns.push(column);
            }
        }
        columns
    }

    /// Each entry's row and magnitude.
    fn magnitudes(&self) -> impl Iterator<Item = (u32, u32)> {
        let entries = self.rows.iter().zip(self.values);
        entries
            .filter(|(_, value)| value.signum() == self.sign)
            .map(|(&row, value)| (row, value.unsigned_abs()))
    }

    /// The digit width that needs the fewest multiplications, if each non-zero digit costs one, and
    /// preparing for each possible digit above 1 costs `preparation(width)`.
    pub(super) fn cheapest_width(&self, preparation: impl Fn(u32) -> f32) -> u32 {
        let mut counts_by_length = [0u32; u32::BITS as usize + 1];
        let mut largest = 0;
        for (_, magnitude) in self.magnitudes() {
            counts_by_length[magnitude.ilog2() as usize + 1] += 1;
            largest = largest.max(magnitude);
        }
        let longest = largest.ilog2() + 1;
        let cost = |width: u32| {
            let digits: u32 = (1..=longest)
                .map(|length| counts_by_length[length as usize] * length.div_ceil(width))
                .sum();
            let base = (1u32 << width) as f32;
            let non_zero_digits = digits as f32 * (1.0 - 1.0 / base);
            let possible_digits = (base - 2.0).min(largest as f32);
            non_zero_digits + possible_digits * preparation(width)
        };
        (1..=longest.min(WIDEST_DIGIT))
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(1)
    }

    /// The non-zero digits of `width` bits.
    pub(super) fn digits(&self, width: u32) -> impl Iterator<Item = Digit> {
        self.magnitudes().flat_map(move |(row, magnitude)| {
            let shifts = (0..=magnitude.ilog2()).step_by(width as usize);
            let digits = shifts.map(move |shift| Digit {
                row,
                shift,
                value: (magnitude >> shift) & ((1 << width) - 1),
            });
            digits.filter(|digit| digit.value != 0)
        })
    }
}
