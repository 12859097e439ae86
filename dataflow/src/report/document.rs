//! What an analyst reads after training: a web page, and a table of coefficients.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use caesar_io::diagnostic::Diagnostic;
use caesar_io::points::PointScale;
use caesar_io::store::{StoreError, write_atomic};

use super::coefficients::Weights;
use super::inspection::Inspection;
use super::page::{self, ModelFacts};
use super::scoring::delete_scoring_report;
use super::summary::Summary;
use crate::diagnostics::{Error, Wording};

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
pub struct Report<'a>(ModelFacts<'a>);

impl<'a> Report<'a> {
    pub(crate) fn new(
        summary: &'a Summary,
        weights: Option<Weights<'a>>,
        scale: PointScale,
        inspection: Option<&'a Inspection>,
    ) -> Self {
        Self(ModelFacts {
            summary,
            weights,
            scale,
            profile: inspection.map(|inspection| &inspection.profile),
            wording: Arc::new(Diagnostic::to_string),
        })
    }

    /// How the page names the options that it recommends; by default, as this library does.
    #[must_use]
    pub fn wording(self, wording: Wording) -> Self {
        Self(ModelFacts { wording, ..self.0 })
    }

    /// The page: one HTML document that has no script and loads nothing.
    pub fn html(&self) -> Result<String, Error> {
        page::training(&self.0)
    }

    /// Every coefficient with its odds ratios and the rule for its feature, as CSV, the most
    /// influential first. A sealed model has no such table.
    pub fn coefficients_csv(&self) -> Option<String> {
        self.0.weights.as_ref().map(Weights::to_csv)
    }

    /// What [`save`](Self::save) writes, by the name of its file.
    #[doc(hidden)]
    pub fn files(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let table = self.coefficients_csv();
        let mut files = Vec::from_iter(table.map(|table| (COEFFICIENTS_FILE, table)));
        files.push((REPORT_FILE, self.html()?));
        Ok(files)
    }

    /// Writes `report.html` and `coefficients.csv` into an existing folder, each atomically.
    ///
    /// It deletes what an earlier model has left there and would pass for this one's: a
    /// [`ScoringReport`](super::ScoringReport) and, if this model is sealed, `coefficients.csv`.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        replace_documents(folder, &[COEFFICIENTS_FILE, REPORT_FILE], &self.files()?)
    }
}

/// Writes each of the `documents` that has one of these `names`, and deletes the files of the other
/// names. Those are an earlier model's, as is any scoring report.
pub(crate) fn replace_documents(
    folder: &Path,
    names: &[&str],
    documents: &[(impl AsRef<str>, String)],
) -> Result<(), Error> {
    for &name in names {
        let path = folder.join(name);
        match documents.iter().find(|(given, _)| given.as_ref() == name) {
            Some((_, text)) => write_atomic(&path, text.as_bytes())?,
            None => delete(&path)?,
        }
    }
    delete_scoring_report(folder)
}

/// Deletes a file, if there is one.
pub(crate) fn delete(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => {
            let path = path.into();
            let cause = cause.to_string();
            Err(StoreError::Write { path, cause }.into())
        }
        _ => Ok(()),
    }
}
