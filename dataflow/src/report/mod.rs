//! What a party is told of its data and of a run: the summary with its metrics and disclosures, the
//! pages that an analyst reads, and results as CSV.

mod coefficients;
mod costs;
mod csv;
mod disclosures;
mod document;
mod held_out;
mod inspection;
mod metrics;
mod page;
mod provenance;
mod scoring;
pub mod show;
mod status;
mod summary;
#[cfg(test)]
mod tests;

pub(crate) use coefficients::{Measured, Weights};
pub use csv::{write_ids_csv, write_scores_csv};
pub(crate) use disclosures::{Disclosures, RunKind};
pub use document::Report;
pub(crate) use document::{COEFFICIENTS_FILE, REPORT_FILE, delete, replace_documents};
pub(crate) use held_out::points_of;
pub use held_out::{HeldOutScore, write_held_out_csv};
pub use inspection::Inspection;
pub use metrics::{CalibrationBin, Curves, Cut, Decile, Estimate, Intervals, Metrics};
pub(crate) use provenance::data_hash;
pub use provenance::{Provenance, Unsealing};
pub use scoring::ScoringReport;
pub use status::{Counts, Quality, Status};
pub use summary::{Coefficient, Evaluation, Role, StageCost, Summary};
