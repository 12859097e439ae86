//! The page on the rows that a model has scored.

use askama::Template;
use caesar_io::data::drift::{ComparedBin, ScoreBasis, Stability};

use super::chart::PlotError;
use super::quality::Quality;
use super::table::{Row, Table};
use crate::report::scoring::ScoringReport;
use crate::report::show;
use crate::report::summary::Role;

/// The customary bounds of the population stability index.
const MODERATE_SHIFT: f64 = 0.1;
const LARGE_SHIFT: f64 = 0.25;
/// Every column's index is listed, and the bins of this many.
const COLUMNS_WITH_BINS: usize = 50;

#[derive(Template)]
#[template(path = "scoring.html", config = "src/report/askama.toml")]
pub(super) struct ScoringPage<'a> {
    report: &'a ScoringReport,
    quality: Option<Quality<'a>>,
}

impl<'a> ScoringPage<'a> {
    pub(super) fn new(report: &'a ScoringReport) -> Result<Self, PlotError> {
        let quality =
            |evaluation| Quality::new(evaluation, "scored rows with a label", report.scale);
        Ok(Self {
            report,
            quality: report.evaluation.as_ref().map(quality).transpose()?,
        })
    }

    fn shifted_columns(&self) -> usize {
        let indices = self.report.column_psi();
        indices
            .filter(|&(_, index)| index >= MODERATE_SHIFT)
            .count()
    }

    fn overview(&self) -> Table {
        let score =
            self.report.score.iter().map(|(basis, stability)| {
                overview_row(score_name(basis), stability).class("total")
            });
        let columns = self.report.columns.iter();
        let columns = columns.map(|(name, stability)| overview_row(name, stability));
        score.chain(columns).collect()
    }
}

fn score_name(basis: &ScoreBasis) -> &'static str {
    match basis {
        ScoreBasis::Evaluation => "The score",
        ScoreBasis::OwnPart => "Your part of the score",
    }
}

fn overview_row(name: &str, stability: &Stability) -> Row {
    let (reading, class) = match stability.index() {
        ..MODERATE_SHIFT => ("stable", "better"),
        MODERATE_SHIFT..=LARGE_SHIFT => ("moderate shift", "doubtful"),
        _ => ("large shift", "worse"),
    };
    Row::titled("Score or column", name)
        .figure("PSI", index(stability.index()))
        .verdict("Reading", reading, class)
        .figure("PSI by chance", index(stability.index_by_chance()))
        .figure("Bins", show::count(stability.bins().len()))
        .figure("Rows then", show::count(stability.expected_rows()))
        .figure("Rows now", show::count(stability.actual_rows()))
}

fn bins(stability: &Stability) -> Table {
    let expected = |bin: &ComparedBin| bin.expected as f64 / stability.expected_rows() as f64;
    let actual = |bin: &ComparedBin| bin.actual as f64 / stability.actual_rows() as f64;
    let change = |bin: &ComparedBin| actual(bin) - expected(bin);
    let changes = stability.bins().iter().map(|bin| change(bin).abs());
    // A bar is full at a tenth of the rows or more, so that small changes look small.
    let largest = changes.fold(0.1, f64::max);
    let row = |bin: &ComparedBin| {
        Row::titled("Bin", &bin.name)
            .figure("Rows then", show::count(bin.expected))
            .figure("Rows now", show::count(bin.actual))
            .figure("Share then", show::percent(expected(bin)))
            .figure("Share now", show::percent(actual(bin)))
            .figure("Adds to PSI", index(stability.term(bin)))
            .signed_bar("Shrank · grew", change(bin), largest)
    };
    stability.bins().iter().map(row).collect()
}

fn index(index: f64) -> String {
    format!("{index:.4}")
}
