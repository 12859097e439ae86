//! AUC and KS over the latest held-out rows, kept up to date a row at a time.
//!
//! Logits fall into bins, and each class has a Fenwick tree of its bins' counts. A row that enters or leaves changes
//! the number of well-ordered pairs by the number of rows of the other class on one side of it, which is a prefix sum.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

/// The resolution of the protocol's logits, so that binning adds no ties.
const BINS_PER_UNIT: f64 = 1024.0;
/// Logits beyond ±32 count as ±32.
const BINS: usize = 1 << 16;

/// How well the model ranked the latest held-out rows, each scored when it came.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quality {
    /// Rows in the window.
    pub rows: usize,
    /// Those of the positive class.
    pub positives: usize,
    /// Area under the ROC curve, a tie counting half.
    pub auc: f64,
    /// The widest gap between the two classes' distributions of scores.
    pub ks: f64,
}

/// A row's bin and label.
pub(super) type Scored = (u16, bool);

pub(super) struct Window {
    capacity: usize,
    rows: VecDeque<Scored>,
    /// Negative and positive rows in each bin that has any.
    histogram: BTreeMap<u16, [i64; 2]>,
    trees: [Fenwick; 2],
    /// Twice the pairs in which the positive outscores the negative, plus the tied pairs.
    twice_ordered: i64,
}

impl Window {
    pub(super) fn new(capacity: usize, rows: Vec<Scored>) -> Self {
        let trees = [Fenwick::new(), Fenwick::new()];
        let mut window = Self {
            capacity,
            rows: VecDeque::new(),
            histogram: BTreeMap::new(),
            trees,
            twice_ordered: 0,
        };
        rows.into_iter().for_each(|row| window.slide(row));
        window
    }

    pub(super) fn push(&mut self, logit: f64, label: bool) {
        // The cast saturates.
        self.slide((
            (logit * BINS_PER_UNIT + (BINS / 2) as f64).round() as u16,
            label,
        ));
    }

    pub(super) fn rows(&self) -> Vec<Scored> {
        self.rows.iter().copied().collect()
    }

    fn slide(&mut self, row: Scored) {
        self.rows.push_back(row);
        self.count(row, 1);
        if self.rows.len() > self.capacity
            && let Some(oldest) = self.rows.pop_front()
        {
            self.count(oldest, -1);
        }
    }

    fn count(&mut self, (bin, label): Scored, change: i64) {
        let class = usize::from(label);
        let others = &self.trees[usize::from(!label)];
        let twice_below = others.below(bin.into()) + others.below(usize::from(bin) + 1);
        self.twice_ordered += change
            * if label {
                twice_below
            } else {
                2 * others.below(BINS) - twice_below
            };
        self.trees[class].add(bin.into(), change);
        let counts = self.histogram.entry(bin).or_default();
        counts[class] += change;
        if *counts == [0, 0] {
            self.histogram.remove(&bin);
        }
    }

    /// `None` until the window holds both classes.
    pub(super) fn quality(&self) -> Option<Quality> {
        let [negatives, positives] = self.trees.each_ref().map(|tree| tree.below(BINS));
        // Every row shifts both distributions everywhere, so KS is read off the histogram, in units of 1 / pairs.
        let gaps = self
            .histogram
            .values()
            .scan(0, |gap, [negative, positive]| {
                *gap += negative * positives - positive * negatives;
                Some(i64::abs(*gap))
            });
        let pairs = (negatives * positives) as f64;
        (pairs > 0.0).then(|| Quality {
            rows: self.rows.len(),
            positives: positives as usize,
            auc: self.twice_ordered as f64 / 2.0 / pairs,
            ks: gaps.max().unwrap_or(0) as f64 / pairs,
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
            let mut window = Window::new(capacity, Vec::new());
            let mut scores = Vec::new();
            let mut labels = Vec::new();
            for row in 0..400usize {
                let logit = f64::from(rng.random_range(-levels..=levels)) / BINS_PER_UNIT;
                scores.push(1.0 / (1.0 + (-logit).exp()));
                labels.push(rng.random_bool(scores[row]));
                window.push(logit, labels[row]);
                if row == 200 {
                    window = Window::new(capacity, window.rows());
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
        let mut window = Window::new(10, Vec::new());
        [(-1000.0, false), (0.0, false), (1.0, true), (1000.0, true)]
            .into_iter()
            .for_each(|(z, y)| window.push(z, y));
        assert_eq!(
            window.quality().map(|quality| (quality.auc, quality.ks)),
            Some((1.0, 1.0))
        );
    }
}
