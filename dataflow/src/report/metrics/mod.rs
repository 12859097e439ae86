//! How well scores separate two classes: single figures ([`Metrics`]), their uncertainty
//! ([`Intervals`]) and what is needed to plot them ([`Curves`]).
//!
//! A row is *flagged* at a threshold when its score is at or above it, so rows with equal scores
//! are always flagged together. That is scikit-learn's treatment of ties, and it makes every figure
//! independent of the order of rows.

mod curves;
mod deciles;
mod intervals;
mod ranking;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use curves::{CalibrationBin, Curves};
pub use deciles::Decile;
pub use intervals::{Estimate, Intervals};
pub use ranking::Cut;
use ranking::Ranking;

/// The quality of predicted probabilities on labelled rows.
///
/// ```
/// use caesar_dataflow::Metrics;
///
/// let metrics = Metrics::of(&[0.9, 0.7, 0.6, 0.2], &[true, false, true, false]).unwrap();
/// assert_eq!(metrics.auc, 0.75);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metrics {
    /// Rows evaluated.
    pub rows: usize,
    /// Rows of the positive class.
    pub positives: usize,
    /// Area under the ROC curve: the chance that a positive outscores a negative, a tie counting
    /// half.
    pub auc: f64,
    /// Kolmogorov-Smirnov statistic: the widest gap between the two classes' distributions of
    /// scores.
    pub ks: f64,
    /// Harmonic mean of precision and recall when scores of 0.5 or more are flagged.
    pub f1: f64,
    /// The highest recall at any threshold whose precision is 90% or more, or zero if there is
    /// none.
    pub recall_at_90_precision: f64,
    /// Mean negative log likelihood, with probabilities kept [`f64::EPSILON`] away from 0 and 1.
    pub log_loss: f64,
}

impl Metrics {
    /// Evaluates `scores`, which are probabilities of the positive class, against `labels`.
    ///
    /// Returns `None` unless both classes occur and each label has one score, from 0 to 1.
    pub fn of(scores: &[f64], labels: &[bool]) -> Option<Self> {
        let ranking = Ranking::of(scores, labels)?;
        let mut metrics = Self {
            rows: ranking.rows(),
            positives: ranking.positives(),
            auc: 0.0,
            ks: 0.0,
            f1: 0.0,
            recall_at_90_precision: 0.0,
            log_loss: log_loss(scores, labels),
        };
        let mut last_recall = 0.0;
        let mut last_false_positive_rate = 0.0;
        for cut in ranking.cuts() {
            // Each cut adds a trapezium to the area under the ROC curve.
            let width = cut.false_positive_rate - last_false_positive_rate;
            metrics.auc += width * (cut.recall + last_recall) / 2.0;
            metrics.ks = metrics.ks.max(cut.separation());
            // Thresholds fall and recall rises, so the last cut that qualifies is the one wanted.
            if cut.threshold >= 0.5 {
                metrics.f1 = cut.f1();
            }
            if cut.precision() >= 0.9 {
                metrics.recall_at_90_precision = cut.recall;
            }
            last_recall = cut.recall;
            last_false_positive_rate = cut.false_positive_rate;
        }
        Some(metrics)
    }

    /// The Gini coefficient, or accuracy ratio: twice the AUC, less one.
    pub fn gini(&self) -> f64 {
        intervals::gini(self.auc)
    }
}

fn log_loss(scores: &[f64], labels: &[bool]) -> f64 {
    let mut total = 0.0;
    for (&score, &is_positive) in scores.iter().zip(labels) {
        let likelihood = if is_positive { score } else { 1.0 - score };
        total -= likelihood.clamp(f64::EPSILON, 1.0 - f64::EPSILON).ln();
    }
    total / scores.len() as f64
}

impl fmt::Display for Metrics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            rows,
            positives,
            auc,
            ks,
            f1,
            recall_at_90_precision: recall,
            log_loss,
        } = self;
        write!(
            f,
            "AUC {auc:.6}, KS {ks:.6}, F1 {f1:.6}, recall at 90% precision {recall:.6}, \
             log loss {log_loss:.6} ({rows} rows, {positives} positive)"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rows whose scores take `levels` values from 0 to 1, and are positive about as often as their
    /// score says.
    pub(super) fn rows(count: u64, levels: u64) -> (Vec<f64>, Vec<bool>) {
        let mut scores = Vec::new();
        let mut labels = Vec::new();
        for row in 0..count {
            let score = (row * 7919 % levels) as f64 / (levels - 1) as f64;
            let draw = ((row * row * 31 + row * 17) % 1009) as f64 / 1009.0;
            scores.push(score);
            labels.push(draw < score * 0.96 + 0.02);
        }
        (scores, labels)
    }

    /// Expected values are from scikit-learn 1.7.2: `roc_auc_score`, `roc_curve`, `f1_score`,
    /// `precision_recall_curve` and `log_loss`.
    #[test]
    fn agrees_with_scikit_learn_with_and_without_ties() {
        struct Case {
            rows: u64,
            levels: u64,
            auc: f64,
            ks: f64,
            f1: f64,
            recall: f64,
            log_loss: f64,
        }
        let cases = [
            Case {
                rows: 500,
                levels: 2,
                auc: 0.9720302099,
                ks: 0.9440604199,
                f1: 0.9721115538,
                recall: 0.9682539683,
                log_loss: 1.0092222949,
            },
            Case {
                rows: 2_000,
                levels: 11,
                auc: 0.8505887154,
                ks: 0.5408460058,
                f1: 0.7757459095,
                recall: 0.3417849899,
                log_loss: 0.6171276989,
            },
            Case {
                rows: 3_000,
                levels: 101,
                auc: 0.8293916696,
                ks: 0.5002133713,
                f1: 0.7494989980,
                recall: 0.3797297297,
                log_loss: 0.5294683332,
            },
            Case {
                rows: 20_000,
                levels: 100_003,
                auc: 0.8214972684,
                ks: 0.4865799222,
                f1: 0.7389546052,
                recall: 0.2898180331,
                log_loss: 0.5214033418,
            },
        ];
        for case in cases {
            let (scores, labels) = rows(case.rows, case.levels);
            let metrics = Metrics::of(&scores, &labels).unwrap();
            let assert_close = |got: f64, want: f64| {
                let levels = case.levels;
                assert!(
                    (got - want).abs() < 1e-9,
                    "{levels} levels: {got} is not {want}"
                );
            };
            assert_close(metrics.auc, case.auc);
            assert_close(metrics.ks, case.ks);
            assert_close(metrics.f1, case.f1);
            assert_close(metrics.recall_at_90_precision, case.recall);
            assert_close(metrics.log_loss, case.log_loss);
        }
    }

    #[test]
    fn a_constant_score_separates_nothing() {
        let m = Metrics::of(&[0.0, -0.0, 0.0, -0.0], &[true, false, true, false]).unwrap();
        assert_eq!(
            (m.auc, m.ks, m.f1, m.recall_at_90_precision),
            (0.5, 0.0, 0.0, 0.0)
        );
    }

    #[test]
    fn a_precision_of_exactly_90_percent_counts() {
        let labels: Vec<bool> = (0..12).map(|row| row != 0 && row != 10).collect();
        let scores: Vec<f64> = (0..12)
            .map(|row| if row < 10 { 0.8 } else { 0.2 })
            .collect();
        assert_eq!(
            Metrics::of(&scores, &labels)
                .unwrap()
                .recall_at_90_precision,
            0.9
        );
    }

    #[test]
    fn unusable_input_has_no_metrics() {
        assert_eq!(Metrics::of(&[], &[]), None);
        assert_eq!(Metrics::of(&[0.1, 0.9], &[true, true]), None);
        assert_eq!(Metrics::of(&[0.1, 0.9], &[false, false]), None);
        assert_eq!(Metrics::of(&[0.1, 0.9, 0.5], &[true, false]), None);
        assert_eq!(Metrics::of(&[0.1, f64::NAN], &[true, false]), None);
        assert_eq!(Metrics::of(&[0.1, 1.5], &[true, false]), None);
    }
}
