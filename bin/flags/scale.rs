//! The flags that say how log odds become points.

use caesar_dataflow::PointScale;
use clap::Args;

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Scorecard (chosen by the label party)")]
pub(crate) struct ScaleFlags {
    /// The points of a row at the base odds [default: 600]
    #[arg(long, value_name = "POINTS", allow_negative_numbers = true)]
    base_score: Option<f64>,

    /// Negative rows to each positive one at the base score [default: 50]
    #[arg(long, value_name = "ODDS")]
    base_odds: Option<f64>,

    /// The points that double those odds [default: 20]
    #[arg(long, value_name = "POINTS")]
    pdo: Option<f64>,
}

impl ScaleFlags {
    /// The scale with defaults for the rest, or `None` if no part of it is given.
    pub(crate) fn scale(&self) -> Option<PointScale> {
        self.base_score.or(self.base_odds).or(self.pdo)?;
        let mut scale = PointScale::default();
        scale.base_score = self.base_score.unwrap_or(scale.base_score);
        scale.base_odds = self.base_odds.unwrap_or(scale.base_odds);
        scale.pdo = self.pdo.unwrap_or(scale.pdo);
        Some(scale)
    }
}
