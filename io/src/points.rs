//! The scale on which a scorecard counts its points.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::diagnostic::Parameter;

/// How log odds become points.
///
/// Odds are those against the positive label, so a safer row has more points. A row at `base_odds`
/// has `base_score` points, and one at twice those odds has `pdo` more.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointScale {
    /// The points at the base odds; 600 by default.
    pub base_score: f64,
    /// How many negative rows there are to a positive one at the base score; 50 by default.
    pub base_odds: f64,
    /// The points to double the odds; 20 by default.
    pub pdo: f64,
}

impl Default for PointScale {
    fn default() -> Self {
        Self {
            base_score: 600.0,
            base_odds: 50.0,
            pdo: 20.0,
        }
    }
}

impl PointScale {
    /// The points of a row with this `logit`, which is the log of its odds of being positive.
    pub fn points(self, logit: f64) -> f64 {
        self.base_score + self.change(logit + self.base_odds.ln())
    }

    /// The points that a row gains when its logit grows by `step`.
    pub fn change(self, step: f64) -> f64 {
        // Subtracting from zero gives 0 where negating would give -0.
        0.0 - step * self.pdo / LN_2
    }
}

/// Each part of a `scale`, with the range outside which points would mean nothing.
pub fn ranges(scale: PointScale) -> [(Parameter, f64, RangeInclusive<f64>); 3] {
    [
        (Parameter::BaseScore, scale.base_score, -1e6..=1e6),
        (Parameter::BaseOdds, scale.base_odds, 1e-6..=1e6),
        (Parameter::Pdo, scale.pdo, 0.001..=1e6),
    ]
}
