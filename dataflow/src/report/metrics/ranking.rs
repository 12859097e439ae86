//! Labelled rows in descending order of score, and the counts at each distinct score.

use serde::{Deserialize, Serialize};

/// What happens when every row that scores `threshold` or more is flagged.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cut {
    /// The lowest score flagged.
    pub threshold: f64,
    /// Rows flagged, of either class. At least one.
    pub flagged: usize,
    /// Positive rows flagged.
    pub true_positives: usize,
    /// The share of all positive rows that are flagged.
    pub recall: f64,
    /// The share of all negative rows that are flagged.
    pub false_positive_rate: f64,
}

impl Cut {
    /// The share of flagged rows that are positive.
    pub fn precision(&self) -> f64 {
        self.true_positives as f64 / self.flagged as f64
    }

    /// The harmonic mean of precision and recall.
    pub fn f1(&self) -> f64 {
        if self.true_positives == 0 {
            0.0
        } else {
            2.0 / (1.0 / self.precision() + 1.0 / self.recall)
        }
    }

    /// The gap between the flagged shares of the two classes. Its maximum is the KS statistic.
    pub fn separation(&self) -> f64 {
        (self.recall - self.false_positive_rate).abs()
    }
}

/// Rows of both classes, best score first.
pub(super) struct Ranking {
    rows: Vec<ScoredRow>,
    positives: usize,
}

struct ScoredRow {
    score: f64,
    is_positive: bool,
}

impl Ranking {
    /// Returns `None` unless both classes occur and each label has one score, from 0 to 1.
    pub(super) fn of(scores: &[f64], labels: &[bool]) -> Option<Self> {
        let positives = labels.iter().filter(|&&positive| positive).count();
        let has_both_classes = 0 < positives && positives < labels.len();
        let are_probabilities = scores.iter().all(|score| (0.0..=1.0).contains(score));
        if !has_both_classes || !are_probabilities || scores.len() != labels.len() {
            return None;
        }
        let mut rows = Vec::with_capacity(scores.len());
        for (&score, &is_positive) in scores.iter().zip(labels) {
            rows.push(ScoredRow { score, is_positive });
        }
        rows.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        Some(Self { rows, positives })
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn positives(&self) -> usize {
        self.positives
    }

    /// One cut for each distinct score, from the highest down. The last flags every row.
    pub(super) fn cuts(&self) -> impl Iterator<Item = Cut> {
        let negatives = self.rows() - self.positives;
        let mut flagged = 0;
        let mut true_positives = 0;
        let ties = self.rows.chunk_by(|a, b| a.score == b.score);
        ties.map(move |tied| {
            flagged += tied.len();
            true_positives += tied.iter().filter(|row| row.is_positive).count();
            Cut {
                threshold: tied[0].score,
                flagged,
                true_positives,
                recall: true_positives as f64 / self.positives as f64,
                false_positive_rate: (flagged - true_positives) as f64 / negatives as f64,
            }
        })
    }
}
