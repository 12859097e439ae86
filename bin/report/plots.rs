//! The evaluation's curves, as SVG. No text from the user's data goes into a plot.

use std::io;
use std::iter::once;
use std::ops::Range;

use caesar_dataflow::{Curves, Cut, Evaluation};
use plotters::prelude::*;

pub(super) type PlotError = DrawingAreaErrorKind<io::Error>;
type Point = (f64, f64);

/// Plotters rounds to whole units, so plots are drawn at three times the size at which the page shows them.
const SIZE: (u32, u32) = (960, 780);
// The style sheet's key uses the same colours.
const JOINT: RGBColor = RGBColor(0x1b, 0x5f, 0xa8);
const ALONE: RGBColor = RGBColor(0xd9, 0x82, 0x1f);
const GUIDE: RGBColor = RGBColor(0x9a, 0xa4, 0xb0);
const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xee);
const INK: RGBColor = RGBColor(0x4a, 0x55, 0x63);

/// A finished plot.
pub(super) struct Figure {
    pub(super) title: &'static str,
    pub(super) caption: &'static str,
    pub(super) svg: String,
}

/// Six plots. The last is the course of training, if that was followed.
pub(super) fn figures(evaluation: &Evaluation) -> Result<Vec<Figure>, PlotError> {
    let plots =
        [roc, precision_recall, separation, calibration, gains].map(|plot| plot(evaluation));
    plots
        .into_iter()
        .chain([history(evaluation).unwrap_or_else(|| f1(evaluation))])
        .map(Plot::draw)
        .collect()
}

fn roc(evaluation: &Evaluation) -> Plot {
    Plot {
        title: "ROC",
        caption: "The area under the curve is the AUC. The dashed line is chance.",
        axes: [
            Axis::share("Negatives flagged", 1.0),
            Axis::share("Positives flagged (recall)", 1.0),
        ],
        lines: both_models(evaluation, |curves| {
            from_origin(curves, |cut| (cut.false_positive_rate, cut.recall))
        }),
        guide: vec![(0.0, 0.0), (1.0, 1.0)],
    }
}

fn precision_recall(evaluation: &Evaluation) -> Plot {
    let base_rate = evaluation.joint.positives as f64 / evaluation.joint.rows as f64;
    // A precision holds for all the recall that its cut adds: a slope between two cuts would flatter the model.
    let steps = |curves: &Curves| {
        let starts = once(0.0).chain(curves.sweep.iter().map(|cut| cut.recall));
        starts
            .zip(&curves.sweep)
            .flat_map(|(start, cut)| [start, cut.recall].map(|x| (x, cut.precision())))
            .collect()
    };
    Plot {
        title: "Precision and recall",
        caption: "How many flagged rows are positive. The dashed line is chance.",
        axes: [Axis::share("Recall", 1.0), Axis::share("Precision", 1.0)],
        lines: both_models(evaluation, steps),
        guide: vec![(0.0, base_rate), (1.0, base_rate)],
    }
}

fn separation(evaluation: &Evaluation) -> Plot {
    let point = |cut: &Cut| (flagged_share(evaluation, cut), cut.separation());
    let widest = evaluation
        .curves
        .sweep
        .iter()
        .map(point)
        .max_by(|a, b| a.1.total_cmp(&b.1));
    Plot {
        title: "KS",
        caption: "The share of positives flagged less that of negatives. Its peak is the KS.",
        axes: [
            Axis::share("Rows flagged, highest scores first", 1.0),
            Axis::share("Gap between the classes", 1.0),
        ],
        lines: both_models(evaluation, |curves| from_origin(curves, point)),
        guide: widest
            .into_iter()
            .flat_map(|(x, y)| [(x, 0.0), (x, y)])
            .collect(),
    }
}

fn calibration(evaluation: &Evaluation) -> Plot {
    let bins = |curves: &Curves| {
        curves
            .calibration
            .iter()
            .map(|bin| (bin.predicted, bin.observed))
            .collect()
    };
    let lines = both_models(evaluation, bins);
    let highest = lines
        .iter()
        .flat_map(|(_, points)| points)
        .fold(1e-4, |top, &(x, y)| x.max(y).max(top));
    let top = (highest * 1.1).min(1.0);
    Plot {
        title: "Calibration",
        caption: "Rows in tenths by score. On the dashed line, scores are true probabilities.",
        axes: [
            Axis::share("Mean score", top),
            Axis::share("Share that is positive", top),
        ],
        lines,
        guide: vec![(0.0, 0.0), (top, top)],
    }
}

fn gains(evaluation: &Evaluation) -> Plot {
    let point = |cut: &Cut| (flagged_share(evaluation, cut), cut.recall);
    Plot {
        title: "Gains",
        caption: "What reviewing the highest scores catches. The dashed line is chance.",
        axes: [
            Axis::share("Rows flagged, highest scores first", 1.0),
            Axis::share("Positives caught", 1.0),
        ],
        lines: both_models(evaluation, |curves| from_origin(curves, point)),
        guide: vec![(0.0, 0.0), (1.0, 1.0)],
    }
}

fn f1(evaluation: &Evaluation) -> Plot {
    let by_threshold = |curves: &Curves| {
        curves
            .sweep
            .iter()
            .map(|cut| (cut.threshold, cut.f1()))
            .collect()
    };
    Plot {
        title: "F1 by threshold",
        caption: "With few positives, F1 often peaks below 0.5, the dashed line.",
        axes: ["Score from which rows are flagged", "F1"].map(|name| Axis {
            name,
            range: 0.0..1.0,
            tick: |at| format!("{at:.1}"),
        }),
        lines: both_models(evaluation, by_threshold),
        guide: vec![(0.5, 0.0), (0.5, 1.0)],
    }
}

fn history(evaluation: &Evaluation) -> Option<Plot> {
    let points: Vec<Point> = evaluation
        .history
        .iter()
        .map(|&(step, loss)| (step as f64, loss))
        .collect();
    let &[_, .., (last_step, _)] = points.as_slice() else {
        return None;
    };
    let losses = points.iter().map(|&(_, loss)| loss);
    let low = losses.clone().fold(f64::INFINITY, f64::min);
    let high = losses.fold(0.0, f64::max);
    let margin = 0.1 * (high - low) + 0.002;
    Some(Plot {
        title: "Training",
        caption: "Held-out log loss. If it still falls at the end, more epochs may help.",
        axes: [
            Axis {
                name: "Step",
                range: 0.0..last_step.max(5.0),
                tick: |step| format!("{step:.0}"),
            },
            Axis {
                name: "Log loss",
                range: (low - margin).max(0.0)..high + margin,
                tick: |loss| format!("{loss:.3}"),
            },
        ],
        lines: vec![(JOINT, points)],
        guide: Vec::new(),
    })
}

/// The same curve of each model, with the joint one last so that it lies on top.
fn both_models(
    evaluation: &Evaluation,
    curve: impl Fn(&Curves) -> Vec<Point>,
) -> Vec<(RGBColor, Vec<Point>)> {
    let alone = evaluation
        .alone_curves
        .iter()
        .map(|curves| (ALONE, curve(curves)));
    alone.chain([(JOINT, curve(&evaluation.curves))]).collect()
}

fn from_origin(curves: &Curves, point: impl Fn(&Cut) -> Point) -> Vec<Point> {
    once((0.0, 0.0))
        .chain(curves.sweep.iter().map(point))
        .collect()
}

pub(super) fn flagged_share(evaluation: &Evaluation, cut: &Cut) -> f64 {
    cut.flagged as f64 / evaluation.joint.rows as f64
}

struct Axis {
    name: &'static str,
    range: Range<f64>,
    tick: fn(&f64) -> String,
}

impl Axis {
    fn share(name: &'static str, top: f64) -> Self {
        Self {
            name,
            range: 0.0..top,
            tick: |share| format!("{}%", (share * 1e6).round() / 1e4),
        }
    }
}

struct Plot {
    title: &'static str,
    caption: &'static str,
    axes: [Axis; 2],
    lines: Vec<(RGBColor, Vec<Point>)>,
    /// A dashed line to compare with.
    guide: Vec<Point>,
}

impl Plot {
    /// A line with no more points than this shows each of them.
    const FEW_POINTS: usize = 12;

    fn draw(self) -> Result<Figure, PlotError> {
        let Self {
            title,
            caption,
            axes: [x, y],
            lines,
            guide,
        } = self;
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin_top(24)
                .margin_right(56)
                .x_label_area_size(110)
                .y_label_area_size(156)
                .build_cartesian_2d(x.range, y.range)?;
            chart
                .configure_mesh()
                .x_desc(x.name)
                .y_desc(y.name)
                .x_labels(6)
                .y_labels(6)
                .x_label_formatter(&x.tick)
                .y_label_formatter(&y.tick)
                .label_style(("sans-serif", 41).into_font().color(&INK))
                .set_all_tick_mark_size(10)
                .max_light_lines(0)
                .bold_line_style(GRID.stroke_width(3))
                .axis_style(GUIDE.stroke_width(3))
                .draw()?;
            chart.draw_series(DashedLineSeries::new(guide, 14, 12, GUIDE.stroke_width(3)))?;
            for (colour, points) in lines {
                let radius = if points.len() <= Self::FEW_POINTS {
                    9
                } else {
                    0
                };
                chart.draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(6)).point_size(radius),
                )?;
            }
            area.present()?;
        }
        Ok(Figure {
            title,
            caption,
            svg,
        })
    }
}
