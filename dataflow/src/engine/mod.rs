//! The engine.

pub(crate) mod learner;
