//! What a run tells its party once it is over.

pub(crate) mod disclosures;
pub(crate) mod metrics;
pub(crate) mod summary;
