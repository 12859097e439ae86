//! What a run tells its party once it is over.

mod chart;
mod coefficients;
pub(crate) mod csv;
pub(crate) mod disclosures;
pub(crate) mod document;
pub(crate) mod inspection;
pub(crate) mod metrics;
mod page;
mod plots;
pub mod show;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
