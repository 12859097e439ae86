//! The data behind the evaluation plots, small enough to store whatever the number of rows.

use serde::{Deserialize, Serialize};

use super::deciles::{Decile, deciles};
use super::ranking::{Cut, Ranking};

/// The sweep keeps a point each time recall and false positive rate together have grown by this
/// much.
const RESOLUTION: f64 = 0.01;
/// The threshold table's lines, as rows flagged in every thousand.
const TABLE_PER_MILLE: [usize; 10] = [1, 5, 10, 20, 50, 100, 200, 300, 400, 500];

/// ROC, precision-recall, KS, gains and calibration curves, and tables of thresholds and deciles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curves {
    /// About two hundred cuts, from the highest score to the lowest, that include the one of widest
    /// separation. The ROC, precision-recall, KS and gains curves each plot two of a cut's figures
    /// against each other.
    pub sweep: Vec<Cut>,
    /// Up to ten groups of about equal size, highest scores first. Equal scores are in the same
    /// group.
    pub calibration: Vec<CalibrationBin>,
    /// The highest thresholds that flag at least 0.1%, 0.5%, 1%, 2%, 5%, 10%, 20% and so on to 50%
    /// of the rows.
    pub thresholds: Vec<Cut>,
    /// The groups of `calibration`, with their counts and scores. Earlier releases stored none.
    #[serde(default)]
    pub deciles: Vec<Decile>,
}

/// Rows with neighbouring scores: how many positives they promise, and how many they hold.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CalibrationBin {
    /// Rows in the group.
    pub rows: usize,
    /// Their mean score.
    pub predicted: f64,
    /// The share of them that are positive.
    pub observed: f64,
}

impl Curves {
    /// Returns `None` exactly when [`Metrics::of`](super::Metrics::of) does.
    pub fn of(scores: &[f64], labels: &[bool]) -> Option<Self> {
        let ranking = Ranking::of(scores, labels)?;
        let deciles = deciles(&ranking);
        Some(Self {
            sweep: sweep(&ranking),
            calibration: deciles.iter().map(calibration_of).collect(),
            thresholds: thresholds(&ranking),
            deciles,
        })
    }
}

/// Thins the cuts. Recall and the false positive rate each grow from 0 to 1, so about
/// `2 / RESOLUTION` cuts are kept.
fn sweep(ranking: &Ranking) -> Vec<Cut> {
    let progress = |cut: &Cut| cut.recall + cut.false_positive_rate;
    let widest = ranking
        .cuts()
        .max_by(|a, b| a.separation().total_cmp(&b.separation()));
    let mut kept: Vec<Cut> = Vec::new();
    let mut cuts = ranking.cuts().peekable();
    while let Some(cut) = cuts.next() {
        let is_due = kept
            .last()
            .is_none_or(|last| progress(&cut) - progress(last) >= RESOLUTION);
        // A large group of ties is a straight stretch of the curve, which must start in the right
        // place.
        let is_corner = cuts
            .peek()
            .is_none_or(|next| progress(next) - progress(&cut) >= RESOLUTION);
        if is_due || is_corner || Some(cut) == widest {
            kept.push(cut);
        }
    }
    kept
}

fn calibration_of(decile: &Decile) -> CalibrationBin {
    CalibrationBin {
        rows: decile.rows,
        predicted: decile.mean_score,
        observed: decile.positive_rate(),
    }
}

fn thresholds(ranking: &Ranking) -> Vec<Cut> {
    let mut table = Vec::new();
    for per_mille in TABLE_PER_MILLE {
        let flags_enough = |cut: &Cut| cut.flagged * 1000 >= ranking.rows() * per_mille;
        if let Some(cut) = ranking.cuts().find(flags_enough) {
            table.push(cut);
        }
    }
    // With few rows or many ties, one cut serves several lines.
    table.dedup();
    table
}

#[cfg(test)]
mod tests {
    use super::super::Metrics;
    use super::super::tests::rows;
    use super::*;

    #[test]
    fn the_thinned_sweep_keeps_the_area_and_the_widest_gap() {
        for levels in [2, 11, 100_003] {
            let (scores, labels) = rows(50_000, levels);
            let metrics = Metrics::of(&scores, &labels).unwrap();
            let curves = Curves::of(&scores, &labels).unwrap();
            let mut roc = vec![(0.0, 0.0)];
            roc.extend(
                curves
                    .sweep
                    .iter()
                    .map(|cut| (cut.false_positive_rate, cut.recall)),
            );
            let area: f64 = roc
                .windows(2)
                .map(|ends| (ends[1].0 - ends[0].0) * (ends[0].1 + ends[1].1) / 2.0)
                .sum();
            assert!(curves.sweep.len() <= 210);
            assert!((area - metrics.auc).abs() < 1e-4);
            assert_eq!(roc.last(), Some(&(1.0, 1.0)));
            assert_eq!(
                curves.sweep.iter().map(Cut::separation).fold(0.0, f64::max),
                metrics.ks
            );
        }
    }

    #[test]
    fn calibration_accounts_for_every_row() {
        for (count, levels, bins) in [(5_000, 100_003, 10), (5_000, 3, 3), (7, 100_003, 7)] {
            let (scores, labels) = rows(count, levels);
            let calibration = Curves::of(&scores, &labels).unwrap().calibration;
            let total = |of: fn(&CalibrationBin) -> f64| {
                calibration
                    .iter()
                    .map(|b| of(b) * b.rows as f64)
                    .sum::<f64>()
            };
            assert_eq!(calibration.len(), bins);
            assert!((total(|bin| bin.predicted) - scores.iter().sum::<f64>()).abs() < 1e-6);
            assert!(
                (total(|bin| bin.observed) - labels.iter().filter(|&&l| l).count() as f64).abs()
                    < 1e-6
            );
        }
    }

    #[test]
    fn the_table_counts_what_its_thresholds_flag() {
        let (scores, labels) = rows(2_000, 51);
        let table = Curves::of(&scores, &labels).unwrap().thresholds;
        assert!(table.is_sorted_by(|a, b| a.threshold > b.threshold));
        assert!(table.last().unwrap().flagged >= 1_000);
        for cut in table {
            let flagged: Vec<_> = scores
                .iter()
                .zip(&labels)
                .filter(|(score, _)| **score >= cut.threshold)
                .collect();
            assert_eq!(cut.flagged, flagged.len());
            assert_eq!(
                cut.true_positives,
                flagged.iter().filter(|(_, positive)| **positive).count()
            );
        }
    }
}
