//! When A's plain weights put B's labels at risk.
//!
//! At the optimum, A's weights are `X_Aᵀ(y − p)` over the strength of L2. A knows `X_A`, and can
//! estimate the predictions `p`. So each of its columns gives it one equation in the labels `y`.
//! Far fewer equations than rows suffice if one class is rare, because `y` is then sparse. What
//! matters is their number against the labels' entropy: from about one column for every two bits, A
//! can find all the labels. `docs/performance.md` has the measurements.

use caesar_io::model::LabelExposure;
use serde::{Deserialize, Serialize};

use crate::diagnostics::{LabelRisk, WeightSource};
use crate::optimiser::positive_count;

/// B is warned once the labels have fewer bits than this for each of A's columns. That is a margin
/// of five on the width at which all of them were found.
const BITS_PER_COLUMN: f64 = 10.0;

/// How many rows some weights were trained on. A's count of positives stays at zero.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct LabelCounts {
    pub(crate) rows: u64,
    pub(crate) positives: u64,
}

impl LabelCounts {
    pub(crate) fn of(labels: &[bool]) -> Self {
        Self {
            rows: labels.len() as u64,
            positives: positive_count(labels) as u64,
        }
    }

    pub(crate) fn add(&mut self, more: Self) {
        self.rows += more.rows;
        self.positives += more.positives;
    }

    /// What to expect of so many `rows` that are like these.
    pub(crate) fn scaled_to(self, rows: u64) -> Self {
        let rate = self.positives as f64 / self.rows.max(1) as f64;
        let positives = (rate * rows as f64).round() as u64;
        Self { rows, positives }
    }

    pub(crate) fn exposed_to(self, peer_columns: usize) -> LabelExposure {
        LabelExposure {
            rows: self.rows,
            positives: self.positives,
            peer_columns,
        }
    }
}

/// The risk in giving A its weights, if it is one to warn of.
pub(crate) fn label_risk(exposure: LabelExposure, source: WeightSource) -> Option<LabelRisk> {
    let tolerated_columns = (entropy(exposure) / BITS_PER_COLUMN) as usize;
    (exposure.peer_columns > tolerated_columns).then_some(LabelRisk {
        exposure: Some(exposure),
        tolerated_columns,
        source,
    })
}

/// The risk in releasing a model that does not say what it was trained on.
pub(crate) fn unknown_label_risk() -> LabelRisk {
    LabelRisk {
        exposure: None,
        tolerated_columns: 0,
        source: WeightSource::Sealable,
    }
}

/// The bits that it takes to say which rows are positive, given how many are.
fn entropy(exposure: LabelExposure) -> f64 {
    let negatives = exposure.rows.saturating_sub(exposure.positives);
    let bits_of_class = |count: u64| match count {
        0 => 0.0,
        _ => count as f64 * (exposure.rows as f64 / count as f64).log2(),
    };
    bits_of_class(exposure.positives) + bits_of_class(negatives)
}
