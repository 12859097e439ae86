//! The flags that say how log odds become points, and what comes with a score.

use caesar_dataflow::{Error, Model, PointScale, Role};
use clap::{Arg, Args};

use crate::failure::{Failure, FailureKind};

const HEADING: &str = "Scorecard (chosen by the label party)";

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = HEADING)]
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
        Some(self.over(PointScale::default()))
    }

    /// The `model` with those parts of its scale replaced that are given.
    pub(crate) fn apply_to(&self, model: Model) -> Result<Model, Error> {
        let scale = self.over(model.scale());
        model.with_scale(scale)
    }

    fn over(&self, mut scale: PointScale) -> PointScale {
        scale.base_score = self.base_score.unwrap_or(scale.base_score);
        scale.base_odds = self.base_odds.unwrap_or(scale.base_odds);
        scale.pdo = self.pdo.unwrap_or(scale.pdo);
        scale
    }
}

/// Rewords a `flag` of the scale for a command that has a model.
pub(crate) fn defaults_to_the_model(flag: Arg) -> Arg {
    let help = flag.get_help().map(ToString::to_string).unwrap_or_default();
    match help.split_once("[default") {
        Some((meaning, _)) if flag.get_help_heading() == Some(HEADING) => {
            flag.help(format!("{meaning}[default: the model's]"))
        }
        _ => flag,
    }
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = HEADING)]
pub(crate) struct ExplainFlags {
    /// Give each score in points too
    #[arg(long)]
    points: bool,

    /// Give the N columns on which each row has lost the most points; the partner's data counts as
    /// one
    #[arg(long, value_name = "N")]
    pub(crate) reasons: Option<usize>,

    #[command(flatten)]
    pub(crate) scale: ScaleFlags,
}

impl ExplainFlags {
    /// The scale of a `model`, if points are asked for.
    pub(crate) fn points(&self, model: &Model) -> Result<Option<PointScale>, Failure> {
        if self.points && model.role() == Role::A {
            let mistake = "only the label party learns scores; leave out --points";
            return Err(Failure::new(FailureKind::Usage, mistake));
        }
        Ok(self.points.then(|| model.scale()))
    }

    pub(crate) fn are_given(&self) -> bool {
        self.points || self.reasons.is_some()
    }
}
