//! How many training rows had each feature, and how many of those were positive.
//!
//! They are counted before training and stored with the encoding, since a sealed model is released
//! without its data.

use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Encoding;
use super::apply::RowEncoder;
use super::block::FeatureBlock;
use crate::data::error::DataError;
use crate::data::problem::DataProblem;
use crate::data::table::Table;

const DAMAGED: DataProblem = DataProblem::DamagedEncoding("the counts of rows do not add up");

/// A number of training rows. Each counts once, whatever its weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowCounts {
    /// All of them.
    pub rows: u64,
    /// Those of the positive class. Only the party with the labels knows that.
    pub positives: Option<u64>,
}

impl RowCounts {
    /// These rows without the `others`, which are among them.
    #[must_use]
    pub fn without(self, others: Self) -> Self {
        let both = self.positives.zip(others.positives);
        Self {
            rows: self.rows.saturating_sub(others.rows),
            positives: both.map(|(own, others)| own.saturating_sub(others)),
        }
    }

    fn none(has_labels: bool) -> Self {
        Self {
            rows: 0,
            positives: has_labels.then_some(0),
        }
    }

    fn add_row(&mut self, is_positive: bool) {
        self.rows += 1;
        if let Some(positives) = &mut self.positives {
            *positives += u64::from(is_positive);
        }
    }

    fn is_within(self, all: Self) -> bool {
        self.rows <= all.rows
            && self.positives <= Some(self.rows)
            && self.positives <= all.positives
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Totals {
    pub(super) all: RowCounts,
    /// Those of a standardised feature stay zero, since they follow from its column's mean and gaps.
    pub(super) features: Vec<FeatureTotal>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FeatureTotal {
    /// The rows in which the feature is not zero.
    pub(super) nonzero: RowCounts,
    pub(super) sum: f64,
}

impl Encoding {
    /// Counts the training `rows` that have each feature, for [`columns`](Self::columns). A stream
    /// does not call it, since it goes on to learn from other rows than its first.
    pub fn record_counts(&mut self, table: &Table, rows: &[u32]) -> Result<(), DataError> {
        let labels = table.labels();
        let mut all = RowCounts::none(labels.is_some());
        let nothing = FeatureTotal {
            nonzero: all,
            sum: 0.0,
        };
        let mut features = vec![nothing; self.width];
        // A dense table of numbers is spared a pass over its cells.
        let is_standardised = |block: &FeatureBlock| matches!(block, FeatureBlock::Scaled { .. });
        let needs_cells = !self.blocks.iter().all(is_standardised);
        let mut encoder = RowEncoder::new(self, table)?;
        for &row in rows {
            let row = table.checked_row(row)?;
            let is_positive = labels.is_some_and(|labels| labels[row]);
            all.add_row(is_positive);
            if needs_cells {
                for &(feature, value) in encoder.encode_row(row)? {
                    let total = &mut features[feature as usize];
                    total.nonzero.add_row(is_positive);
                    total.sum += f64::from(value);
                }
            }
        }
        for (feature, _) in self.scaled_features() {
            features[feature] = nothing;
        }
        self.totals = (all.rows > 0).then_some(Totals { all, features });
        Ok(())
    }

    /// Drops those counts, for a model that goes on to learn from other rows.
    pub fn forget_counts(&mut self) {
        self.totals = None;
    }

    /// All the rows that [`record_counts`](Self::record_counts) has counted.
    pub fn training_rows(&self) -> Option<RowCounts> {
        self.totals.as_ref().map(|totals| totals.all)
    }
}

/// Each list has a number for each feature. It is one string, since a JSON array would take a line
/// for each of what may be millions.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredTotals {
    all: RowCounts,
    rows: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    positives: Option<String>,
    sums: String,
}

impl From<Totals> for StoredTotals {
    fn from(Totals { all, features }: Totals) -> Self {
        let positives = features.iter().filter_map(|total| total.nonzero.positives);
        Self {
            all,
            rows: joined(features.iter().map(|total| total.nonzero.rows)),
            positives: all.positives.map(|_| joined(positives)),
            sums: joined(features.iter().map(|total| total.sum)),
        }
    }
}

impl StoredTotals {
    /// The totals of an encoding of this `width`.
    pub(super) fn validate(self, width: usize) -> Result<Totals, DataProblem> {
        let all = self.all;
        let rows: Vec<u64> = split(&self.rows, width)?;
        let sums: Vec<f64> = split(&self.sums, width)?;
        let positives = self.positives.map(|list| split::<u64>(&list, width));
        let positives = positives.transpose()?;
        let total_of = |feature: usize| FeatureTotal {
            nonzero: RowCounts {
                rows: rows[feature],
                positives: positives.as_ref().map(|positives| positives[feature]),
            },
            sum: sums[feature],
        };
        let features: Vec<_> = (0..width).map(total_of).collect();
        let fits = |total: &FeatureTotal| total.nonzero.is_within(all) && total.sum.is_finite();
        let is_valid = all.rows > 0
            && all.is_within(all)
            && all.positives.is_some() == positives.is_some()
            && features.iter().all(fits);
        is_valid.then_some(Totals { all, features }).ok_or(DAMAGED)
    }
}

fn joined(numbers: impl Iterator<Item: Display>) -> String {
    let words: Vec<_> = numbers.map(|number| number.to_string()).collect();
    words.join(" ")
}

fn split<T: FromStr>(list: &str, expected: usize) -> Result<Vec<T>, DataProblem> {
    let words = list.split_ascii_whitespace().take(expected + 1);
    match words.map(str::parse).collect::<Result<Vec<T>, _>>() {
        Ok(numbers) if numbers.len() == expected => Ok(numbers),
        _ => Err(DAMAGED),
    }
}
