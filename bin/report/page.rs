//! What the templates of `report.html` are filled with.

use askama::Template;
use caesar_dataflow::{Coefficient, Cut, Evaluation, Metrics, Role, Summary};
use caesar_io::data::Profile;

use super::coefficients::odds_ratio_per_deviation;
use super::plots::{self, Figure, PlotError, flagged_share};
use super::show;

/// The page lists this many coefficients; `coefficients.csv` has them all.
const SHOWN_COEFFICIENTS: usize = 30;
/// The page describes this many columns of the data.
const SHOWN_COLUMNS: usize = 40;

#[derive(Template)]
#[template(path = "report.html", config = "bin/report/askama.toml")]
pub(super) struct Page<'a> {
    summary: &'a Summary,
    profile: &'a Profile,
    /// Only ever B's.
    evaluation: Option<&'a Evaluation>,
    scores: Vec<Score>,
    figures: Vec<Figure>,
    ranked: &'a [&'a Coefficient],
    intercept: Option<f64>,
    warnings: Vec<&'a String>,
}

impl<'a> Page<'a> {
    pub(super) fn new(
        summary: &'a Summary,
        ranked: &'a [&'a Coefficient],
        intercept: Option<f64>,
        profile: &'a Profile,
    ) -> Result<Self, PlotError> {
        let evaluation = summary
            .evaluation
            .as_ref()
            .filter(|_| summary.role == Role::B);
        let scores = evaluation.map(scores).unwrap_or_default();
        let figures = evaluation
            .map(plots::figures)
            .transpose()?
            .unwrap_or_default();
        let of_the_data = profile
            .warnings
            .iter()
            .filter(|warning| !summary.warnings.contains(warning));
        let warnings = summary.warnings.iter().chain(of_the_data).collect();
        Ok(Self {
            summary,
            profile,
            evaluation,
            scores,
            figures,
            ranked,
            intercept,
            warnings,
        })
    }

    /// The length of a coefficient's bar, where the most influential has 100.
    fn influence_bar(&self, coefficient: &Coefficient) -> f64 {
        bar(
            coefficient.influence,
            self.ranked.first().map_or(0.0, |first| first.influence),
        )
    }

    fn cpu_seconds(&self) -> f64 {
        self.summary.stages.iter().map(|stage| stage.seconds).sum()
    }

    /// The length of a stage's bar, where the slowest has 100.
    fn time_bar(&self, seconds: &f64) -> f64 {
        bar(
            *seconds,
            self.summary
                .stages
                .iter()
                .map(|stage| stage.seconds)
                .fold(0.0, f64::max),
        )
    }
}

fn bar(length: f64, longest: f64) -> f64 {
    if longest > 0.0 {
        (100.0 * length / longest).round()
    } else {
        0.0
    }
}

/// How many times richer in positives the flagged rows are than all rows.
fn lift(evaluation: &Evaluation, cut: &Cut) -> f64 {
    cut.recall / flagged_share(evaluation, cut)
}

/// One metric of the joint model, and of B's columns alone.
struct Score {
    name: &'static str,
    joint: f64,
    alone: Option<f64>,
    higher_is_better: bool,
}

impl Score {
    /// The style of the change from `alone` to the joint model. One too small to show is neither good nor bad.
    fn verdict(&self, alone: &f64) -> &'static str {
        match self.joint - alone {
            change if change.abs() < 0.000_05 => "same",
            change if (change > 0.0) == self.higher_is_better => "better",
            _ => "worse",
        }
    }
}

fn scores(evaluation: &Evaluation) -> Vec<Score> {
    let score = |name, of: fn(&Metrics) -> f64, higher_is_better| Score {
        name,
        joint: of(&evaluation.joint),
        alone: evaluation.alone.as_ref().map(of),
        higher_is_better,
    };
    vec![
        score("AUC", |metrics| metrics.auc, true),
        score("KS", |metrics| metrics.ks, true),
        score("F1 at 0.5", |metrics| metrics.f1, true),
        score(
            "Recall at 90% precision",
            |metrics| metrics.recall_at_90_precision,
            true,
        ),
        score("Log loss", |metrics| metrics.log_loss, false),
    ]
}
