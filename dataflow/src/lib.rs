//! The `caesar` library.

mod metrics;
mod summary;

pub use metrics::{CalibrationBin, Curves, Cut, Metrics};
pub use summary::{Coefficient, Evaluation, Role, StageCost, Summary};

mod event;

pub use event::{Event, Observer, Phase};
