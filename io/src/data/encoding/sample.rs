//! The values of a few thousand rows, column by column.
//!
//! What needs sorted values looks only at such a sample, so its cost does not grow with the rows.

use std::collections::HashMap;

use crate::data::table::{Table, TableShape};
use crate::data::value::{Cell, ColumnGaps, CompactCell, Reading, Spelling};

/// With so many rows, a share is known to within two points.
const MOST_ROWS: usize = 4096;
/// A wide table gives fewer rows, to stay near this many cells, but never fewer than `LEAST_ROWS`.
const MOST_CELLS: usize = 1 << 18;
const LEAST_ROWS: usize = 256;

/// How many rows a sample of this table may have.
pub(super) fn size_for(table: &Table) -> usize {
    if table.origin.shape == TableShape::Sparse {
        return MOST_ROWS;
    }
    (MOST_CELLS / table.columns.len().max(1)).clamp(LEAST_ROWS, MOST_ROWS)
}

/// At most `size` of the `rows`, one from each of as many equal stretches.
pub(super) fn spread(rows: &[u32], size: usize) -> Vec<u32> {
    if rows.len() <= size {
        return rows.to_vec();
    }
    // Multiples of the golden ratio have no period, so no pattern in the file can keep step.
    let golden = (5f64.sqrt() - 1.0) / 2.0;
    let stretch = rows.len() as f64 / size as f64;
    let pick = |index: usize| {
        let start = (index as f64 * stretch) as usize;
        let offset = (index as f64 * golden).fract() * stretch.floor();
        rows[start + offset as usize]
    };
    (0..size).map(pick).collect()
}

/// What to take a column's cells for.
#[derive(Clone, Copy)]
pub(super) enum View {
    Numbers(Reading),
    Categories,
}

/// What one column holds in some rows.
#[derive(Clone, Default)]
pub(super) struct ColumnSample {
    pub(super) rows: usize,
    pub(super) gaps: usize,
    /// The numbers other than zero, in rising order.
    pub(super) nonzero: Vec<f64>,
    /// How many rows have each category.
    pub(super) categories: HashMap<String, usize>,
}

impl ColumnSample {
    /// The rows without a gap.
    pub(super) fn filled(&self) -> usize {
        self.rows - self.gaps
    }

    /// For a column of numbers.
    pub(super) fn zeros(&self) -> usize {
        self.filled() - self.nonzero.len()
    }

    /// Each different number in rising order, zero too, with the rows that have it.
    pub(super) fn levels(&self) -> Vec<(f64, usize)> {
        let runs = self.nonzero.chunk_by(|one, next| one == next);
        let mut levels: Vec<_> = runs.map(|run| (run[0], run.len())).collect();
        if self.zeros() > 0 {
            let negatives = levels.partition_point(|&(value, _)| value < 0.0);
            levels.insert(negatives, (0.0, self.zeros()));
        }
        levels
    }

    /// Takes these special `codes` for gaps.
    pub(super) fn set_aside(&mut self, codes: &[f64]) {
        if codes.contains(&0.0) {
            self.gaps += self.zeros();
        }
        let before = self.nonzero.len();
        self.nonzero.retain(|value| !codes.contains(value));
        self.gaps += before - self.nonzero.len();
    }

    /// A cell that cannot be read is refused elsewhere, and counts as a gap here.
    fn add(&mut self, cell: CompactCell<'_>, times: usize, view: View) {
        self.rows += times;
        match view {
            View::Numbers(reading) => match reading.compact_value(cell) {
                Ok(Some(0.0)) => {}
                Ok(Some(value)) => self.nonzero.extend(std::iter::repeat_n(value, times)),
                Ok(None) | Err(_) => self.gaps += times,
            },
            View::Categories => match cell.expand(&mut Spelling::default()).category() {
                None => self.gaps += times,
                Some(category) => match self.categories.get_mut(&*category) {
                    Some(count) => *count += times,
                    None => {
                        self.categories.insert(category.into(), times);
                    }
                },
            },
        }
    }
}

/// A sample of each of the `columns`, in their order. `gaps` are words that the table was not read
/// with.
pub(super) fn observe(
    table: &Table,
    rows: &[u32],
    columns: &[(usize, View)],
    gaps: &ColumnGaps,
) -> Vec<ColumnSample> {
    let mut places = vec![None; table.columns.len()];
    for (place, &(column, view)) in columns.iter().enumerate() {
        places[column] = Some((place, view));
    }
    let gap = CompactCell::Other(Cell::Missing);
    let mut samples = vec![ColumnSample::default(); columns.len()];
    for &row in rows {
        for (column, cell) in table.cells.row(row as usize) {
            if let Some((place, view)) = places[column] {
                let is_gap = gaps.of(column).matches_compact(cell);
                samples[place].add(if is_gap { gap } else { cell }, 1, view);
            }
        }
    }

    let is_sparse = table.origin.shape == TableShape::Sparse;
    for (sample, &(column, view)) in samples.iter_mut().zip(columns) {
        let unstored = rows.len() - sample.rows;
        if unstored > 0 {
            let is_gap = !is_sparse && gaps.of(column).matches(Cell::ZERO);
            let zero = CompactCell::Other(Cell::ZERO);
            sample.add(if is_gap { gap } else { zero }, unstored, view);
        }
        sample.nonzero.sort_unstable_by(f64::total_cmp);
    }
    samples
}
