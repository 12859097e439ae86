//! What a party keeps on disk.

pub(crate) mod folder;
pub(crate) mod model;
pub(crate) mod output;
pub(crate) mod stored;
