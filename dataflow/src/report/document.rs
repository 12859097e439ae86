//! What an analyst reads after training: a web page, and a table of coefficients.

use std::fmt::Display;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use askama::Template;
use caesar_io::data::Profile;
use caesar_io::diagnostic::Diagnostic;
use caesar_io::store::write_atomic;

use super::coefficients::RankedCoefficients;
use super::inspection::Inspection;
use super::page::Page;
use super::summary::{Coefficient, Summary};
use crate::diagnostics::{Cause, Error, Wording};

pub(crate) const REPORT_FILE: &str = "report.html";
pub(crate) const COEFFICIENTS_FILE: &str = "coefficients.csv";

/// One party's report on a training run.
///
/// It describes that party's own data and weights, so it is not meant for the peer.
///
/// ```no_run
/// use caesar_dataflow::{Diagnostic, Error, Session, Table, TrainOptions, inspect};
///
/// fn train_and_report(session: &Session, table: &Table) -> Result<String, Error> {
///     let options = TrainOptions::default();
///     let inspection = inspect(table, &options.columns, Diagnostic::to_string)?;
///     let trained = session.train(table, &options)?;
///     trained.report(&inspection).html()
/// }
/// ```
#[derive(Clone)]
pub struct Report<'a> {
    summary: &'a Summary,
    coefficients: RankedCoefficients<'a>,
    profile: &'a Profile,
    wording: Wording,
}

impl<'a> Report<'a> {
    pub(crate) fn new(
        summary: &'a Summary,
        coefficients: &'a [Coefficient],
        intercept: Option<f64>,
        inspection: &'a Inspection,
    ) -> Self {
        Self {
            summary,
            coefficients: RankedCoefficients::new(coefficients, intercept),
            profile: &inspection.profile,
            wording: Arc::new(Diagnostic::to_string),
        }
    }

    /// How the page names the options that it recommends; by default, as this library does.
    #[must_use]
    pub fn wording(self, wording: Wording) -> Self {
        Self { wording, ..self }
    }

    /// The page: one HTML document that has no script and loads nothing.
    pub fn html(&self) -> Result<String, Error> {
        let page = Page::new(
            self.summary,
            &self.coefficients,
            self.profile,
            &self.wording,
        )
        .map_err(|cause| unfinished("draw a plot of", cause))?;
        page.render().map_err(|cause| unfinished("lay out", cause))
    }

    /// Every coefficient with its odds ratios, as CSV, the most influential first. A sealed model
    /// has no such table.
    pub fn coefficients_csv(&self) -> Option<String> {
        if self.summary.sealed {
            return None;
        }
        Some(self.coefficients.to_csv())
    }

    /// Writes `report.html` and `coefficients.csv` into an existing folder, each atomically.
    ///
    /// For a sealed model it deletes `coefficients.csv` instead, because the table of an earlier
    /// model would pass for this one's.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let table_path = folder.join(COEFFICIENTS_FILE);
        match self.coefficients_csv() {
            Some(table) => write_atomic(&table_path, table.as_bytes())?,
            None => {
                // Usually there is nothing to delete.
                let _ = fs::remove_file(table_path);
            }
        }
        write_atomic(&folder.join(REPORT_FILE), self.html()?.as_bytes())?;
        Ok(())
    }
}

/// The error for a step in making the page that failed.
fn unfinished(step: &'static str, cause: impl Display) -> Error {
    let cause = cause.to_string();
    Cause::Report { step, cause }.into()
}
