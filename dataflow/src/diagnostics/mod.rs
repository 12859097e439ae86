//! What a run tells its user: progress, warnings and the error that ends it.
//!
//! Errors and warnings are enums with the facts as fields. Each turns into a [`Diagnostic`], whose
//! text leaves open how options are spelt, so nothing in the library knows of flags.
//!
//! [`Diagnostic`]: caesar_io::diagnostic::Diagnostic

mod breach;
mod cause;
mod error;
mod event;
mod notifier;
mod violation;
mod warning;

pub(crate) use breach::{Breach, LabelRisk, Limit, Overdraft, WeightSource};
pub(crate) use cause::{Cause, Overlap, RowPurpose, Who};
pub use error::{Error, ErrorKind};
pub(crate) use error::{check_range, ensure};
pub use event::{Event, Observer, Phase, Wording};
pub(crate) use notifier::Notifier;
pub(crate) use violation::Violation;
pub(crate) use warning::{MissingIds, Warning};
