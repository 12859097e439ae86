//! The scale on which a scorecard counts its points.

use serde::{Deserialize, Serialize};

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
