//! All evaluated rows in tenths by score.

use serde::{Deserialize, Serialize};

use super::ranking::{Cut, Ranking};

const GROUPS: usize = 10;

/// About a tenth of the rows, with neighbouring scores.
///
/// Equal scores are never parted, since any way of parting them would be arbitrary. Many ties thus
/// make groups unequal, and fewer than ten.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decile {
    /// Rows in the group.
    pub rows: usize,
    /// Those of the positive class.
    pub positives: usize,
    /// Their highest score.
    pub highest_score: f64,
    /// Their mean score.
    pub mean_score: f64,
    /// This group and all above it. The cut's threshold is the group's lowest score.
    pub cumulative: Cut,
}

impl Decile {
    /// The share of its rows that are positive.
    pub fn positive_rate(&self) -> f64 {
        self.positives as f64 / self.rows as f64
    }
}

/// Goes down the ranking, and closes a group at the first cut that reaches the next tenth of the
/// rows.
pub(super) fn deciles(ranking: &Ranking) -> Vec<Decile> {
    let groups_filled = |rows: usize| rows * GROUPS / ranking.rows();
    let mut deciles: Vec<Decile> = Vec::new();
    let mut rows_seen = 0;
    let mut highest_score = None;
    let mut score_sum = 0.0;
    for cut in ranking.cuts() {
        // All the rows that a cut adds have its threshold as their score.
        score_sum += cut.threshold * (cut.flagged - rows_seen) as f64;
        rows_seen = cut.flagged;
        let highest = *highest_score.get_or_insert(cut.threshold);
        let above = deciles.last().map(|decile| decile.cumulative);
        let rows_above = above.map_or(0, |above| above.flagged);
        if groups_filled(rows_seen) > groups_filled(rows_above) {
            let rows = rows_seen - rows_above;
            deciles.push(Decile {
                rows,
                positives: cut.true_positives - above.map_or(0, |above| above.true_positives),
                highest_score: highest,
                mean_score: score_sum / rows as f64,
                cumulative: cut,
            });
            highest_score = None;
            score_sum = 0.0;
        }
    }
    deciles
}

#[cfg(test)]
mod tests {
    use super::super::tests::rows;
    use super::*;

    #[test]
    fn each_group_has_exactly_the_rows_between_its_scores() {
        for (count, levels, groups) in [(5_000, 100_003, 10), (5_000, 4, 4), (7, 100_003, 7)] {
            let (scores, labels) = rows(count, levels);
            let deciles = deciles(&Ranking::of(&scores, &labels).unwrap());
            assert_eq!(deciles.len(), groups);
            assert_eq!(deciles.iter().map(|d| d.rows).sum::<usize>(), scores.len());
            for decile in deciles {
                let span = decile.cumulative.threshold..=decile.highest_score;
                let within = (0..scores.len()).filter(|&row| span.contains(&scores[row]));
                assert_eq!(within.clone().count(), decile.rows);
                assert_eq!(within.filter(|&row| labels[row]).count(), decile.positives);
                assert!(groups < 10 || decile.rows == 500);
            }
        }
    }
}
