//! What a party can ask for.

pub(crate) mod align;
pub(crate) mod baseline;
pub(crate) mod inspect;
pub(crate) mod ping;
pub(crate) mod predict;
mod report;
pub(crate) mod stream;
pub(crate) mod train;
