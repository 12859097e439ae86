//! AUC and KS over the latest held-out rows, kept up to date a row at a time.
//!
//! Logits fall into bins, and each class has a Fenwick tree of its bins' counts. A row that enters
//! or leaves changes the number of well-ordered pairs by the number of rows of the other class on
//! one side of it, which is a prefix sum.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::report::Quality;

/// The resolution of the protocol's logits, so that binning adds no ties.
const BINS_PER_UNIT: f64 = 1024.0;
/// Logits beyond ±32 count as ±32.
const BINS: usize = 1 << 16;

/// A held-out row, as the window and a checkpoint keep it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct BinnedRow {
    bin: u16,
    label: bool,
}

/// One value for each class.
#[derive(Default, PartialEq)]
struct ByClass<T> {
    negatives: T,
    positives: T,
}

impl<T> ByClass<T> {
    fn of(&mut self, label: bool) -> &mut T {
        if label {
            &mut self.positives
        } else {
            &mut self.negatives
        }
    }
}

pub(super) struct MetricsWindow {
    capacity: usize,
    rows: VecDeque<BinnedRow>,
    /// The rows in each bin that has any.
    histogram: BTreeMap<u16, ByClass<i64>>,
    trees: ByClass<Fenwick>,
    /// Twice the pairs in which the positive outscores the negative, plus the tied pairs.
    twice_ordered: i64,
}

impl MetricsWindow {
    pub(super) fn new(capacity: usize, rows: Vec<BinnedRow>) -> Self {
        let mut window = Self {
            capacity,
            rows: VecDeque::new(),
            histogram: BTreeMap::new(),
            trees: ByClass {
                negatives: Fenwick::new(),
                positives: Fenwick::new(),
            },
            twice_ordered: 0,
        };
        for row in rows {
            window.slide(row);
        }
        window
    }

    pub(super) fn push(&mut self, logit: f64, label: bool) {
        // The cast saturates.
        let bin = (logit * BINS_PER_UNIT + (BINS / 2) as f64).round() as u16;
        self.slide(BinnedRow { bin, label });
    }

    pub(super) fn rows(&self) -> Vec<BinnedRow> {
        self.rows.iter().copied().collect()
    }

    fn slide(&mut self, row: BinnedRow) {
        self.rows.push_back(row);
        self.count(row, 1);
        if self.rows.len() > self.capacity
            && let Some(oldest) = self.rows.pop_front()
        {
            self.count(oldest, -1);
        }
    }

    /// Counts a row that enters, with a `change` of 1, or that leaves, with one of -1.
    fn count(&mut self, row: BinnedRow, change: i64) {
        let bin = usize::from(row.bin);
        let others = self.trees.of(!row.label);
        // A row of the other class in a lower bin is in both sums, and one in the same bin in one.
        let twice_below = others.below(bin) + others.below(bin + 1);
        let twice_above = 2 * others.below(BINS) - twice_below;
        self.twice_ordered += change * if row.label { twice_below } else { twice_above };
        self.trees.of(row.label).add(bin, change);

        let in_bin = self.histogram.entry(row.bin).or_default();
        *in_bin.of(row.label) += change;
        if *in_bin == ByClass::default() {
            self.histogram.remove(&row.bin);
        }
    }

    /// `None` until the window holds both classes.
    pub(super) fn quality(&self) -> Option<Quality> {
        let negatives = self.trees.negatives.below(BINS);
        let positives = self.trees.positives.below(BINS);
        let pairs = (negatives * positives) as f64;
        if pairs == 0.0 {
            return None;
        }
        // Every row shifts both distributions everywhere, so KS cannot be kept up to date. It is
        // read off the histogram, in units of one over the number of pairs.
        let mut gap = 0;
        let mut widest_gap = 0;
        for in_bin in self.histogram.values() {
            gap += in_bin.negatives * positives - in_bin.positives * negatives;
            widest_gap = i64::max(widest_gap, i64::abs(gap));
        }
        Some(Quality {
            rows: self.rows.len(),
            positives: positives as usize,
            auc: self.twice_ordered as f64 / 2.0 / pairs,
            ks: widest_gap as f64 / pairs,
        })
    }
}

/// Counts by bin, with prefix sums in logarithmic time.
struct Fenwick(Vec<i64>);

impl Fenwick {
    fn new() -> Self {
        Self(vec![0; BINS])
    }

    fn add(&mut self, mut bin: usize, change: i64) {
        while bin < BINS {
            self.0[bin] += change;
            bin |= bin + 1;
        }
    }

    fn below(&self, mut bin: usize) -> i64 {
        let mut sum = 0;
        while bin > 0 {
            sum += self.0[bin - 1];
            bin &= bin - 1;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Metrics;

    #[test]
    fn agrees_with_the_metrics_of_the_latest_rows_after_every_row() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for (capacity, levels) in [(2, 2), (7, 3), (50, 8), (120, 9000)] {
            let mut window = MetricsWindow::new(capacity, Vec::new());
            let mut scores = Vec::new();
            let mut labels = Vec::new();
            for row in 0..400usize {
                let logit = f64::from(rng.random_range(-levels..=levels)) / BINS_PER_UNIT;
                scores.push(1.0 / (1.0 + (-logit).exp()));
                labels.push(rng.random_bool(scores[row]));
                window.push(logit, labels[row]);
                if row == 200 {
                    window = MetricsWindow::new(capacity, window.rows());
                }
                let first = (row + 1).saturating_sub(capacity);
                match (
                    window.quality(),
                    Metrics::of(&scores[first..], &labels[first..]),
                ) {
                    (Some(got), Some(want)) => {
                        assert_eq!((got.rows, got.positives), (want.rows, want.positives));
                        assert!(
                            (got.auc - want.auc).abs() < 1e-12 && (got.ks - want.ks).abs() < 1e-12
                        );
                    }
                    (got, want) => assert!(got.is_none() && want.is_none()),
                }
            }
        }
    }

    #[test]
    fn extreme_logits_keep_their_side() {
        let mut window = MetricsWindow::new(10, Vec::new());
        for (logit, label) in [(-1000.0, false), (0.0, false), (1.0, true), (1000.0, true)] {
            window.push(logit, label);
        }
        assert_eq!(
            window.quality().map(|quality| (quality.auc, quality.ks)),
            Some((1.0, 1.0))
        );
    }
}
