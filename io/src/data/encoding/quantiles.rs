//! Gathers columns' values, for the edges of bins and the percentiles at which they are clipped.
//!
//! Exact quantiles need all of a column's values at once, at eight bytes each, which is over twice
//! what a table takes. So the columns take turns, some to each pass over the rows.

use super::bounds::Bounds;
use super::plan::ColumnPlan;
use super::stats::ColumnStats;
use crate::data::table::Table;

/// A pass ends its choice of columns once it has this share of all values. So there are at most
/// this many passes, and each holds about one byte for every value.
const MAX_PASSES: usize = 8;
/// Fewer values than this are not worth a pass of their own.
const MIN_VALUES_IN_PASS: usize = 1 << 20;

/// Clipping at percentiles cuts one value in this many from each end.
const CLIPPED_ONE_IN: usize = 100;

/// Some rows of a table, with what has been counted in them.
pub(super) struct CountedRows<'a> {
    pub(super) table: &'a Table,
    pub(super) rows: &'a [u32],
    pub(super) plans: &'a [ColumnPlan],
    pub(super) stats: &'a [ColumnStats],
}

impl CountedRows<'_> {
    /// The 1st and the 99th percentile of the values other than zero, for each of the `columns` that
    /// has some. Zeros are never clipped, so a sparse column stays sparse, and does not become
    /// constant.
    pub(super) fn percentiles(&self, columns: &[usize]) -> Vec<(usize, Bounds)> {
        let mut found = Vec::new();
        self.visit(columns, |column, mut nonzero, count| {
            let Some(last) = nonzero.len().checked_sub(1) else {
                return;
            };
            let has_zeros = nonzero.len() < count;
            let cut = nonzero.len().div_ceil(CLIPPED_ONE_IN).min(last / 2);
            let mut of_rank = |rank| *nonzero.select_nth_unstable_by(rank, f64::total_cmp).1;
            let mut bounds = Bounds {
                low: of_rank(cut),
                high: of_rank(last - cut),
            };
            if has_zeros {
                bounds.low = bounds.low.min(0.0);
                bounds.high = bounds.high.max(0.0);
            }
            found.push((column, bounds));
        });
        found
    }

    /// Gives `look` each of the `columns`, its values other than zero before any clipping, and the
    /// number of all its values. Special codes are not among them.
    pub(super) fn visit(&self, columns: &[usize], mut look: impl FnMut(usize, Vec<f64>, usize)) {
        for batch in self.batches(columns) {
            let values = self.nonzero_values(&batch);
            for (column, nonzero) in batch.into_iter().zip(values) {
                let count = self.rows.len() - self.stats[column].without_amount();
                look(column, nonzero, count);
            }
        }
    }

    /// The columns of each pass.
    fn batches(&self, columns: &[usize]) -> Vec<Vec<usize>> {
        let values_in = |&column: &usize| self.stats[column].nonzero;
        let all_values: usize = columns.iter().map(values_in).sum();
        let enough = all_values.div_ceil(MAX_PASSES).max(MIN_VALUES_IN_PASS);
        let mut batches = Vec::new();
        let mut batch = Vec::new();
        let mut values = 0;
        for column in columns {
            batch.push(*column);
            values += values_in(column);
            if values >= enough {
                batches.push(std::mem::take(&mut batch));
                values = 0;
            }
        }
        if !batch.is_empty() {
            batches.push(batch);
        }
        batches
    }

    fn nonzero_values(&self, columns: &[usize]) -> Vec<Vec<f64>> {
        let mut places = vec![None; self.stats.len()];
        let mut values = Vec::new();
        for (place, &column) in columns.iter().enumerate() {
            places[column] = Some(place);
            values.push(Vec::with_capacity(self.stats[column].nonzero));
        }
        for &row in self.rows {
            for (column, cell) in self.table.cells.row(row as usize) {
                // Counting has read these very cells, so none of them fails.
                if let Some(place) = places[column]
                    && let Some(value) = self.plans[column].amount(cell)
                    && value != 0.0
                {
                    values[place].push(value);
                }
            }
        }
        values
    }
}
