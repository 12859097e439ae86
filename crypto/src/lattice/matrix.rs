//! A dense matrix in fixed point, at two bytes a cell.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::ring::{DEGREE, Polynomial};
use super::{BlockShape, CELL_BITS};

/// Cells with [`CELL_BITS`] fractional bits, row by row.
///
/// Sixteen bits hold a cell within ±8, which a whitened one nearly always is. A row that has a
/// larger cell drops low bits from all of its cells, and so keeps 15 bits of its largest.
#[derive(Clone, Serialize, Deserialize)]
pub struct DenseMatrix {
    columns: usize,
    mantissas: Vec<i16>,
    /// For each row, how many low bits its cells have dropped.
    shifts: Vec<u8>,
}

/// With a larger shift, a cell would not fit an `i32`.
const LARGEST_SHIFT: u8 = 16;

impl DenseMatrix {
    /// A matrix with no rows yet.
    pub fn new(columns: usize) -> Self {
        Self::with_capacity(0, columns)
    }

    /// As [`new`](Self::new), with room for so many `rows`.
    pub fn with_capacity(rows: usize, columns: usize) -> Self {
        Self {
            columns,
            mantissas: Vec::with_capacity(rows * columns),
            shifts: Vec::with_capacity(rows),
        }
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.shifts.len()
    }

    /// How many columns it has.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Appends a row of real numbers. Any that is beyond ±2^19 is taken to be at that limit.
    pub fn push_row(&mut self, cells: &[f64]) {
        self.push_row_rounding(cells, 0.0);
    }

    /// As [`push_row`](Self::push_row), with an `offset` added to each cell before it is rounded. That
    /// is counted in the last bit that the row keeps.
    pub(super) fn push_row_rounding(&mut self, cells: &[f64], offset: f64) {
        assert_eq!(cells.len(), self.columns, "a row has a cell in each column");
        let mut largest: f64 = 0.0;
        for cell in cells {
            // Unlike `f64::max`, a comparison compiles to one instruction.
            if cell.abs() > largest {
                largest = cell.abs();
            }
        }
        let mut unit = f64::from(1 << CELL_BITS);
        let mut shift = 0;
        while largest * unit > f64::from(i16::MAX) && shift < LARGEST_SHIFT {
            unit /= 2.0;
            shift += 1;
        }
        let round = |cell: &f64| {
            let units = cell * unit + offset;
            (units + 0.5f64.copysign(units)) as i16
        };
        self.mantissas.extend(cells.iter().map(round));
        self.shifts.push(shift);
    }

    /// Appends one `row` of another matrix, from its column `first` on. Cells past its last column
    /// are zero.
    pub fn push_row_of(&mut self, source: &Self, row: usize, first: usize) {
        let end = self.mantissas.len() + self.columns;
        let mantissas = source.mantissas_in(row, first..first + self.columns);
        self.mantissas.extend_from_slice(mantissas);
        self.mantissas.resize(end, 0);
        self.shifts.push(source.shifts[row]);
    }

    /// A copy of the cells in some `rows` and `columns`.
    pub fn cut(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let mut cells = Self::with_capacity(rows.len(), columns.len());
        rows.for_each(|row| cells.push_row_of(self, row, columns.start));
        cells
    }

    /// Adds `factor` times one `row` to `sums`, as real numbers.
    pub fn add_row_to(&self, row: usize, factor: f64, sums: &mut [f64]) {
        for (sum, cell) in sums.iter_mut().zip(self.cells(row)) {
            *sum += factor * cell;
        }
    }

    /// Adds the square of each cell in one `row` to `sums`, as real numbers.
    pub fn add_squares_to(&self, row: usize, sums: &mut [f64]) {
        for (sum, cell) in sums.iter_mut().zip(self.cells(row)) {
            *sum += cell * cell;
        }
    }

    /// One `row` times `weights`, as real numbers.
    pub fn row_times(&self, row: usize, weights: &[f64]) -> f64 {
        let pairs = self.cells(row).zip(weights);
        pairs.map(|(cell, weight)| cell * weight).sum()
    }

    /// The sum of the squares of one row's cells, as real numbers.
    pub fn squared_length(&self, row: usize) -> f64 {
        self.cells(row).map(|cell| cell * cell).sum()
    }

    pub(super) fn cells(&self, row: usize) -> impl Iterator<Item = f64> {
        let unit = f64::from(1 << self.shifts[row]) / f64::from(1 << CELL_BITS);
        let mantissas = self.mantissas_in(row, 0..self.columns).iter();
        mantissas.map(move |&mantissa| unit * f64::from(mantissa))
    }

    /// The block whose first cell is at `(top, left)`. What lies past the matrix's edges is zero.
    pub(super) fn block(&self, shape: BlockShape, top: usize, left: usize) -> Polynomial {
        let mut coefficients = [0; DEGREE];
        let columns = left..self.columns.min(left + shape.width());
        let lines = coefficients
            .chunks_exact_mut(shape.width())
            .take(shape.height());
        let rows = self.mantissas[top * self.columns..].chunks_exact(self.columns);
        for ((line, row), &shift) in lines.zip(rows).zip(&self.shifts[top..]) {
            for (coefficient, &mantissa) in line.iter_mut().zip(&row[columns.clone()]) {
                *coefficient = i32::from(mantissa) << shift;
            }
        }
        Polynomial::from_signed(&coefficients)
    }

    /// Those of some `columns` that the matrix has, in one `row`.
    fn mantissas_in(&self, row: usize, columns: Range<usize>) -> &[i16] {
        let whole_row = &self.mantissas[row * self.columns..][..self.columns];
        &whole_row[columns.start.min(self.columns)..columns.end.min(self.columns)]
    }
}
