//! The page on a model and its training: `report.html`.

use askama::Template;
use caesar_io::data::{ColumnProfile, Profile};
use caesar_io::diagnostic::{Diagnostic, Parameter};

use super::ModelFacts;
use super::chart::PlotError;
use super::coefficients::Coefficients;
use super::quality::Quality;
use super::table::{Row, Table};
use crate::report::show;
use crate::report::summary::{Role, Summary};

/// The page describes this many columns of the data.
const SHOWN_COLUMNS: usize = 40;

#[derive(Template)]
#[template(path = "training.html", config = "src/report/askama.toml")]
pub(super) struct TrainingPage<'a> {
    facts: &'a ModelFacts<'a>,
    summary: &'a Summary,
    /// Only ever B's.
    quality: Option<Quality<'a>>,
    coefficients: Option<Coefficients<'a>>,
}

impl<'a> TrainingPage<'a> {
    pub(super) fn new(facts: &'a ModelFacts<'a>) -> Result<Self, PlotError> {
        let summary = facts.summary;
        let mut quality = None;
        if let (Role::B, Some(evaluation)) = (summary.role, &summary.evaluation) {
            let rows = "rows that were not trained on";
            quality = Some(Quality::new(evaluation, rows, facts.scale)?);
        }
        Ok(Self {
            facts,
            summary,
            quality,
            coefficients: facts.weights.as_ref().map(Coefficients::new),
        })
    }

    fn has_row_weights(&self) -> bool {
        let mut settings = self.summary.settings.iter();
        settings.any(|(name, _)| name == Parameter::Weight.name())
    }

    fn warnings(&self) -> Vec<&String> {
        let of_run = &self.summary.warnings;
        let of_data = self.facts.profile.iter().flat_map(|data| &data.warnings);
        let others = of_data.filter(|warning| !of_run.contains(warning));
        of_run.iter().chain(others).collect()
    }

    /// An option with a value, as the reader would write it. The page sets it as code, so it
    /// needs no backticks.
    fn setting(&self, parameter: Parameter, value: &str) -> String {
        let text = (self.facts.wording)(&Diagnostic::new(parameter.set_to(value)));
        text.trim_matches('`').to_owned()
    }

    fn stages(&self) -> Table {
        let summary = self.summary;
        let times = || summary.stages.iter().map(|stage| stage.seconds);
        let slowest = times().fold(0.0, f64::max);
        let row = |name: &str, seconds: f64, longest: f64, [sent, received]: [u64; 2]| {
            Row::titled("Stage", name)
                .figure("CPU time", show::duration(seconds))
                .bar("", seconds, longest)
                .figure("Sent", show::bytes(sent))
                .figure("Received", show::bytes(received))
        };
        let stages = summary.stages.iter().map(|stage| {
            let traffic = [stage.bytes_sent, stage.bytes_received];
            row(&stage.name, stage.seconds, slowest, traffic)
        });
        let traffic = [summary.bytes_sent, summary.bytes_received];
        let total = row(
            "In all, with the link's overhead",
            times().sum(),
            0.0,
            traffic,
        );
        stages.chain([total.class("total")]).collect()
    }
}

fn columns(profile: &Profile) -> Table {
    let row = |column: &ColumnProfile| {
        Row::titled("Column", &column.name)
            .text("Read as", column.kind.to_string())
            .figure("Missing", show::count(column.missing))
            .figure("Non-zero", show::count(column.nonzero))
            .figure("Distinct", column.distinct.map(show::count))
            .figure("Mean", column.mean.map(show::number))
            .figure("Features", show::count(column.features))
            .text("Range or common values", values(column))
    };
    let shown = profile.columns.iter().take(SHOWN_COLUMNS);
    shown.map(row).collect()
}

fn values(column: &ColumnProfile) -> String {
    if let Some((low, high)) = &column.range {
        return show::span([low, high].map(|end| show::name(end)));
    }
    // Each value is isolated, so that one written from right to left cannot reorder the list.
    let isolated = |value: &String| format!("\u{2068}{}\u{2069}", show::name(value));
    let mut values: Vec<String> = column.common.iter().map(isolated).collect();
    if !values.is_empty() && column.distinct != Some(values.len()) {
        values.push("…".to_owned());
    }
    values.join(", ")
}
