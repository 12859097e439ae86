//! What an analyst reads after a run: `report.html` and `coefficients.csv`.

mod coefficients;
mod page;
mod plots;
pub(crate) mod show;

#[cfg(test)]
mod tests;

use std::fs;
use std::path::Path;

use askama::Template;
use caesar_dataflow::{Coefficient, Summary};
use caesar_io::data::Profile;
use caesar_io::store::{StoreError, write_atomic};
use thiserror::Error;

use crate::failure::{Failure, Kind};
use page::Page;

/// Why a report could not be written.
#[derive(Debug, Error)]
pub(crate) enum ReportError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("cannot draw a plot of the report: {0}; the model is not affected")]
    Plot(#[from] plots::PlotError),
    #[error("cannot lay out the report: {0}; the model is not affected")]
    Layout(#[from] askama::Error),
}

impl From<ReportError> for Failure {
    fn from(error: ReportError) -> Self {
        Self::new(
            if matches!(error, ReportError::Store(_)) {
                Kind::Storage
            } else {
                Kind::Internal
            },
            error,
        )
    }
}

/// Writes the party's report into `dir`, and its coefficients unless the model is sealed.
pub(crate) fn write(
    dir: &Path,
    summary: &Summary,
    coefficients: &[Coefficient],
    intercept: Option<f64>,
    profile: &Profile,
) -> Result<(), ReportError> {
    let ranked = coefficients::by_influence(coefficients);
    let table = dir.join("coefficients.csv");
    if summary.sealed {
        // One left by a model that this run replaces would pass for this model's.
        let _ = fs::remove_file(table);
    } else {
        write_atomic(&table, coefficients::to_csv(&ranked, intercept).as_bytes())?;
    }
    let page = Page::new(summary, &ranked, intercept, profile)?.render()?;
    Ok(write_atomic(&dir.join("report.html"), page.as_bytes())?)
}
