//! Which curves of an evaluation the report shows, and what it says of each.

use super::chart::{ALONE, Axis, Chart, Figure, JOINT, PlotError, Point, Series};
use crate::report::metrics::{Curves, Cut};
use crate::report::summary::Evaluation;

/// Draws six figures. The last is the course of training if that was followed, and otherwise F1.
pub(super) fn figures(evaluation: &Evaluation) -> Result<Vec<Figure>, PlotError> {
    let charts = [
        roc(evaluation),
        precision_recall(evaluation),
        separation(evaluation),
        calibration(evaluation),
        gains(evaluation),
        history(evaluation).unwrap_or_else(|| f1(evaluation)),
    ];
    charts.into_iter().map(Chart::draw).collect()
}

/// The share of all evaluated rows that a cut flags.
pub(super) fn flagged_share(evaluation: &Evaluation, cut: &Cut) -> f64 {
    cut.flagged as f64 / evaluation.joint.rows as f64
}

fn roc(evaluation: &Evaluation) -> Chart {
    let point = |cut: &Cut| (cut.false_positive_rate, cut.recall);
    Chart {
        title: "ROC",
        caption: "The area under the curve is the AUC. The dashed line is chance.",
        x: Axis::share("Negatives flagged", 1.0),
        y: Axis::share("Positives flagged (recall)", 1.0),
        series: both_models(evaluation, |curves| from_origin(curves, point)),
        guide: vec![(0.0, 0.0), (1.0, 1.0)],
    }
}

fn precision_recall(evaluation: &Evaluation) -> Chart {
    let base_rate = evaluation.joint.positives as f64 / evaluation.joint.rows as f64;
    Chart {
        title: "Precision and recall",
        caption: "How many flagged rows are positive. The dashed line is chance.",
        x: Axis::share("Recall", 1.0),
        y: Axis::share("Precision", 1.0),
        series: both_models(evaluation, precision_steps),
        guide: vec![(0.0, base_rate), (1.0, base_rate)],
    }
}

/// A cut's precision holds for all the recall that the cut adds. A slope from one cut to the next
/// would flatter the model.
fn precision_steps(curves: &Curves) -> Vec<Point> {
    let mut points = Vec::new();
    let mut previous_recall = 0.0;
    for cut in &curves.sweep {
        points.push((previous_recall, cut.precision()));
        points.push((cut.recall, cut.precision()));
        previous_recall = cut.recall;
    }
    points
}

fn separation(evaluation: &Evaluation) -> Chart {
    let point = |cut: &Cut| (flagged_share(evaluation, cut), cut.separation());
    let cuts = evaluation.curves.sweep.iter();
    let widest = cuts.max_by(|a, b| a.separation().total_cmp(&b.separation()));
    let guide = match widest.map(point) {
        Some((x, y)) => vec![(x, 0.0), (x, y)],
        None => Vec::new(),
    };
    Chart {
        title: "KS",
        caption: "The share of positives flagged less that of negatives. Its peak is the KS.",
        x: Axis::share("Rows flagged, highest scores first", 1.0),
        y: Axis::share("Gap between the classes", 1.0),
        series: both_models(evaluation, |curves| from_origin(curves, point)),
        guide,
    }
}

fn calibration(evaluation: &Evaluation) -> Chart {
    let series = both_models(evaluation, |curves| {
        let bins = curves.calibration.iter();
        bins.map(|bin| (bin.predicted, bin.observed)).collect()
    });
    // Where positives are rare all points lie near the origin, so the axes end just past them.
    // They need some length even if every point is at zero.
    let mut highest: f64 = 1e-4;
    for &(x, y) in series.iter().flat_map(|series| &series.points) {
        highest = highest.max(x).max(y);
    }
    let top = (highest * 1.1).min(1.0);
    Chart {
        title: "Calibration",
        caption: "Rows in tenths by score. On the dashed line, scores are true probabilities.",
        x: Axis::share("Mean score", top),
        y: Axis::share("Share that is positive", top),
        series,
        guide: vec![(0.0, 0.0), (top, top)],
    }
}

fn gains(evaluation: &Evaluation) -> Chart {
    let point = |cut: &Cut| (flagged_share(evaluation, cut), cut.recall);
    Chart {
        title: "Gains",
        caption: "What reviewing the highest scores catches. The dashed line is chance.",
        x: Axis::share("Rows flagged, highest scores first", 1.0),
        y: Axis::share("Positives caught", 1.0),
        series: both_models(evaluation, |curves| from_origin(curves, point)),
        guide: vec![(0.0, 0.0), (1.0, 1.0)],
    }
}

fn f1(evaluation: &Evaluation) -> Chart {
    let from_zero_to_one = |name| Axis {
        name,
        range: 0.0..1.0,
        format_tick: |value| format!("{value:.1}"),
    };
    Chart {
        title: "F1 by threshold",
        caption: "With few positives, F1 often peaks below 0.5, the dashed line.",
        x: from_zero_to_one("Score from which rows are flagged"),
        y: from_zero_to_one("F1"),
        series: both_models(evaluation, |curves| {
            let cuts = curves.sweep.iter();
            cuts.map(|cut| (cut.threshold, cut.f1())).collect()
        }),
        guide: vec![(0.5, 0.0), (0.5, 1.0)],
    }
}

/// The held-out loss during training, if it was measured at least twice.
fn history(evaluation: &Evaluation) -> Option<Chart> {
    if evaluation.history.len() < 2 {
        return None;
    }
    let mut points = Vec::new();
    let mut last_step = 0.0;
    let mut lowest = f64::INFINITY;
    let mut highest: f64 = 0.0;
    for &(step, loss) in &evaluation.history {
        last_step = step as f64;
        lowest = lowest.min(loss);
        highest = highest.max(loss);
        points.push((last_step, loss));
    }
    // Each axis has a least length, so that its rounded ticks differ from each other.
    let step_range = 0.0..last_step.max(5.0);
    let margin = 0.1 * (highest - lowest) + 0.002;
    let loss_range = (lowest - margin).max(0.0)..highest + margin;
    Some(Chart {
        title: "Training",
        caption: "Held-out log loss. If it still falls at the end, more epochs may help.",
        x: Axis {
            name: "Step",
            range: step_range,
            format_tick: |step| format!("{step:.0}"),
        },
        y: Axis {
            name: "Log loss",
            range: loss_range,
            format_tick: |loss| format!("{loss:.3}"),
        },
        series: vec![Series {
            colour: JOINT,
            points,
        }],
        guide: Vec::new(),
    })
}

/// The same curve of each model, with the joint one last so that it lies on top.
fn both_models(evaluation: &Evaluation, curve: impl Fn(&Curves) -> Vec<Point>) -> Vec<Series> {
    let mut series = Vec::new();
    if let Some(alone) = &evaluation.alone_curves {
        series.push(Series {
            colour: ALONE,
            points: curve(alone),
        });
    }
    series.push(Series {
        colour: JOINT,
        points: curve(&evaluation.curves),
    });
    series
}

/// A point for each cut of the sweep, after one for the threshold that flags nothing.
fn from_origin(curves: &Curves, point: impl Fn(&Cut) -> Point) -> Vec<Point> {
    let mut points = vec![(0.0, 0.0)];
    points.extend(curves.sweep.iter().map(point));
    points
}
