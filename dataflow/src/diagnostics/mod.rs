//! Errors and events.

pub(crate) mod error;
pub(crate) mod event;
