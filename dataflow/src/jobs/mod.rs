//! What a party can ask for.

pub(crate) mod align;
pub(crate) mod baseline;
pub(crate) mod ping;
pub(crate) mod predict;
pub(crate) mod stream;
pub(crate) mod train;
