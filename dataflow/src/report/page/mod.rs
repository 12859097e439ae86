//! The web pages: one on a model, and one on the rows that it has scored.
//!
//! Each page and each section is a struct with a template, which sees that struct's fields and its
//! module's imports. A template escapes every value for HTML, except the plots and other templates.

mod chart;
mod coefficients;
mod plots;
mod quality;
mod scoring;
mod table;
mod training;

use std::fmt::Display;

use askama::Template;
use caesar_io::data::Profile;
use caesar_io::points::PointScale;

use super::coefficients::Weights;
use super::scoring::ScoringReport;
use super::summary::Summary;
use crate::diagnostics::{Cause, Error, Wording};

/// What the page on a model is made from.
#[derive(Clone)]
pub(super) struct ModelFacts<'a> {
    pub(super) summary: &'a Summary,
    /// It is `None` if they are sealed.
    pub(super) weights: Option<Weights<'a>>,
    pub(super) scale: PointScale,
    /// It is `None` if the training table is not at hand.
    pub(super) profile: Option<&'a Profile>,
    pub(super) wording: Wording,
}

pub(super) fn training(facts: &ModelFacts) -> Result<String, Error> {
    render(training::TrainingPage::new(facts))
}

pub(super) fn scoring(report: &ScoringReport) -> Result<String, Error> {
    render(scoring::ScoringPage::new(report))
}

fn render(page: Result<impl Template, chart::PlotError>) -> Result<String, Error> {
    let page = page.map_err(|cause| unfinished("draw a plot of", cause))?;
    page.render().map_err(|cause| unfinished("lay out", cause))
}

/// The error for a step in making a page that failed.
fn unfinished(step: &'static str, cause: impl Display) -> Error {
    let cause = cause.to_string();
    Cause::Report { step, cause }.into()
}
