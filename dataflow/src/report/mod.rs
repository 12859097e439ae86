//! What a party is told of its data and of a run: the summary with its metrics and disclosures, the
//! page that an analyst reads, and results as CSV.

mod chart;
mod coefficients;
mod costs;
mod csv;
mod disclosures;
mod document;
mod inspection;
mod metrics;
mod page;
mod plots;
pub mod show;
mod status;
mod summary;
#[cfg(test)]
mod tests;

pub use csv::{write_ids_csv, write_scores_csv};
pub(crate) use disclosures::{Disclosures, RunKind};
pub use document::Report;
pub(crate) use document::{COEFFICIENTS_FILE, REPORT_FILE};
pub use inspection::Inspection;
pub use metrics::{CalibrationBin, Curves, Cut, Metrics};
pub use status::{Counts, Quality, Status};
pub use summary::{Coefficient, Evaluation, Role, StageCost, Summary};
