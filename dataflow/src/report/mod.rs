//! What a party is told of a run once it is over: the summary, its metrics and its disclosures.

mod costs;
mod disclosures;
mod metrics;
mod status;
mod summary;

pub(crate) use disclosures::{Disclosures, RunKind};
pub use metrics::{CalibrationBin, Curves, Cut, Metrics};
pub use status::{Counts, Quality, Status};
pub use summary::{Coefficient, Evaluation, Role, StageCost, Summary};
