//! Cuts columns of numbers or dates into bins.
//!
//! A bin holds the values above one edge and up to the next. Edges are quantiles of a column's
//! [`sorted`] values, or [`round`] numbers near those, or a [`monotone`] choice among many round
//! ones. The user may also have [`chosen`] them. Gaps and special codes are in no bin.

pub(super) mod chosen;
mod monotone;
mod round;
mod sorted;

use std::collections::HashMap;

use monotone::Tally;
use sorted::SortedValues;

use super::bounds::Bounds;
use super::quantiles::CountedRows;
use super::stats::column_stats;
use crate::data::error::DataError;
use crate::data::limits::{MAX_BIN_PERCENT, MAX_BINS};
use crate::data::options::{Binning, EncodeOptions};
use crate::data::problem::{BinsProblem, DataProblem};
use crate::data::table::Table;

const DEFAULT_BINS: u32 = 10;
const DEFAULT_BIN_PERCENT: u32 = 5;

/// A round edge may stray from its quantile by one part in this many of a bin's rows.
const STRAY_ONE_IN_BIN: usize = 3;

/// Monotone bins are made by joining at most so many fine ones.
const FINE_BINS: usize = 40;
/// Their edges may stray by one in this many of all rows. That is most of a fine bin, since it
/// matters more that they are round than that they are evenly spaced.
const FINE_STRAY_ONE_IN: usize = 50;

/// How the columns without chosen edges are cut.
#[derive(Clone, Copy)]
pub(super) struct Cutting {
    binning: Binning,
    most_bins: usize,
    least_percent: usize,
}

impl Cutting {
    /// `None` if they are left whole.
    pub(super) fn of(table: &Table, options: &EncodeOptions) -> Result<Option<Self>, DataError> {
        let most_bins = options.bins.unwrap_or(DEFAULT_BINS);
        let least_percent = options.min_bin_percent.unwrap_or(DEFAULT_BIN_PERCENT);
        let is_monotone = options.binning == Some(Binning::Monotone);
        let problem = if !(2..=MAX_BINS).contains(&most_bins) {
            DataProblem::BadBins
        } else if !(1..=MAX_BIN_PERCENT).contains(&least_percent) {
            DataProblem::Bins(BinsProblem::BadPercent)
        } else if options.min_bin_percent.is_some() && !is_monotone {
            DataProblem::Bins(BinsProblem::PercentWithoutMonotone)
        } else if is_monotone && table.labels().is_none() {
            DataProblem::Bins(BinsProblem::MonotoneWithoutLabels)
        } else {
            let binning = options.binning.or(options.bins.map(|_| Binning::Quantile));
            return Ok(binning.map(|binning| Self {
                binning,
                most_bins: most_bins as usize,
                least_percent: least_percent as usize,
            }));
        };
        Err(problem.into())
    }

    /// The edges of those of the `columns` that can be cut. Their numbers must vary.
    pub(super) fn edges(
        self,
        counted: &CountedRows<'_>,
        columns: &[usize],
    ) -> Result<HashMap<usize, Vec<f64>>, DataError> {
        let mut edges = HashMap::new();
        // For monotone bins: the rows up to each edge, and then all that have a value.
        let mut rows_up_to = HashMap::new();
        counted.visit(columns, |column, nonzero, count| {
            let values = SortedValues::new(nonzero, count);
            let plan = &counted.plans[column];
            let round = |bins, stray| round::edges(&values, bins, stray, plan.reading.unit);
            let unclipped = match self.binning {
                Binning::Quantile => values.quantile_edges(self.most_bins),
                Binning::Round => round(self.most_bins, count / self.most_bins / STRAY_ONE_IN_BIN),
                Binning::Monotone => round(FINE_BINS, count / FINE_STRAY_ONE_IN),
            };
            let clipped = within(unclipped, plan.clip);
            if self.binning == Binning::Monotone {
                rows_up_to.insert(column, values.running_counts(&clipped));
            }
            edges.insert(column, clipped);
        });
        if self.binning == Binning::Monotone {
            self.join_monotonically(counted, columns, &rows_up_to, &mut edges)?;
        }
        edges.retain(|_, edges| !edges.is_empty());
        Ok(edges)
    }

    /// Counts the positive rows between the fine `edges`, and keeps the edges that suit them best.
    fn join_monotonically(
        self,
        counted: &CountedRows<'_>,
        columns: &[usize],
        rows_up_to: &HashMap<usize, Vec<usize>>,
        edges: &mut HashMap<usize, Vec<f64>>,
    ) -> Result<(), DataError> {
        let CountedRows { table, plans, .. } = *counted;
        let mut rows = counted.rows.to_vec();
        rows.retain(|&row| table.label(row as usize) == Some(true));
        let positive = CountedRows {
            table,
            rows: &rows,
            plans,
            stats: &column_stats(table, &rows, plans)?,
        };
        let least_rows = (self.least_percent * counted.rows.len()).div_ceil(100);
        positive.visit(columns, |column, nonzero, count| {
            let fine = &edges[&column];
            let positives = SortedValues::new(nonzero, count).running_counts(fine);
            let tally = |(&rows, positives)| Tally { rows, positives };
            let running: Vec<_> = rows_up_to[&column]
                .iter()
                .zip(positives)
                .map(tally)
                .collect();
            let kept = monotone::best_edges(&running, self.most_bins, least_rows);
            let kept = kept.into_iter().map(|edge| fine[edge]).collect();
            edges.insert(column, kept);
        });
        Ok(())
    }
}

/// The edges that still part any values once those are clipped.
fn within(edges: Vec<f64>, clip: Bounds) -> Vec<f64> {
    let raised = edges.into_iter().map(|edge| edge.max(clip.low));
    let mut edges: Vec<_> = raised.filter(|&edge| edge < clip.high).collect();
    edges.dedup();
    edges
}
