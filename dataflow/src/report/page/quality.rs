//! The sections on how well scores separate the classes: metrics, plots, deciles and thresholds.

use askama::Template;
use caesar_io::points::PointScale;

use super::chart::{Figure, PlotError};
use super::plots::{self, flagged_share};
use super::table::{Row, Table};
use crate::report::held_out::points_of;
use crate::report::metrics::{Cut, Decile, Estimate, Metrics};
use crate::report::show;
use crate::report::summary::Evaluation;

/// Metrics are shown with four decimals, so a smaller change than this is shown as zero.
const LEAST_VISIBLE_CHANGE: f64 = 0.000_05;
/// With fewer rows of a class, an AUC is too far from normal for its interval to hold.
const SMALL_CLASS: usize = 30;

#[derive(Template)]
#[template(path = "quality.html", config = "src/report/askama.toml")]
pub(super) struct Quality<'a> {
    evaluation: &'a Evaluation,
    /// Which rows these are, in words that follow their number.
    rows: &'static str,
    scale: PointScale,
    figures: Vec<Figure>,
}

impl<'a> Quality<'a> {
    pub(super) fn new(
        evaluation: &'a Evaluation,
        rows: &'static str,
        scale: PointScale,
    ) -> Result<Self, PlotError> {
        Ok(Self {
            evaluation,
            rows,
            scale,
            figures: plots::figures(evaluation)?,
        })
    }

    fn positive_rate(&self) -> f64 {
        self.evaluation.joint.positives as f64 / self.evaluation.joint.rows as f64
    }

    fn has_a_small_class(&self) -> bool {
        let Metrics {
            rows, positives, ..
        } = self.evaluation.joint;
        positives.min(rows - positives) < SMALL_CLASS
    }

    fn comparisons(&self) -> Vec<MetricComparison> {
        let Evaluation {
            joint,
            alone,
            intervals,
            ..
        } = self.evaluation;
        let compare = |name, better, metric: fn(&Metrics) -> f64| MetricComparison {
            name,
            joint: metric(joint),
            alone: alone.as_ref().map(metric),
            interval: None,
            better,
        };
        vec![
            MetricComparison {
                interval: intervals.map(|intervals| intervals.auc),
                ..compare("AUC", Better::Higher, |metrics| metrics.auc)
            },
            MetricComparison {
                interval: intervals.map(|intervals| intervals.gini),
                ..compare("Gini", Better::Higher, Metrics::gini)
            },
            compare("KS", Better::Higher, |metrics| metrics.ks),
            compare("F1 at 0.5", Better::Higher, |metrics| metrics.f1),
            compare("Recall at 90% precision", Better::Higher, |metrics| {
                metrics.recall_at_90_precision
            }),
            compare("Log loss", Better::Lower, |metrics| metrics.log_loss),
        ]
    }

    fn deciles(&self) -> Table {
        let row = |(number, decile): (usize, &Decile)| {
            let cut = &decile.cumulative;
            let scores = [cut.threshold, decile.highest_score];
            let points = [decile.highest_score, cut.threshold].map(|score| self.points(score));
            Row::titled("Group", &format!("Group {number}"))
                .figure("Scores", show::span(scores.map(show::number)))
                .figure("Points", show::span(points))
                .figure("Rows", show::count(decile.rows))
                .figure("Positives", show::count(decile.positives))
                .figure("Positive rate", show::percent(decile.positive_rate()))
                .figure("Mean score", show::percent(decile.mean_score))
                .figure("Lift", self.lift(decile.positive_rate()))
                .figure("Rows so far", self.share_of_rows(cut))
                .figure("Positives so far", show::percent(cut.recall))
                .figure("Lift so far", self.lift(cut.precision()))
                .figure("KS", format!("{:.3}", cut.separation()))
        };
        let deciles = &self.evaluation.curves.deciles;
        (1..).zip(deciles).map(row).collect()
    }

    fn thresholds(&self) -> Table {
        let row = |cut: &Cut| {
            Row::default()
                .figure("Score from", show::number(cut.threshold))
                .figure("Points up to", self.points(cut.threshold))
                .figure("Rows flagged", show::count(cut.flagged))
                .figure("Share of rows", self.share_of_rows(cut))
                .figure("Positives caught", show::count(cut.true_positives))
                .figure("Recall", show::percent(cut.recall))
                .figure("Precision", show::percent(cut.precision()))
                .figure("Negatives flagged", show::percent(cut.false_positive_rate))
                .figure("F1", format!("{:.3}", cut.f1()))
                .figure("Lift", self.lift(cut.precision()))
        };
        self.evaluation.curves.thresholds.iter().map(row).collect()
    }

    fn share_of_rows(&self, cut: &Cut) -> String {
        show::percent(flagged_share(self.evaluation, cut))
    }

    /// How many times richer in positives some rows are than all rows.
    fn lift(&self, positive_rate: f64) -> String {
        format!("{:.2}×", positive_rate / self.positive_rate())
    }

    fn points(&self, score: f64) -> String {
        show::number(points_of(score, self.scale))
    }
}

/// One metric of the joint model, and of B's columns alone.
struct MetricComparison {
    name: &'static str,
    joint: f64,
    interval: Option<Estimate>,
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

fn interval(estimate: &Estimate) -> String {
    let ends = [estimate.low, estimate.high];
    show::span(ends.map(|end| format!("{end:.4}").replace('-', "−")))
}
