//! What a party computes and talks with.

pub(crate) mod cluster;
pub(crate) mod peer;
