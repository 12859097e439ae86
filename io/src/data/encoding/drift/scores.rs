//! How a model's scores were spread when it was made, for later ones to be compared with.

use serde::{Deserialize, Serialize};

use super::stability::{Stability, count_between, ranges};
use crate::data::encoding::{Encoding, sample};
use crate::data::error::DataError;
use crate::data::table::Table;

const BINS: usize = 10;
/// The most rows whose own parts are worked out, and how many are encoded at a time.
const MAX_OWN_PARTS: usize = 30_000;
const ROWS_AT_A_TIME: usize = 4096;

/// Which scores a [`ScoreDistribution`] counts. The names of its variants are stored in models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScoreBasis {
    /// The probabilities of the held-out or validation rows.
    Evaluation,
    /// The label party's own part of the training rows' log odds. It never learns their whole
    /// scores.
    OwnPart,
}

/// Scores in up to ten bins of about equal size. The names of its fields are stored in models.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct ScoreDistribution {
    /// Which scores they are.
    pub basis: ScoreBasis,
    edges: Vec<f64>,
    /// How many were up to each edge, and above the last.
    counts: Vec<usize>,
}

#[derive(Deserialize)]
struct Unchecked {
    basis: ScoreBasis,
    edges: Vec<f64>,
    counts: Vec<u32>,
}

impl TryFrom<Unchecked> for ScoreDistribution {
    type Error = &'static str;

    fn try_from(stored: Unchecked) -> Result<Self, Self::Error> {
        let are_rising = stored.edges.is_sorted_by(|low, high| low < high);
        if !are_rising || stored.counts.len() != stored.edges.len() + 1 {
            return Err("the distribution of the scores does not add up");
        }
        Ok(Self {
            basis: stored.basis,
            edges: stored.edges,
            counts: stored.counts.iter().map(|&rows| rows as usize).collect(),
        })
    }
}

impl ScoreDistribution {
    /// Equal scores share a bin. Each edge lies halfway between two neighbouring scores, so that a
    /// large group of ties does not change its bin for a difference in rounding.
    pub fn of(basis: ScoreBasis, mut scores: Vec<f64>) -> Self {
        scores.sort_unstable_by(f64::total_cmp);
        let mut edges = Vec::new();
        for tenth in 1..BINS {
            let Some(last) = (scores.len() * tenth).div_ceil(BINS).checked_sub(1) else {
                break;
            };
            let above = scores.partition_point(|&score| score <= scores[last]);
            edges.extend(scores.get(above).map(|&next| scores[last].midpoint(next)));
        }
        edges.dedup();
        Self {
            basis,
            counts: count_between(&edges, &scores),
            edges,
        }
    }

    /// Compares later `scores` of the same basis, if there are any. `show` writes a bin's edge.
    pub fn compare(&self, mut scores: Vec<f64>, show: impl Fn(f64) -> String) -> Option<Stability> {
        scores.sort_unstable_by(f64::total_cmp);
        Stability::of(ranges(&self.edges, &self.counts, &scores, show))
    }
}

impl Encoding {
    /// The scores of [`ScoreBasis::OwnPart`] for these `rows`, or for an even sample of very many.
    /// `weights` are on the encoded features, intercept first.
    pub fn own_parts(
        &self,
        table: &Table,
        rows: &[u32],
        weights: &[f64],
    ) -> Result<Vec<f64>, DataError> {
        let mut parts = Vec::new();
        for chunk in sample::spread(rows, MAX_OWN_PARTS).chunks(ROWS_AT_A_TIME) {
            for row in self.apply(table, chunk)?.outer_iterator() {
                let term =
                    |(feature, &value): (usize, &f32)| weights[feature + 1] * f64::from(value);
                parts.push(weights[0] + row.iter().map(term).sum::<f64>());
            }
        }
        Ok(parts)
    }
}
