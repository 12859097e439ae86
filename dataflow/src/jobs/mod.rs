//! What a party can ask for.

pub(crate) mod align;
pub(crate) mod baseline;
pub(crate) mod predict;
pub(crate) mod stream;
pub(crate) mod train;
