//! What a party is willing to give away, and the record of what it has.
//!
//! The protocols show neither party anything but the results that it is meant to get. Those results
//! say much by themselves: weights of the labels, and scores of A's columns. A party's [`Limits`]
//! bound them, and its [`AuditLog`] records them, before they leave.
//!
//! Everything here is local to one party, and only finds out whether a limit is reached. The engine
//! then tells the peer, so that both stop at the same point.

mod budget;
mod entry;
mod exposure;
mod ledger;
mod limits;
mod log;
mod lookups;
#[cfg(test)]
mod tests;

pub(crate) use budget::ScoringOccasion;
pub(crate) use entry::{AuditEvent, Meeting};
pub(crate) use exposure::{LabelCounts, label_risk, unknown_label_risk};
pub(crate) use ledger::Ledger;
pub use limits::Limits;
pub(crate) use limits::Repeats;
pub use log::AuditLog;
pub(crate) use log::is_audit_log;
pub(crate) use lookups::{Admission, Admitted, LookupLedger};
