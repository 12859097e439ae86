//! What the templates of `report.html` are filled with.
//!
//! The templates are compiled into this module, and see its fields, functions and imports. They
//! escape every value for HTML, except the plots.

use askama::Template;
use caesar_io::data::Profile;
use caesar_io::diagnostic::{Diagnostic, Parameter};

use super::chart::{Figure, PlotError};
use super::coefficients::{RankedCoefficients, odds_ratio_per_deviation};
use super::metrics::{Cut, Metrics};
use super::plots::{self, flagged_share};
use super::show;
use super::summary::{Coefficient, Evaluation, Role, Summary};
use crate::diagnostics::Wording;

/// The page lists this many coefficients; `coefficients.csv` has them all.
const SHOWN_COEFFICIENTS: usize = 30;
/// The page describes this many columns of the data.
const SHOWN_COLUMNS: usize = 40;
/// Metrics are shown with four decimals, so a smaller change than this is shown as zero.
const LEAST_VISIBLE_CHANGE: f64 = 0.000_05;

#[derive(Template)]
#[template(path = "report.html", config = "src/report/askama.toml")]
pub(super) struct Page<'a> {
    summary: &'a Summary,
    profile: &'a Profile,
    /// Only ever B's.
    evaluation: Option<&'a Evaluation>,
    comparisons: Vec<MetricComparison>,
    figures: Vec<Figure>,
    ranked: &'a [&'a Coefficient],
    intercept: Option<f64>,
    warnings: Vec<&'a String>,
    wording: &'a Wording,
}

impl<'a> Page<'a> {
    pub(super) fn new(
        summary: &'a Summary,
        coefficients: &'a RankedCoefficients<'a>,
        profile: &'a Profile,
        wording: &'a Wording,
    ) -> Result<Self, PlotError> {
        let evaluation = match summary.role {
            Role::A => None,
            Role::B => summary.evaluation.as_ref(),
        };
        let mut comparisons = Vec::new();
        let mut figures = Vec::new();
        if let Some(evaluation) = evaluation {
            comparisons = compare_metrics(evaluation);
            figures = plots::figures(evaluation)?;
        }
        let mut warnings: Vec<&String> = summary.warnings.iter().collect();
        for warning in &profile.warnings {
            if !summary.warnings.contains(warning) {
                warnings.push(warning);
            }
        }
        Ok(Self {
            summary,
            profile,
            evaluation,
            comparisons,
            figures,
            ranked: &coefficients.ranked,
            intercept: coefficients.intercept,
            warnings,
            wording,
        })
    }

    /// An option with a value, as the reader would write it. The page sets it as code, so it
    /// needs no backticks.
    fn setting(&self, parameter: Parameter, value: &str) -> String {
        let text = (self.wording)(&Diagnostic::new(parameter.set_to(value)));
        text.trim_matches('`').to_owned()
    }

    /// The length of a coefficient's bar, where the most influential has 100.
    fn influence_bar(&self, coefficient: &Coefficient) -> f64 {
        match self.ranked.first() {
            Some(first) => bar_length(coefficient.influence, first.influence),
            None => 0.0,
        }
    }

    fn cpu_seconds(&self) -> f64 {
        self.summary.stages.iter().map(|stage| stage.seconds).sum()
    }

    /// The length of a stage's bar, where the slowest has 100.
    fn time_bar(&self, seconds: &f64) -> f64 {
        let times = self.summary.stages.iter().map(|stage| stage.seconds);
        bar_length(*seconds, times.fold(0.0, f64::max))
    }
}

/// `value` as a whole percentage of `largest`.
fn bar_length(value: f64, largest: f64) -> f64 {
    if largest > 0.0 {
        (100.0 * value / largest).round()
    } else {
        0.0
    }
}

/// How many times richer in positives the flagged rows are than all rows.
fn lift(evaluation: &Evaluation, cut: &Cut) -> f64 {
    cut.recall / flagged_share(evaluation, cut)
}

/// One metric of the joint model, and of B's columns alone.
struct MetricComparison {
    name: &'static str,
    joint: f64,
    alone: Option<f64>,
    better: Better,
}

/// Which values of a metric are the better ones.
enum Better {
    Higher,
    Lower,
}

impl MetricComparison {
    /// The style sheet's class for the change from `alone` to the joint model.
    fn verdict(&self, alone: &f64) -> &'static str {
        let gain = match self.better {
            Better::Higher => self.joint - alone,
            Better::Lower => alone - self.joint,
        };
        if gain.abs() < LEAST_VISIBLE_CHANGE {
            "same"
        } else if gain > 0.0 {
            "better"
        } else {
            "worse"
        }
    }
}

fn compare_metrics(evaluation: &Evaluation) -> Vec<MetricComparison> {
    let compare = |name, better, metric: fn(&Metrics) -> f64| MetricComparison {
        name,
        joint: metric(&evaluation.joint),
        alone: evaluation.alone.as_ref().map(metric),
        better,
    };
    vec![
        compare("AUC", Better::Higher, |metrics| metrics.auc),
        compare("KS", Better::Higher, |metrics| metrics.ks),
        compare("F1 at 0.5", Better::Higher, |metrics| metrics.f1),
        compare("Recall at 90% precision", Better::Higher, |metrics| {
            metrics.recall_at_90_precision
        }),
        compare("Log loss", Better::Lower, |metrics| metrics.log_loss),
    ]
}
